"""The one way by which a member's plan reaches the coordinator: tidied, then validated."""

from collections.abc import Sequence, Sized
from itertools import accumulate, pairwise, product

from portfolio.errors import PortfolioError
from portfolio.members.context import Context
from portfolio.protocol import Found, Query
from portfolio.search.leaks import leak
from portfolio.search.parallelise import ParallelPlan, parallelise
from portfolio.search.states import States
from portfolio.search.trim import trim
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Model


def found(
    context: Context, steps: list[list[int]], query: Query | None, trimmed: bool = False
) -> Found:
    """The event for a plan, given as indices of the analysed task's actions.

    A member that adds no needless actions says `trimmed`, as looking for them takes quadratic time.
    """
    states = States(context.analysis.task)
    fault = _fault(states, steps)
    if fault:
        # Parallelising might mend such a plan, and hide that the member allows the wrong steps.
        raise _invalid(context, fault)
    return announce(context, parallelise(states, steps) if trimmed else tidy(states, steps), query)


def tidy(states: States, steps: list[list[int]]) -> ParallelPlan:
    """A valid plan without needless actions, in the fewest steps that their order allows."""
    return parallelise(states, trim(states, steps))


def announce(context: Context, plan: ParallelPlan, query: Query | None) -> Found:
    """The event for a tidied plan."""
    task = context.analysis.task
    names = tuple(tuple(task.actions[number].name for number in step) for step in plan.steps)
    try:
        cost = validate(context.analysis.model, names, task.semantics)
    except InvalidPlan as error:
        raise leak(task, plan.steps) or _invalid(context, str(error)) from error
    return Found(context.start.worker, query, names, tuple(plan.order), cost)


def as_written(steps: Sequence[Sized]) -> list[tuple[int, int]]:
    """The order in which each action follows all those of the step before. No step is empty."""
    starts = [0, *accumulate(map(len, steps))]
    places = list(map(range, starts, starts[1:]))
    return [pair for step, later in pairwise(places) for pair in product(step, later)]


def badness(model: Model, cost: "Number | None") -> "Number | float":
    """Less is better. A metric without a value is worst."""
    if cost is None:
        return float("inf")
    return -cost if model.metric and not model.metric.minimise else cost


def _fault(states: States, steps: list[list[int]]) -> str | None:
    state = states.init
    for time, step in enumerate(steps, 1):
        kept, after = states.take(step, state)
        if len(kept) < len(step):
            number = next(number for number in step if number not in kept)
            return f"{states.task.actions[number].name} cannot run in step {time}"
        if states.interfere(step, state, {}):
            return f"the actions of step {time} interfere"
        state = after
    return None if states.is_goal(state) else "it does not reach the goal"


def _invalid(context: Context, fault: str) -> PortfolioError:
    return PortfolioError(f"{context.start.member.name} found an invalid plan: {fault}")
