"""Atoms after which the goal is out of reach, such as a box in a corner.

A reachable state with a given atom holds none of that atom's mutexes. A *trap* is a set of those
that includes a goal, and in which each literal can only be made by actions that need another.
"""

from collections.abc import Iterable

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, node_of
from portfolio.trusted.task import Action, Effect, Task


def find_traps(task: Task, mutexes: list[int]) -> dict[int, int]:
    """For each atom that no plan makes true, its trap. All the traps shrink together."""
    goal = [literal for literal in task.goal if 0 <= literal < len(mutexes)]
    atoms = mask(literals_of(range(len(task.atoms))))
    #: For each literal, the atoms whose traps have it, as positive literals.
    holders = [others & atoms for others in mutexes]
    needers: list[list[int]] = [[] for _ in mutexes]
    for number, action in enumerate(task.actions):
        for literal in action.pre:
            needers[literal].append(number)
    pending = set(range(len(task.actions)))
    while hopeful := _union(holders, goal):
        if not pending:
            return {
                node_of(x): mask([y for y in members(mutexes[x]) if holders[y] >> x & 1])
                for x in members(hopeful)
            }
        shrunk = set()
        for number in sorted(pending):
            action = task.actions[number]
            barring = _union(holders, action.pre) & hopeful
            parts: tuple[Action | Effect, ...] = (action, *action.effects)
            for part in parts:
                for literal in literals_of(part.add, part.delete):
                    if holders[literal] & barring != holders[literal]:
                        holders[literal] &= barring
                        shrunk.add(literal)
        pending = set().union(*map(needers.__getitem__, shrunk))
    return {}


def _union(sets: list[int], places: Iterable[int]) -> int:
    union = 0
    for place in places:
        union |= sets[place]
    return union
