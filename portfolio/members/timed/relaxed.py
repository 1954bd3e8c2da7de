"""The member that gives a timed task its first bound, without a search."""

from portfolio.members.proofs import write_definitions
from portfolio.members.timed.bounds import bounded, unsolvable
from portfolio.members.timed.context import TimedContext
from portfolio.protocol import Proof
from portfolio.timed.earliest import earliest
from portfolio.trusted.verify.deadline import deadline_of


def run(context: TimedContext) -> None:
    task, worker = context.setting.task, context.start.worker
    found = earliest(task)
    proof = None
    if context.folder and context.start.prove:
        times = [None if time is None else str(time) for time in found.times]
        fields = found._asdict() | {"times": times}
        del fields["bound"]
        proof = Proof("earliest", write_definitions(context.folder, worker, "earliest", fields))
    if found.bound is None:
        context.send(unsolvable(context, proof))
    else:
        context.send(bounded(context, found.bound, deadline_of(task), proof))
