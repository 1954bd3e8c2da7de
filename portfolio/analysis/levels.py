"""Reachability with deletes ignored: the first time at which each literal can hold."""

from portfolio.trusted.literals import literals_of
from portfolio.trusted.task import Action, Task

NEVER = 1 << 29


def literal_levels(task: Task, start: set[int] | None = None) -> list[int]:
    """From the initial state, or from all the literals of `start` together.

    Conditions beyond an action's `pre` are taken to hold.
    """
    levels = [NEVER] * len(task.literals)
    waiting: list[list[int]] = [[] for _ in levels]
    missing = [len(action.pre) for action in task.actions]
    for number, action in enumerate(task.actions):
        for literal in action.pre:
            waiting[literal].append(number)
    fresh = set(task.initial_literals()) if start is None else start
    ready = [number for number, count in enumerate(missing) if not count]
    time = 0
    while fresh:
        for literal in fresh:
            levels[literal] = time
            for number in waiting[literal]:
                missing[number] -= 1
                if not missing[number]:
                    ready.append(number)
        added: set[int] = set()
        deleted: set[int] = set()
        for number in ready:
            action = task.actions[number]
            added.update(action.add)
            deleted.update(action.delete)
            for effect in action.effects:
                added.update(effect.add)
                deleted.update(effect.delete)
        fresh = {x for x in literals_of(added, deleted) if levels[x] == NEVER}
        ready = []
        time += 1
    return levels


def start_level(action: Action, levels: list[int]) -> int:
    return max(map(levels.__getitem__, action.pre), default=0)


def goal_level(task: Task, levels: list[int]) -> int:
    """The highest among the goal's literals that have a level."""
    wanted = (levels[literal] for literal in task.goal if literal in task.literals)
    return max((level for level in wanted if level < NEVER), default=0)
