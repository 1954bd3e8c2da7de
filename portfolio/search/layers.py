"""Breadth-first search by whole steps: layer d holds the states first reached after d steps."""

from collections.abc import Callable

import numpy as np

from portfolio.search.dead_ends import without_dead_ends
from portfolio.search.state_words import StateWords
from portfolio.search.steps import Steps, TooWide
from portfolio.search.store import Store
from portfolio.trusted.literals import FALSE, TRUE
from portfolio.trusted.task import Task

#: It gives up when states have more steps than this on average, and that adds up to real work.
_MOST_BRANCHING = 400
_FREE_STEPS = 500_000
#: It gives up when two more layers at the present growth would have more states than this.
_MOST_STATES = 200_000_000


def shortest_plan(
    task: Task, mutexes: list[int], memory: int, refuted: Callable[[int], None]
) -> list[list[int]] | None:
    """None if the STRIPS task has no plan. Raises `TooWide` or `MemoryError` if it cannot tell.

    `refuted` is called with each horizon in turn, once no plan has that many steps or fewer.
    """
    if FALSE in task.goal:
        return None
    # A quarter of the memory is for the tables of actions and the batch in hand.
    if len(task.actions) ** 2 // 3 > memory // 4:
        raise MemoryError
    goal = [literal for literal in task.goal if literal != TRUE]
    numbers = without_dead_ends(task, mutexes)
    task = task._replace(actions=tuple(task.actions[number] for number in numbers))
    layout = StateWords(task, mutexes)
    steps = Steps(task, mutexes, layout)
    store = Store(layout.words, memory * 3 // 4)
    store.add(steps.init, np.zeros(1, np.intp))
    if len(steps.satisfying(goal, steps.init)):
        return []
    batch = max(64, min(1 << 14, memory // 64 // (len(task.actions) + 1024)))
    depth = first = generated = 0
    refuted(0)
    while first < (end := store.count):
        for start in range(first, end, batch):
            stop = min(start + batch, end)
            for states, columns in steps.successors(store.states[:, start:stop]):
                known = store.count
                store.add(states, columns + start)
                goals = steps.satisfying(goal, store.states[:, known : store.count])
                if len(goals):
                    plan = steps.along(store.path(known + int(goals[0])))
                    return [[numbers[action] for action in step] for step in plan]
                generated += max(len(columns), 300)  # a small batch costs more than its size says
                if generated > _FREE_STEPS + _MOST_BRANCHING * stop:
                    raise TooWide
        depth += 1
        refuted(depth)
        size = store.count - end
        if size > 50_000 and size * (size / (end - first)) ** 2 > _MOST_STATES:
            raise TooWide
        first = end
    return None
