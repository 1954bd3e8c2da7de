"""Actions of a STRIPS task after which the goal is out of reach, such as a box pushed in a corner.

A reachable state with a given atom holds none of that atom's mutexes. If the goal cannot be reached
even from all the other literals together, with deletes ignored, no plan makes the atom true.
"""

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, positive
from portfolio.trusted.task import Task


def without_dead_ends(task: Task, mutexes: list[int]) -> list[int]:
    """The numbers of the actions that add no such atom."""
    goal = mask([literal for literal in task.goal if literal >= 0])
    needs = [mask(action.pre) for action in task.actions]
    makers: list[list[int]] = [[] for _ in mutexes]
    for number, action in enumerate(task.actions):
        for literal in literals_of(action.add, action.delete):
            makers[literal].append(needs[number])
    dead = set()
    for atom in range(len(task.atoms)):
        missing, before = mutexes[positive(atom)], None
        while missing & goal and missing != before:
            before = missing
            for literal in members(missing):
                if any(not need & missing for need in makers[literal]):
                    missing ^= 1 << literal
        if missing & goal:
            dead.add(atom)
    return [number for number, action in enumerate(task.actions) if dead.isdisjoint(action.add)]
