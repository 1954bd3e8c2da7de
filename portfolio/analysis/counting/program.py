"""The linear program on HiGHS: the fewest steps for which some counts satisfy the rows."""

from typing import NamedTuple

import highspy
import numpy as np

from portfolio.analysis.counting.rows import Numbers, Row, Values

IDLE_SOLUTIONS = 12  # after which a slack row is dropped


class Solution(NamedTuple):
    """In floating point, so none of it is proved."""

    steps: float
    counts: Values | None  # None if the rows seem to allow no counts at all
    weights: list[tuple[float, Row]]  # the dual


class Program:
    def __init__(self, parts: int) -> None:
        self._parts = parts  # Also the column of the number of steps.
        self._rows: list[Row] = []
        self._idle = np.zeros(0, np.int64)
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("solver", "simplex")
        highs.setOptionValue("presolve", "off")  # It would hide the ray of an infeasible program.
        highs.addVars(parts + 1, np.zeros(parts + 1), np.full(parts + 1, highspy.kHighsInf))

    @property
    def entries(self) -> int:
        return self._highs.getNumNz()

    def add(self, rows: list[Row], lasting: bool = False) -> None:
        if not rows:
            return
        columns, values = [], []
        for row in rows:
            plus = np.append(row.plus, self._parts) if row.field == "cliques" else row.plus
            columns.append(np.concatenate([plus, row.minus]))
            values += [np.ones(len(plus)), np.full(len(row.minus), -1.0)]
        sizes = np.array([len(x) for x in columns])
        status = self._highs.addRows(
            len(rows),
            np.array([row.least for row in rows], float),
            np.full(len(rows), highspy.kHighsInf),
            int(sizes.sum()),
            (np.cumsum(sizes) - sizes).astype(np.int32),
            np.concatenate(columns).astype(np.int32),
            np.concatenate(values),
        )
        assert status != highspy.HighsStatus.kError
        self._rows += rows
        self._idle = np.append(self._idle, np.full(len(rows), -(1 << 40) if lasting else 0))

    def fewest_steps(
        self, run_cost: float = 0.0, random: "np.random.Generator | None" = None
    ) -> Solution | None:
        """A small cost for each run keeps idle actions out of the solution, where they would hide
        violated rows. It also blunts the dual, so a proof is best taken at no cost. With
        `random`, the costs differ, which gives another of the best solutions."""
        factors = 1 + random.random(self._parts) if random else np.ones(self._parts)
        return self.solve(np.append(run_cost * factors, 1.0))

    def fewest_runs(self, parts: Numbers) -> Solution | None:
        costs = np.zeros(self._parts + 1)
        costs[parts] = 1.0
        return self.solve(costs)

    def solve(self, costs: Values) -> Solution | None:
        """None if HiGHS gives up."""
        highs = self._highs
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            _, found, ray = highs.getDualRay()  # type: ignore[attr-defined]
            return Solution(np.inf, None, self._weighted(np.abs(ray))) if found else None
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        values = np.array(solution.col_value)
        values[values < 1e-7] = 0
        weights = self._weighted(np.array(solution.row_dual))
        slack = np.array(solution.row_value) - [row.least for row in self._rows] > 1e-6
        self._idle = np.where(slack, self._idle + 1, np.minimum(self._idle, 0))
        return Solution(float(values[-1]), values[:-1], weights)

    def drop_idle_rows(self) -> None:
        if len(stale := np.flatnonzero(self._idle > IDLE_SOLUTIONS)):
            self._highs.deleteRows(len(stale), stale.astype(np.int32))
            self._rows = [x for x, idle in zip(self._rows, self._idle) if idle <= IDLE_SOLUTIONS]
            self._idle = np.delete(self._idle, stale)

    def _weighted(self, weights: Values) -> list[tuple[float, Row]]:
        return [(float(weights[x]), self._rows[x]) for x in np.flatnonzero(weights > 1e-10)]
