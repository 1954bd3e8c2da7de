"""Runs come in whole numbers: seven parcels, two at a time, take four trips and not 3.5."""

from math import ceil

from portfolio.analysis.counting.exact import rounding
from portfolio.analysis.counting.program import Program
from portfolio.analysis.counting.rows import TOLERANCE, Numbers, Row, Values, numbers_in, set_where
from portfolio.analysis.counting.usage import Usage
from portfolio.trusted.bits import members

MOST_TRIED = 6  # in a round, since each takes a solution of the program


def violated(program: Program, usage: Usage, owners: Numbers, counts: Values) -> list[Row]:
    """Try the makers of a literal, if their counts add up to a fraction above one."""
    used = set_where(counts > 0) & usage.actions
    promise = {}
    for makers in {usage.makers[x] & usage.actions for n in members(used) for x in usage.makes[n]}:
        total = float(counts[members(makers & used)].sum())
        if total > 1 and ceil(total - TOLERANCE) > total + TOLERANCE:
            # Few actions that run often are the likeliest to have no way round.
            promise[makers] = total / makers.bit_count()
    rows = []
    for makers in sorted(promise, key=promise.__getitem__, reverse=True)[:MOST_TRIED]:
        solution = program.fewest_runs(numbers_in(makers))
        row = solution and rounding(solution, owners, len(usage.task.actions))
        if row and counts[row.plus].sum() < row.least - TOLERANCE:
            rows.append(row)
    return rows
