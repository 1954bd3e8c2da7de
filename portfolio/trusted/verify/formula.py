"""Read a formula, and show that every plan of its horizon satisfies it."""

import re

import numpy as np
from numpy.typing import NDArray

from portfolio.trusted.task import Task
from portfolio.trusted.verify.rejection import Rejected, require
from portfolio.trusted.verify.steps import Prover

Numbers = NDArray[np.int64]


def numbers(text: bytes, what: str) -> Numbers:
    """Whole numbers with white space between, the last of them 0."""
    try:
        require(not text.translate(None, b"0123456789- \t\r\n"), f"{what} is damaged")
        values = np.fromstring(text.strip(), dtype=np.int64, sep=" ")
    except (ValueError, DeprecationWarning):
        raise Rejected(f"{what} is damaged") from None
    require(not values[-1:].any(), f"{what} ends in the middle of a clause")
    return values


def read_formula(data: bytes) -> tuple[int, Numbers]:
    """The number of variables, and the clauses' literals with a 0 after each."""
    header = re.match(rb"p cnf (\d{1,9}) (\d{1,12})\r?\n", data)
    if not header:
        raise Rejected("formula.cnf does not start with a DIMACS header")
    variables, clauses = map(int, header.groups())
    values = numbers(data[header.end() :], "formula.cnf")
    in_range = -variables <= values.min(initial=0) and values.max(initial=0) <= variables
    require(in_range and (values == 0).sum() == clauses, "formula.cnf does not match its header")
    return variables, values


def check_formula(task: Task, prover: Prover, values: Numbers, horizon: int) -> None:
    ends = np.flatnonzero(values == 0)
    widths = np.diff(ends, prepend=-1) - 1
    stride = prover.stride
    require(stride and widths.all(), "the formula has an empty clause, or no definitions")
    start, goal = task.truth(task.init), set(task.goal)

    def given(literal: int | None, time: int) -> bool:
        if literal is None:
            return False
        return (time == 0 and start[literal]) or (time == horizon and literal in goal)

    for width in np.unique(widths).tolist():
        rows = values[ends[widths == width, None] + np.arange(-width, 0)]
        times = (np.abs(rows).min(axis=1) - 1) // stride
        moved = rows - np.sign(rows) * (times * stride)[:, None]
        if width == 1:
            literals = [prover.literals.get(x) for x in moved[:, 0].tolist()]
            rest = [not given(x, time) for x, time in zip(literals, times.tolist())]
            rows, moved = rows[rest], moved[rest]
        # Every step has the same clauses, so each is proved once.
        keys = np.ascontiguousarray(moved).view(f"V{8 * width}").ravel().tolist()
        distinct = list(dict(zip(keys, range(len(keys)))).values())
        for place, clause in zip(distinct, moved[distinct].tolist()):
            if not prover.proves(clause):
                shown = " ".join(map(str, rows[place, :12].tolist())) + " ..." * (width > 12)
                raise Rejected(f"the formula's clause ({shown}) may rule out a valid plan")
