import random

from portfolio.encodings.core.base import Block
from portfolio.encodings.core.dimacs import Dimacs


def test_the_text_is_that_of_the_clauses_in_any_order_of_offsets():
    rng, dimacs = random.Random(0), Dimacs()
    for _ in range(300):
        span = rng.randint(1, 12)
        clauses = [
            [rng.choice((1, -1)) * rng.randint(1, span) for _ in range(rng.randint(1, 3))]
            for _ in range(rng.randrange(5))
        ]
        offset = rng.choice((0, 5, 6, 15, 1000))
        moved = [[x + offset if x > 0 else x - offset for x in c] for c in sorted(clauses, key=len)]
        expected = "".join(f"{' '.join(map(str, clause))} 0\n" for clause in moved)
        assert dimacs.text(Block("", clauses).at(offset)) == expected
