"""A member that proves bounds first works out the mutexes that the host has put off."""

from portfolio.analysis.analysis import refined
from portfolio.members.context import Context
from portfolio.protocol import Unsolvable


def with_mutexes_if_affordable(context: Context) -> Context | None:
    """None if they show that there is no plan, which the job is then told."""
    if not context.analysis.refinable:
        return context
    analysis = refined(context.analysis)
    if not analysis.unsolvable:
        return context._replace(analysis=analysis)
    from portfolio.members.proofs import proof_by_mutexes

    start, folder = context.start, context.folder
    proof = proof_by_mutexes(analysis, folder, start.worker) if folder and start.prove else None
    context.send(Unsolvable(start.worker, proof))
    return None
