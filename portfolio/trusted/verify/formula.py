"""Show that every plan of a formula's horizon satisfies it."""

import numpy as np

from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.task import Task
from portfolio.trusted.verify.drat.reading import Formula
from portfolio.trusted.verify.step_clauses import Prover


def check_formula(task: Task, prover: Prover, formula: Formula, horizon: int) -> None:
    values = np.frombuffer(formula.clauses, dtype=np.int32)
    ends = np.flatnonzero(values == 0)
    widths = np.diff(ends, prepend=-1) - 1
    stride = prover.stride
    require(stride and widths.all(), "the formula has an empty clause, or no definitions")
    start, goal = task.truth(task.init), set(task.goal)

    def given(literal: int | None, time: int) -> bool:
        if literal is None:
            return False
        return (time == 0 and start[literal]) or (time == horizon and literal in goal)

    for width in np.flatnonzero(np.bincount(widths)).tolist():
        rows = values[ends[widths == width, None] + np.arange(-width, 0)]
        times = (np.abs(rows).min(axis=1) - 1) // stride
        moved = rows - np.sign(rows) * (times * stride)[:, None]
        if width == 1:
            literals = [prover.literals.get(x) for x in moved[:, 0].tolist()]
            rest = [not given(x, time) for x, time in zip(literals, times.tolist())]
            rows, moved = rows[rest], moved[rest]
        # Every step has the same clauses, so each is proved once.
        keys = np.ascontiguousarray(moved).view(f"V{moved.itemsize * width}").ravel().tolist()
        distinct = list(dict(zip(keys, range(len(keys)))).values())
        for place, clause in zip(distinct, moved[distinct].tolist()):
            if not prover.proves(clause):
                shown = " ".join(map(str, rows[place, :12].tolist())) + " ..." * (width > 12)
                raise Rejected(f"the formula's clause ({shown}) may rule out a valid plan")
