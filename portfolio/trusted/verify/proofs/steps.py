"""No plan is shorter than the bound, since each would satisfy a formula that a proof refutes."""

from portfolio.trusted.certificate.definitions import parse_sets
from portfolio.trusted.certificate.files import FORMULA, read_file
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import (
    count,
    either,
    hexadecimal,
    integer,
    list_of,
    one_of,
    row,
    text,
)
from portfolio.trusted.task import Task
from portfolio.trusted.verify.drat.reading import parse_formula
from portfolio.trusted.verify.drat.refutation import refuting
from portfolio.trusted.verify.formula import check_formula
from portfolio.trusted.verify.invariant import Mutexes
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.step_clauses import Prover

_VARIABLE = either(
    row(one_of("or", "and"), list_of(integer)),
    row(one_of("action"), text, count),
    row(one_of("atom"), text),
    row(one_of("actions"), list_of(text)),
)
FIELDS = {"variables": list_of(_VARIABLE), "mutexes": list_of(hexadecimal)}


def check(task: Task, evidence: Evidence) -> None:
    bound, head, data, folder, means = evidence
    assert bound is not None
    require(not data.read(1), "its definitions go on after their first line")
    formula = parse_formula(read_file(folder, FORMULA), folder)
    with refuting(formula, folder, means):
        means.progress("checking the formula", 0.0)
        names = [rest[0] for kind, *rest in head["variables"] if kind == "atom"]
        mutexes = Mutexes(task, names, parse_sets(head["mutexes"]))
        check_formula(task, Prover(task, mutexes, head["variables"]), formula, bound - 1)
