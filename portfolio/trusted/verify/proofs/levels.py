"""No plan is shorter than the bound, since a goal takes that long even if nothing is ever undone.

This is the relaxed planning graph. It needs no hints, as it looks at each action only once.

A proof may name `waypoints`: atoms that every plan must add in turn, such as a robot's holding its
parcel. At each, the graph starts anew without the literals that the mutexes then rule out, so the
way to the parcel and the way on from there add up.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_
from typing import Any

from portfolio.trusted.bits import members
from portfolio.trusted.certificate.definitions import parse_sets
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import hexadecimal, list_of, text
from portfolio.trusted.literals import opposite, positive
from portfolio.trusted.task import Action, Task
from portfolio.trusted.verify.invariant import Mutexes, atom_numbers, made, may_make
from portfolio.trusted.verify.proofs import Evidence

FIELDS: dict[str, Any] = {}
OPTIONAL_FIELDS = {
    "waypoints": list_of(text),
    "atoms": list_of(text),
    "mutexes": list_of(hexadecimal),
}


def check(task: Task, evidence: Evidence) -> None:
    head = evidence.head
    require(not evidence.data.read(1), "its definitions go on after their first line")
    actions: Sequence[Action] = task.actions
    start, steps = set(task.initial_literals()), 0
    if head:
        mutexes = Mutexes(task, head.get("atoms", ()), parse_sets(head.get("mutexes", ())))
        actions = mutexes.actions
        for waypoint in atom_numbers(task, head.get("waypoints", ())):
            start, more = _through(waypoint, task, mutexes, start)
            steps += more
    levels = _levels(actions, start)
    goals = [literal for literal in task.goal if literal in task.literals]
    steps += max((levels.get(goal, evidence.bound) for goal in goals), default=0)
    require(steps >= evidence.bound, f"each goal may hold after {steps} steps")


def _through(atom: int, task: Task, mutexes: Mutexes, start: set[int]) -> tuple[set[int], int]:
    """The literals that may hold after the next step that may add the atom, and the fewest steps
    up to then. `start` has those that may hold now."""
    adders: list[Action] = []
    others: list[Action] = []
    for action in mutexes.actions:
        (adders if positive(atom) in may_make(action) else others).append(action)
    levels = _levels(others, start)
    needed = any(x in task.literals and x not in levels for x in task.goal)
    require(needed, f"a plan may do without the waypoint {task.atoms[atom]}")
    adders = [action for action in adders if all(x in levels for x in action.pre)]
    require(adders, f"the waypoint {task.atoms[atom]} is out of reach")
    steps = 1 + min(max((levels[x] for x in action.pre), default=0) for action in adders)
    false = set(members(reduce(and_, (mutexes.against(_true_after(x)) for x in adders))))
    possible = set(levels).union(*map(may_make, adders))
    return {literal for literal in possible if mutexes.bit[literal] not in false}, steps


def _true_after(action: Action) -> set[int]:
    """No other action of its step may end what it needs or makes."""
    return {*action.pre, *made(action)}.difference(map(opposite, may_make(action)))


def _levels(actions: Sequence[Action], start: Iterable[int]) -> dict[int, int]:
    """For each literal over atoms that these actions can lead to, the fewest steps for that.

    Conditions beyond an action's `pre` are taken to hold, and so are those of its effects.
    """
    needers = defaultdict(list)
    for number, action in enumerate(actions):
        for literal in action.pre:
            needers[literal].append(number)
    missing = [len(action.pre) for action in actions]
    ready = [action for action in actions if not action.pre]
    levels: dict[int, int] = {}
    fresh, time = set(start), 0
    while fresh or ready:
        for literal in fresh:
            levels[literal] = time
            for number in needers[literal]:
                missing[number] -= 1
                if not missing[number]:
                    ready.append(actions[number])
        fresh = {literal for action in ready for literal in may_make(action)}.difference(levels)
        ready, time = [], time + 1
    return levels
