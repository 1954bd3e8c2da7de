"""Prune a task, and find what holds in all its reachable states."""

import gc
import marshal
from typing import NamedTuple

from portfolio.analysis.levels import NEVER, literal_levels
from portfolio.analysis.mutexes import find_mutexes
from portfolio.analysis.relevance import relevant_part
from portfolio.trusted.literals import FALSE
from portfolio.trusted.read.model import Model
from portfolio.trusted.task import Action, Effect, Task

#: From this many actions on, it pays to load machine code.
BULK = 1500


class Analysis(NamedTuple):
    model: Model
    #: Without the actions that cannot run or cannot help. It has the user's task's makespan.
    task: Task
    #: For each literal over atoms, the set of literals never true with it (h²). A literal that
    #: is never true is in its own set. Only negative literals that something needs are tracked.
    mutexes: list[int]
    #: For each literal over atoms, the first time at which it can hold, ignoring deletes.
    levels: list[int]

    @property
    def unsolvable(self) -> bool:
        """Whether the mutexes alone rule out the goal."""
        if FALSE in self.task.goal:
            return True
        goal = [literal for literal in self.task.goal if literal < len(self.mutexes)]
        together = sum(1 << literal for literal in goal)
        return any(self.mutexes[literal] & together for literal in goal)

    @property
    def lower_bound(self) -> int:
        """No plan has fewer steps."""
        levels = (self.levels[x] for x in self.task.goal if 0 <= x < len(self.levels))
        return max((level for level in levels if level < NEVER), default=0)


def analyse(model: Model, task: Task) -> Analysis:
    """Atoms and actions are numbered anew: only their names carry over from `task`."""
    task = relevant_part(task)
    if len(task.actions) >= BULK:
        from portfolio.analysis.bulk.reach import is_fit, reach

        if is_fit(task):
            return Analysis(model, *reach(task))
    mutexes, actions = find_mutexes(task)
    task = task._replace(actions=actions)
    return Analysis(model, task, mutexes, literal_levels(task))


def packed(analysis: Analysis) -> bytes:
    """All but the model, for `unpacked`.

    A large task lies scattered among what grounding and analysis have freed, which keeps that from
    going back to the system. To pack it, drop every reference to it and unpack it cures that.
    """
    task = analysis.task
    actions = [
        (a._replace(effects=tuple(map(tuple, a.effects))) if a.effects else a)[:]  # type: ignore[arg-type]
        for a in task.actions
    ]
    return marshal.dumps((task._replace(actions=())[:], actions, analysis.mutexes, analysis.levels))


def unpacked(model: Model, data: bytes) -> Analysis:
    gc.collect()  # This also empties the interpreter's lists of free tuples, which pin memory.
    fields, actions, mutexes, levels = marshal.loads(data)
    for number, action in enumerate(map(Action._make, actions)):
        effects = action.effects and tuple(map(Effect._make, action.effects))
        actions[number] = action._replace(effects=effects) if effects else action
    return Analysis(model, Task(*fields)._replace(actions=tuple(actions)), mutexes, levels)
