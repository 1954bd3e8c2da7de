"""Tell whether a plan takes a fluent beyond the values that the task has room for.

From there on the task allows more than the user's, so the plan may be none.
"""

from portfolio.errors import Unsupported
from portfolio.search.states import States
from portfolio.trusted.task import OUT_OF_RANGE, Task, written


class OutOfRange(Unsupported):
    pass


def leak_flags(task: Task) -> list[int]:
    """The atoms which say that a fluent has left its range."""
    return [atom for atom, name in enumerate(task.atoms) if f";{OUT_OF_RANGE}" in name]


def leak(task: Task, steps: list[list[int]]) -> OutOfRange | None:
    """The error for a plan that has failed validation, if this is why."""
    flags = leak_flags(task)
    for state in States(task).trace(steps) if flags else ():
        for atom in flags:
            if state >> atom & 1:
                fluent = written(task.atoms[atom])
                return OutOfRange(
                    f"the range of {fluent} is too large to encode: "
                    "there may be a plan in which it takes larger or finer values than have room"
                )
    return None
