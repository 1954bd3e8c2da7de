"""No plan exists, since mutexes that hold in every reachable state rule out the goal."""

from portfolio.trusted.certificate.definitions import parse_sets
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import hexadecimal, list_of, one_of, row, text
from portfolio.trusted.task import Task
from portfolio.trusted.verify.invariant import Mutexes
from portfolio.trusted.verify.proofs import Evidence

FIELDS = {"variables": list_of(row(one_of("atom"), text)), "mutexes": list_of(hexadecimal)}


def check(task: Task, evidence: Evidence) -> None:
    names = [name for _, name in evidence.head["variables"]]
    mutexes = Mutexes(task, names, parse_sets(evidence.head["mutexes"]))
    require(mutexes.rule_out(task.goal), "its mutexes allow the goal")
    require(not evidence.data.read(1), "its definitions go on after their first line")
