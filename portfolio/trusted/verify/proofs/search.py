"""No plan is shorter than the bound, since a search that prunes only by proved facts finds none.

This is a *replay*. The proof holds those facts, and no states: checking a list of states would mean
listing all their successors, which is the search itself. docs/internals/search.md has the fields
and the argument.
"""

from portfolio.trusted.certificate.definitions import parse_sets
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import count, flag, hexadecimal, list_of, row, text
from portfolio.trusted.task import Task
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.search.estimates import Databases
from portfolio.trusted.verify.search.layers import exhaust
from portfolio.trusted.verify.search.symmetries import check_symmetries
from portfolio.trusted.verify.search.tables import blank, relaxation
from portfolio.trusted.verify.search.view import View

FIELDS = {
    "atoms": list_of(text),
    "mutexes": list_of(hexadecimal),
    "traps": list_of(row(count, hexadecimal)),
    "symmetries": list_of(list_of(row(count, count))),
    "lanes": list_of(list_of(row(text, count))),
    "variables": list_of(row(list_of(count), flag)),
    "sums": list_of(list_of(list_of(count))),
    "landmarks": flag,
    "states": count,
}


def check(task: Task, evidence: Evidence) -> None:
    bound, head, data, _, means = evidence
    means.progress("checking the estimates", 0.0)
    view = View(task, head["atoms"], parse_sets(head["mutexes"]), head["traps"])
    swaps = check_symmetries(view, head["symmetries"])
    databases = blank(Databases)
    if head["sums"]:
        from portfolio.trusted.verify.search.databases import check_databases  # imports NumPy

        databases = check_databases(view, head["lanes"], head["variables"], head["sums"], data)
    require(not data.read(1), "its definitions go on after their tables")
    require(not head["landmarks"] or not view.parallel, "landmarks do not bound parallel steps")
    relaxed = relaxation(view) if head["landmarks"] else None
    exhaust(view, swaps, databases, relaxed, bound, head["states"], means)
