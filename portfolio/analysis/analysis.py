"""Prune a task, and find what holds in all its reachable states."""

import gc
import marshal
from typing import NamedTuple

from portfolio.analysis.budget import Budget
from portfolio.analysis.levels import NEVER, goal_level, literal_levels
from portfolio.analysis.mutexes import find_mutexes, negated_atoms, tracked_literals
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
    #: h² would have cost too much, so `mutexes` only marks the literals that have no level.
    rough: bool = False
    #: It is rough, but a worker can afford to have it `refined`.
    refinable: bool = False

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
        return goal_level(self.task, self.levels)


def analyse(model: Model, task: Task, budget: Budget | None = None) -> Analysis:
    """Atoms and actions are numbered anew: only their names carry over from `task`.

    Without a budget, the mutexes are worked out whatever they cost.
    """
    task = relevant_part(task)
    if budget is not None:
        compiled = _suits_kernels(task)
        if not budget.allows_at_once(task, compiled):
            return without_mutexes(model, task)._replace(
                refinable=budget.allows_later(task, compiled)
            )
    return _with_mutexes(model, task)


def refined(rough: Analysis) -> Analysis:
    """With the mutexes after all. The atoms keep their numbers, but the actions do not."""
    analysis = _with_mutexes(rough.model, rough.task)
    # h² does not track a literal that only dropped actions need, but a checker must know of it.
    mutexes = [found or marked for found, marked in zip(analysis.mutexes, rough.mutexes)]
    return analysis._replace(mutexes=mutexes)


def _with_mutexes(model: Model, task: Task) -> Analysis:
    if _suits_kernels(task):
        from portfolio.analysis.bulk.reach import reach

        return Analysis(model, *reach(task))
    mutexes, actions = find_mutexes(task)
    task = task._replace(actions=actions)
    return Analysis(model, task, mutexes, literal_levels(task))


def without_mutexes(model: Model, task: Task) -> Analysis:
    """The rough analysis, in time linear in the task."""
    levels = literal_levels(task)
    never = {literal for literal, level in enumerate(levels) if level == NEVER}
    mutexes = [0] * len(levels)
    if never:
        for literal in never.intersection(tracked_literals(task, negated_atoms(task))[0]):
            mutexes[literal] = 1 << literal
        task = task._replace(actions=tuple(a for a in task.actions if never.isdisjoint(a.pre)))
    return Analysis(model, task, mutexes, levels, rough=True)


def _suits_kernels(task: Task) -> bool:
    if len(task.actions) < BULK:
        return False
    from portfolio.analysis.bulk.reach import is_fit

    return is_fit(task)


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
    return marshal.dumps((task._replace(actions=())[:], actions, *analysis[2:]))


def unpacked(model: Model, data: bytes) -> Analysis:
    gc.collect()  # This also empties the interpreter's lists of free tuples, which pin memory.
    fields, actions, *rest = marshal.loads(data)
    for number, action in enumerate(map(Action._make, actions)):
        effects = action.effects and tuple(map(Effect._make, action.effects))
        actions[number] = action._replace(effects=effects) if effects else action
    return Analysis(model, Task(*fields)._replace(actions=tuple(actions)), *rest)
