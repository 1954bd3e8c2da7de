"""Solve the scheduling problem within a timed task. Its bounds hold for all plans of the task, and
for a shop or a project its solutions are plans."""

import os
from contextlib import ExitStack
from typing import BinaryIO

from portfolio import protocol
from portfolio.members.proofs import write_definitions
from portfolio.members.timed.bounds import bounded
from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.scheduling import PlanExchange, run_on_structure
from portfolio.protocol import Piece, Proof, Unsolvable
from portfolio.timed.structure import Structure
from portfolio.trusted.verify.deadline import deadline_of

TAG = "schedule"


def run(context: TimedContext) -> None:
    run_on_structure(context, _prove)


def _prove(context: TimedContext, structure: Structure) -> None:
    from portfolio.scheduling.optimiser import Optimiser

    worker, deadline = context.start.worker, deadline_of(context.setting.task)
    context.send(protocol.Structure(worker, *structure.description()))
    with ExitStack() as stack:
        file = None
        if context.folder and context.start.prove:
            head = write_definitions(context.folder, worker, TAG, structure.head)
            file = stack.enter_context(open(os.path.join(context.folder, head.file), "ab"))
        optimiser = Optimiser(structure.model, context.start.seed, file)
        plans, reported = PlanExchange(context, structure, optimiser), 0
        for _ in optimiser.prove():
            if optimiser.is_closed and not optimiser.best:
                reason = "its actions cannot be scheduled within their windows and resources"
                context.send(Unsolvable(worker, _proof(file), reason))
            elif optimiser.lower_bound > reported:
                reported = optimiser.lower_bound
                bound = reported * structure.model.unit
                context.send(bounded(context, bound, deadline, _proof(file)))
            plans.exchange()
            if plans.is_finished:
                return


def _proof(file: BinaryIO | None) -> Proof | None:
    if file is None:
        return None
    file.flush()
    return Proof(TAG, Piece(os.path.basename(file.name), file.tell()))
