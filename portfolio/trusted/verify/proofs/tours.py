"""No plan ends before the bound, since agents must visit stops, and no routes are that short.

The first half relaxes the task to min-max vehicle routing. `agents` has each agent's places, its
lock and its kind (tours/agent.py), `landmarks` has each one's literals and parent (landmarks.py),
and `stops` has each one's landmark, its places and whether it is counted. `times` has a matrix for
each kind of agent, in multiples of `unit` (relaxation.py).

The second half shows that some route has at least the `length`. It has either `tables`, which
follow the first line (tables.py), or a `tree` with `duals` (duals.py).

All of this holds whether or not actions overlap themselves.
"""

from fractions import Fraction
from typing import Any

from portfolio.trusted.bits import mask
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import (
    count,
    flag,
    fraction,
    integer,
    list_of,
    optional,
    row,
)
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.deadline import deadline_of
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.tours.agent import Agent
from portfolio.trusted.verify.tours.duals import Dual, check_tree
from portfolio.trusted.verify.tours.landmarks import achievers_of
from portfolio.trusted.verify.tours.relaxation import Stop, check_times
from portfolio.trusted.verify.tours.tables import check_tables

_COUNTS, _INTEGERS = list_of(count), list_of(integer)
_DUAL = row(_INTEGERS, _INTEGERS, list_of(_INTEGERS), list_of(row(_COUNTS, integer)), _INTEGERS)
FIELDS = {
    "agents": list_of(row(_COUNTS, optional(integer), count)),
    "landmarks": list_of(row(_INTEGERS, optional(count))),
    "stops": list_of(row(count, _COUNTS, flag)),
    "unit": fraction,
    "times": list_of(list_of(_COUNTS)),
    "length": count,
}
OPTIONAL_FIELDS = {"tables": _COUNTS, "tree": list_of(optional(_COUNTS)), "duals": list_of(_DUAL)}


def check(task: TimedTask, evidence: Evidence) -> None:
    bound, head, data, *_ = evidence
    _check_references(task, head)
    unit, matrices, length = Fraction(head["unit"]), head["times"], head["length"]
    shown = length * unit
    is_enough = deadline_of(task).is_passed_by(shown) if bound is None else shown >= bound
    require(is_enough, f"its proof shows only the bound {shown}")

    agents = [Agent(task, places, lock) for places, lock, _ in head["agents"]]
    kinds = [kind for *_, kind in head["agents"]]
    achievers = achievers_of(task, head["landmarks"])
    stops = [Stop(achievers[x], mask(places), counted) for x, places, counted in head["stops"]]
    check_times(task, agents, stops, [matrices[kind] for kind in kinds], unit)

    counts = [kinds.count(kind) for kind in range(len(matrices))]
    if "tables" in head:
        check_tables(matrices, counts, length, head["tables"], data)
    else:
        duals = [Dual(*dual) for dual in head.get("duals", [])]
        check_tree(matrices, counts, length, head.get("tree", []), duals)
    require(not data.read(1), "its definitions go on after their end")


def _check_references(task: TimedTask, head: dict[str, Any]) -> None:
    agents, landmarks, stops = head["agents"], head["landmarks"], head["stops"]
    require(bool(agents and stops), "it has no agent or no stop")
    literals = [lock for _, lock, _ in agents if lock is not None]
    for listed in [x[0] for x in agents + landmarks] + [places for _, places, _ in stops]:
        literals += listed
    is_known = all(max(literal, ~literal) < len(task.atoms) for literal in literals)
    require(is_known, "it names an atom that the task lacks")
    require(all(stop[0] < len(landmarks) for stop in stops), "a stop has no landmark")
    require(all(kind < len(head["times"]) for *_, kind in agents), "an agent has no times")
    sizes = {len(part) for matrix in head["times"] for part in (matrix, *matrix)}
    require(sizes == {len(stops) + 1}, "its times do not match its stops")
