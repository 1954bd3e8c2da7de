"""The plan that a user starts from: validated, then tidied like any member's."""

from typing import cast

from portfolio.analysis.analysis import Analysis
from portfolio.errors import InputError, PortfolioError
from portfolio.members.context import Context, Inbox
from portfolio.members.plans import as_written, badness, found
from portfolio.protocol import Found, Member, Start
from portfolio.search.named_plans import numbered
from portfolio.search.states import States
from portfolio.trusted.plans.plan_file import Steps, parse_plan
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Model, Source


def read_plan(source: Source, model: Model, semantics: str) -> Steps:
    """Another planner may allow other steps, so it is enough if the actions work one by one."""
    steps = parse_plan(source)
    try:
        validate(model, steps, semantics)
    except InvalidPlan as in_steps:
        try:
            validate(model, _one_by_one(steps), semantics)
        except InvalidPlan as in_turn:
            # Under `sequential` the first fault is only that two actions share a step.
            fault = _renumbered(in_turn, steps) if semantics == "sequential" else str(in_steps)
            raise InputError(f"{source.name}: the plan to start from is invalid: {fault}") from None
        return _one_by_one(steps)
    return steps


def as_given(steps: Steps, model: Model, semantics: str) -> Found:
    """The host's first event for a valid plan. It needs no ground task, which may take long."""
    steps = tuple(step for step in steps if step)
    return Found(0, None, steps, tuple(as_written(steps)), validate(model, steps, semantics))


def tidied(given: Found, analysis: Analysis) -> Found:
    """Its second. That is the plan as given, if tidying saves no step and makes it dearer."""
    model, packed = analysis.model, _packed(given.steps, analysis)
    dearer = model.metric and badness(model, packed.cost) > badness(model, given.cost)
    saved = len(given.steps) - len(packed.steps)
    return packed if saved > 0 or (saved == 0 and not dearer) else given


def _packed(steps: Steps, analysis: Analysis) -> Found:
    states = States(analysis.task)
    for form in steps, _one_by_one(steps):
        if (plan := numbered(analysis.model, states, form)) is not None:
            start = Start(0, Member("--start-from"), False, 0, 0)
            context = Context(analysis, start, None, cast(Inbox, None), lambda event: None)
            return found(context, plan, None)
    raise PortfolioError("the plan to start from is valid, but the analysed task rejects it")


def _one_by_one(steps: Steps) -> Steps:
    return tuple((action,) for step in steps for action in step)


def _renumbered(fault: InvalidPlan, steps: Steps) -> str:
    if fault.step is None:
        return str(fault)
    numbers = [number for number, step in enumerate(steps, 1) for _ in step]
    return str(fault).replace(f"step {fault.step}", f"step {numbers[fault.step - 1]}", 1)
