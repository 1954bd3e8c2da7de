"""What the host of a timed task does once, before its members run."""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

from portfolio.errors import InputError
from portfolio.members.timed.context import Setting
from portfolio.protocol import Event, Load, Phase, Ready, Scheduled
from portfolio.replan.timed_repair import surviving_plan
from portfolio.timed.arrange import arrange
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.numbers import Number, exact
from portfolio.trusted.plans.plan_file import parse_entries
from portfolio.trusted.plans.timed_plan import TimedPlan
from portfolio.trusted.plans.timed_validator import happenings_of, validate_timed
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import Model, Source
from portfolio.trusted.verify.overlap import assumptions


def prepare_timed(load: Load, model: Model, send: Callable[[Event], None]) -> Setting:
    epsilon = exact(load.epsilon)
    send(Phase("grounding", timed=True))
    if load.plan:
        send(Scheduled(0, given_plan(load.plan, model, epsilon)))
    near = parse_entries(load.near) if load.near else ()
    if load.near and (plan := surviving_plan(near, model, epsilon)):
        send(Scheduled(0, plan))
    task = ground_timed(model)
    assumes = assumptions(task)
    send(Ready(False, len(task.activities), 0, model.notes, timed=True, assumes=assumes))
    return Setting(model, task, epsilon, assumes, near)


def given_plan(source: Source, model: Model, epsilon: Number) -> TimedPlan:
    """The plan to start from, with each event as early as it can be. Another planner may have
    used a smaller ε, so it is enough if the order of its events works with this one."""
    entries = parse_entries(source)
    try:
        plan = validate_timed(model, entries, epsilon)
    except InvalidPlan as fault:
        times = happenings_of(model, entries)
        closest = min((later - time for time, later in pairwise(times)), default=epsilon)
        with suppress(InvalidPlan):
            close = validate_timed(model, entries, min(closest, epsilon))
            return arrange(model, list(happenings_of(model, close.entries).values()), epsilon)
        raise InputError(f"{source.name}: the plan to start from is invalid: {fault}") from None
    with suppress(InvalidPlan):
        early = arrange(model, list(happenings_of(model, plan.entries).values()), epsilon)
        return early if early.duration <= plan.duration else plan
    return plan
