"""A bound that adds up the ways to and from a landmark, where the levels take only the longer.

A *waypoint* is an atom that every plan must add. Once it has, whatever is mutex with the adder's
surroundings is false, so relaxed reachability can start anew from there. It is for STRIPS tasks.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_

from portfolio.analysis.levels import NEVER, goal_level, literal_levels, start_level
from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, opposite, positive
from portfolio.trusted.task import Task


def bound_by_waypoints(
    task: Task, mutexes: list[int], candidates: Sequence[int]
) -> tuple[int, list[int]]:
    """The bound, and those of the candidates that it rests on. They are tried in their order."""
    start, steps, waypoints = set(task.initial_literals()), 0, []
    for atom in dict.fromkeys(candidates):
        others = tuple(action for action in task.actions if atom not in action.add)
        levels = literal_levels(task._replace(actions=others), start)
        adders = [a for a in task.actions if atom in a.add and start_level(a, levels) < NEVER]
        if not adders or all(levels[goal] < NEVER for goal in task.goal):
            continue
        steps += 1 + min(start_level(action, levels) for action in adders)
        start = {literal for literal, level in enumerate(levels) if level < NEVER}
        ruled_out = []
        for action in adders:
            made = literals_of(action.add, action.delete)
            start.update(made)
            false = 0
            for literal in made + [x for x in action.pre if opposite(x) not in made]:
                false |= mutexes[literal] | 1 << opposite(literal)
            ruled_out.append(false)
        start.difference_update(members(reduce(and_, ruled_out)))
        waypoints.append(atom)
    if not waypoints:
        return 0, []
    return steps + goal_level(task, literal_levels(task, start)), waypoints


def with_variables(task: Task, mutexes: list[int], atoms: Iterable[int]) -> list[int]:
    """Add the mutexes among those of the atoms that have one predicate, if at most one of them
    holds at first and each action that adds one ends another."""
    alike = defaultdict(set)
    for atom in atoms:
        alike[task.atoms[atom].partition(" ")[0]].add(atom)
    mutexes = list(mutexes)
    for values in alike.values():
        balanced = all(
            len(values.intersection(action.add)) == 1
            and any(positive(atom) in action.pre for atom in values.intersection(action.delete))
            for action in task.actions
            if not values.isdisjoint(action.add)
        )
        if balanced and len(values & task.init) <= 1:
            every = mask(literals_of(values))
            for literal in literals_of(values):
                mutexes[literal] |= every ^ 1 << literal
    return mutexes
