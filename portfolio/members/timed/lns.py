"""Shorten the best plan by large-neighbourhood search on the task's scheduling problem."""

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.scheduling import PlanExchange, run_on_structure
from portfolio.timed.structure import Structure


def run(context: TimedContext) -> None:
    run_on_structure(context, _improve)


def _improve(context: TimedContext, structure: Structure) -> None:
    from portfolio.scheduling.optimiser import Optimiser

    structure = structure.cautious()
    optimiser = Optimiser(structure.model, context.start.seed)
    plans = PlanExchange(context, structure, optimiser)
    plans.exchange()
    for _ in optimiser.improve():
        plans.exchange()
        if plans.is_finished or plans.is_hopeless:
            return
