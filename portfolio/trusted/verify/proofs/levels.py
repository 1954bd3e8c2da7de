"""No plan is shorter than the bound, since a goal takes that long even if nothing is ever undone.

This is the relaxed planning graph. It needs no hints, as it looks at each action only once.
"""

from collections import defaultdict
from typing import Any

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.literals import literals_of
from portfolio.trusted.task import Action, Effect, Task
from portfolio.trusted.verify.proofs import Evidence

FIELDS: dict[str, Any] = {}


def check(task: Task, evidence: Evidence) -> None:
    require(not evidence.data.read(1), "its definitions go on after their first line")
    reached = _reachable(task, evidence.bound - 1)
    out_of_reach = any(x in task.literals and x not in reached for x in task.goal)
    require(out_of_reach, f"each goal may hold after fewer than {evidence.bound} steps")


def _reachable(task: Task, steps: int) -> set[int]:
    """All literals over atoms that hold within so many steps of some plan, and perhaps more.

    Conditions beyond an action's `pre` are taken to hold, and so are those of its effects.
    """
    needers = defaultdict(list)
    for number, action in enumerate(task.actions):
        for literal in action.pre:
            needers[literal].append(number)
    missing = [len(action.pre) for action in task.actions]
    ready = [action for action in task.actions if not action.pre]
    fresh = set(task.initial_literals())
    reached = set(fresh)
    for _ in range(steps):
        for literal in fresh:
            for number in needers[literal]:
                missing[number] -= 1
                if not missing[number]:
                    ready.append(task.actions[number])
        if not ready:
            break
        parts: list[Action | Effect] = [*ready, *(x for action in ready for x in action.effects)]
        fresh = {x for part in parts for x in literals_of(part.add, part.delete)} - reached
        reached |= fresh
        ready = []
    return reached
