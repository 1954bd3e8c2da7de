from itertools import count, product

import pytest
from pysat.solvers import Solver

from portfolio.encodings import CHOICES
from portfolio.encodings.paper.amo import at_most_one, clause_count


@pytest.mark.parametrize("method", CHOICES["amo"])
@pytest.mark.parametrize(
    "sizes", [[1] * n for n in range(9)] + [[2], [2, 1], [1, 3, 2], [2, 2, 1, 2]]
)
def test_allows_just_the_assignments_within_one_slot(method, sizes):
    numbers = count(1)
    slots = [[next(numbers) for _ in range(size)] for size in sizes]
    clique = [[(-x,) for x in slot] for slot in slots]
    clauses = list(at_most_one([clique], method, numbers.__next__))
    assert len(clauses) == clause_count(sizes, method)
    with Solver(name="glucose42", bootstrap_with=clauses) as solver:
        for chosen in product(*[(x, -x) for slot in slots for x in slot]):
            used = sum(any(x in chosen for x in slot) for slot in slots)
            assert solver.solve(chosen) == (used <= 1)
