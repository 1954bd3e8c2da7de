"""The comparison of formulas, against truth tables."""

from random import Random

import pytest

from portfolio.trusted.literals import FALSE, TRUE, opposite, positive
from portfolio.trusted.verify.grounding.circuit import Circuit

ATOMS = 4
ALL_ROWS = frozenset(range(1 << ATOMS))


@pytest.mark.parametrize("seed", range(20))
def test_it_agrees_with_truth_tables(seed):
    rng, circuit = Random(seed), Circuit(ATOMS)
    rows = {positive(n): frozenset(x for x in ALL_ROWS if x >> n & 1) for n in range(ATOMS)}
    rows |= {opposite(literal): ALL_ROWS - true for literal, true in rows.items()}
    rows |= {TRUE: ALL_ROWS, FALSE: frozenset()}
    for _ in range(60):
        parts = rng.sample(list(rows), rng.randint(2, 3))
        gate, true = circuit.all_of(parts), ALL_ROWS.intersection(*map(rows.get, parts))
        assert rows.setdefault(gate, true) == true
        rows[opposite(gate)] = ALL_ROWS - true
    for _ in range(300):
        one, other = rng.choices(list(rows), k=2)
        assert circuit.satisfiable(one, other) == bool(rows[one] & rows[other])
        assert circuit.implies(one, other) == (rows[one] <= rows[other])
        assert circuit.equivalent(one, other) == (rows[one] == rows[other])
