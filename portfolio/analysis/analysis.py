"""Prune a task, and find what holds in all its reachable states."""

from typing import NamedTuple

from portfolio.analysis.levels import NEVER, literal_levels
from portfolio.analysis.mutexes import find_mutexes
from portfolio.analysis.relevance import relevant_part
from portfolio.trusted.literals import FALSE
from portfolio.trusted.read.model import Model
from portfolio.trusted.task import Task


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
    mutexes, actions = find_mutexes(task)
    task = task._replace(actions=actions)
    return Analysis(model, task, mutexes, literal_levels(task))
