"""A toy member and its toy proof: a goal that does not hold at first needs a step."""

from portfolio.members.proofs import write_definitions
from portfolio.protocol import Proof, Query, Refuted
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import text
from portfolio.trusted.literals import positive

FIELDS = {"atom": text}


def run(context):
    task, worker = context.analysis.task, context.start.worker
    atom = next(
        a for a in range(len(task.atoms)) if positive(a) in task.goal and a not in task.init
    )
    written = write_definitions(context.folder, worker, "toy", {"atom": task.atoms[atom]})
    context.send(Refuted(worker, Query(0), Proof("toy", written)))


def check(task, evidence):
    atom = task.atoms.index(evidence.head["atom"])
    require(positive(atom) in task.goal and atom not in task.init and evidence.bound == 1, "false")
