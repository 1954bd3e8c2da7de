from contextlib import closing
from itertools import combinations

import pytest

from portfolio import solvers

HOLES, SWITCH = 7, 100


@pytest.mark.parametrize(
    ("name", "budget"),
    [("glucose42", "conflicts"), ("glucose42", "propagations"), ("cadical195", "conflicts")],
)
def test_a_budget_ends_one_call_and_binds_no_other(name, budget):
    pigeons = [range(1 + n * HOLES, 1 + (n + 1) * HOLES) for n in range(HOLES + 1)]
    with closing(solvers.create(name)) as solver:
        solver.add([-SWITCH, *holes] for holes in pigeons)
        solver.add((-a, -b) for hole in zip(*pigeons) for a, b in combinations(hole, 2))
        assert solver.within([SWITCH], **{budget: 10}) is None
        assert solver.propagations > 0
        assert solver.within([-SWITCH], **{budget: 10_000}) is True
        assert solver.within([SWITCH]) is False
        assert list(solver.core()) == [SWITCH]
