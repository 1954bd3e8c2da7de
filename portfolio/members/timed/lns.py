"""Shorten the best plan by large-neighbourhood search on the task's scheduling problem."""

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.scheduling import PlanExchange, run_on_structure
from portfolio.timed.structure import Structure

#: After so many solutions in a row that are no plans, the model is taken to leave out too much.
MOST_FAILURES = 5


def run(context: TimedContext) -> None:
    run_on_structure(context, _improve)


def _improve(context: TimedContext, structure: Structure) -> None:
    from portfolio.scheduling.optimiser import Optimiser

    optimiser = Optimiser(structure.model, context.start.seed)
    plans = PlanExchange(context, structure, optimiser)
    plans.exchange()
    for _ in optimiser.improve():
        plans.exchange()
        if plans.failures >= MOST_FAILURES:
            return
