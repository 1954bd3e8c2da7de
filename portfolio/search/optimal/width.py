"""What can be seen of a task's chances before any table is made."""

from portfolio.search.optimal.packing import wanted_literals
from portfolio.search.states import Memo, States
from portfolio.trusted.literals import literals_of
from portfolio.trusted.task import Task

_MOST_PARTS = 400_000  # actions and effects
_MOST_ATOMS = 8_000
_WIDEST_STEP = 14  # each subset of a step is a step too


def is_hopeless(task: Task) -> bool:
    """Whether the task is too large, or its first step can hold too many actions."""
    parts = sum(1 + len(action.effects) for action in task.actions)
    if parts > _MOST_PARTS or len(task.atoms) > _MOST_ATOMS:
        return True
    if task.semantics == "sequential":
        return False
    states, true, wanted = States(task), task.truth(task.init), wanted_literals(task)
    memo: Memo = {}
    step: list[int] = []
    for number, action in enumerate(task.actions):
        if not all(true[x] for x in (*action.pre, action.condition)):
            continue
        # Only an action that both gains and loses something is a choice.
        gains = any(x in wanted and not true[x] for x in literals_of(action.add, action.delete))
        loses = any(x in wanted and true[x] for x in literals_of(action.delete, action.add))
        if gains and loses and not states.interfere([*step, number], states.init, memo):
            step.append(number)
            if len(step) > _WIDEST_STEP:
                return True
    return False
