"""Atoms after which the goal is out of reach, such as a box in a corner.

A reachable state with a given atom holds none of that atom's mutexes. A *trap* is a set of those
that includes a goal, and in which each literal can only be made by actions that need another.
"""

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, positive
from portfolio.trusted.task import Action, Effect, Task


def find_traps(task: Task, mutexes: list[int]) -> dict[int, int]:
    """For each atom that no plan makes true, its trap."""
    goal = mask([literal for literal in task.goal if 0 <= literal < len(mutexes)])
    makers: list[list[int]] = [[] for _ in mutexes]
    for action in task.actions:
        needs = mask(action.pre)
        parts: tuple[Action | Effect, ...] = (action, *action.effects)
        for part in parts:
            for literal in literals_of(part.add, part.delete):
                makers[literal].append(needs)
    traps = {}
    for atom in range(len(task.atoms)):
        trap, before = mutexes[positive(atom)], None
        while trap & goal and trap != before:
            before = trap
            for literal in members(trap):
                if not all(map(trap.__and__, makers[literal])):
                    trap ^= 1 << literal
        if trap & goal:
            traps[atom] = trap
    return traps
