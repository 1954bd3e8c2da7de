"""Whether a timed plan is valid for a task as the user wrote it. docs/semantics.md has the rule.

The times as written give the order of the events. They may be rounded, so they prove nothing more:
the plan is valid only if exact durations fit that order too.
"""

from collections import defaultdict
from collections.abc import Sequence

from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.plans.reasons import show
from portfolio.trusted.plans.timed_actions import Failure, Variable, catalogue_of
from portfolio.trusted.plans.timed_order import Order
from portfolio.trusted.plans.timed_plan import Entry, Occurrence, TimedPlan, copies_of
from portfolio.trusted.plans.timed_replay import Fired, Replay
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import Model
from portfolio.trusted.timed_task import EXCLUSIVE


def validate_timed(model: Model, entries: Sequence[Entry], epsilon: Number) -> TimedPlan:
    """The plan with its duration and its cost. Raises `InvalidPlan` with the first failure."""
    entries = sorted(
        (checked_entry(model, entry) for entry in entries), key=lambda entry: entry.start
    )
    at = happenings_of(model, entries)
    times = list(at)
    replay = Replay(model, list(at.values()), epsilon, times)
    _check_separations(replay.happenings, times, epsilon)
    order = Order(replay.happenings)
    duration = order.duration(order.limit())
    cost = replay.world.metric(model.metric.expression, duration) if model.metric else len(entries)
    return TimedPlan(tuple(entries), duration, cost)


def happenings_of(model: Model, entries: Sequence[Entry]) -> dict[Number, list[Occurrence]]:
    """The events of a plan and of its problem by their times, in order."""
    at: dict[Number, list[Occurrence]] = defaultdict(list)
    for time, _ in model.fixed:
        at[time].append(Occurrence(""))
    for (start, action, duration), copy in zip(entries, copies_of(entries)):
        at[start].append(Occurrence(action, False, duration, copy))
        if duration:
            at[start + duration].append(Occurrence(action, True, None, copy))
    return dict(sorted(at.items()))


def written_end(entries: Sequence[Entry]) -> Number:
    """When the last action ends, separations and all."""
    return max((entry.start + (entry.duration or 0) for entry in entries), default=0)


def checked_entry(model: Model, entry: Entry) -> Entry:
    """With the action's name in its one spelling, and a duration only if it is durative."""
    try:
        action = catalogue_of(model).named(entry.action)
        if entry.start < 0:
            raise Failure("starts before time 0")
        if action.end is None:  # Planners print 0 or ε for its duration.
            return Entry(entry.start, action.name, 0 if action.halves else None)
        if entry.duration is None:
            raise Failure("is a durative action, but has no [duration]")
        if entry.duration < 0 or (entry.duration == 0 and not action.instant):
            raise Failure("must last longer than 0")
    except Failure as failure:
        message = f"time {decimal(entry.start)}: {entry.action} {failure.cause}"
        raise InvalidPlan(message, action=entry.action) from None
    return Entry(entry.start, action.name, entry.duration)


def _check_separations(happenings: list[list[Fired]], times: list[Number], epsilon: Number) -> None:
    """Events that interfere are at least ε apart, unless the problem has fixed both."""
    latest: dict[Variable, dict[tuple[int, bool], tuple[int, Fired]]] = defaultdict(dict)
    near = 0  # the first happening that is less than ε ago
    for number, (happening, time) in enumerate(zip(happenings, times)):
        horizon = time - epsilon
        while near < number and times[near] <= horizon:
            near += 1
        for event in happening:
            for variable, way in event.uses.items():
                for (its_way, planned), (then, other) in latest[variable].items():
                    clash = way != its_way or way == EXCLUSIVE
                    if then >= near and clash and (planned or event.action):
                        name, gap = show(variable[1]), time - times[then]
                        raise InvalidPlan(
                            f"time {decimal(time)}: {event.label} interferes with {other.label} "
                            f"on {name}, and follows it by {decimal(gap)}, "
                            f"which is less than the epsilon of {decimal(epsilon)}",
                            action=event.action or other.action,
                            atom=name,
                        )
                latest[variable][way, bool(event.action)] = number, event
