"""What a dual proves, worked out in integers. No bound rests on floating point."""

from fractions import Fraction
from math import ceil, gcd, lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portfolio.analysis.counting.program import Solution
from portfolio.analysis.counting.rows import NONE, Numbers, Row

SCALE = 1 << 32  # of the largest weight, so that sums over rows fit in 64 bits
MOST_DENOMINATOR = 10_000


class Argument(NamedTuple):
    bound: int | None  # None if no plan exists
    rows: list[tuple[int, Row]]  # with their weights


def argument(solution: Solution, owners: Numbers, idle: Numbers, above: int) -> Argument | None:
    """The dual's best bound, if it is over `above`. An action cannot use `idle` of the steps."""
    rows, gains = _total(solution, owners, len(idle))
    cliques = [(weight, row.least) for weight, row in rows if row.field == "cliques"]
    demand = sum(weight * row.least for weight, row in rows if row.field != "cliques")
    # What rounding leaves over is charged to the action alone, which is a clique too.
    over = gains > 0
    cliques += zip(gains[over].tolist(), idle[over].tolist())
    if not cliques:
        return Argument(None, rows) if demand > 0 else None
    if solution.counts is None:
        return None

    def refutes(horizon: int) -> bool:
        return sum(weight * max(0, horizon - lost) for weight, lost in cliques) < demand

    bounds = range(ceil(solution.steps), above, -1)
    return next((Argument(bound, rows) for bound in bounds if refutes(bound - 1)), None)


def rounding(solution: Solution, owners: Numbers, actions: int) -> Row | None:
    """The actions that the dual gives a gain, with the whole number of runs that they need."""
    rows, gains = _total(solution, owners, actions)
    if any(row.field not in ("flows", "landmarks") for _, row in rows):
        return None
    demand = sum(weight * row.least for weight, row in rows)
    least = -(-demand // int(gains.max(initial=1)))
    return Row(
        "roundings", (), np.flatnonzero(gains > 0).astype(np.int32), NONE, least, tuple(rows)
    )


def _total(
    solution: Solution, owners: Numbers, actions: int
) -> tuple[list[tuple[int, Row]], NDArray[np.int64]]:
    """The rows with whole weights, and the most that a run of each action adds to their sum."""
    weights = [(weight, row) for weight, row in solution.weights if row.field != "effects"]
    rows = _whole(weights) if weights else []
    gains = np.zeros(len(owners), np.int64)
    for weight, row in rows:
        gains[row.plus] += weight
        gains[row.minus] -= weight
    np.add.at(gains, owners[actions:], np.maximum(gains[actions:], 0))
    return rows, gains[:actions]


def _whole(weights: list[tuple[float, Row]]) -> list[tuple[int, Row]]:
    """Small whole weights in the same proportions if there are any, or else large close ones."""
    top = max(weight for weight, _ in weights)
    scale = 1
    for share in {weight / top for weight, _ in weights}:
        near = Fraction(share).limit_denominator(MOST_DENOMINATOR)
        scale = lcm(scale, near.denominator)
        if abs(near - share) > 1e-9 or scale > SCALE:
            scale = SCALE
            break
    whole = [round(weight / top * scale) for weight, _ in weights]
    common = gcd(*whole)
    return [(x // common, row) for x, (_, row) in zip(whole, weights) if x]
