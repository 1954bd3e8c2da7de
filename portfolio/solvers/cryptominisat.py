"""CryptoMiniSat, which python-sat leaves to the optional package pycryptosat."""

from collections.abc import Iterable, Sequence

import pycryptosat

from portfolio.solvers.base import Solver, readable

CONFLICTS = 20_000  # between two looks at `stop`


class CryptoMiniSat(Solver):
    def __init__(self) -> None:
        self._solver = pycryptosat.Solver()
        self._values: Sequence[bool | None] = ()

    def add(self, clauses: Iterable[Sequence[int]]) -> None:
        self._solver.add_clauses(clauses)

    def solve(self, assumptions: Sequence[int] = (), stop: int | None = None) -> bool | None:
        # It refuses to assume a variable that no clause has named.
        self.add((x, -x) for x in assumptions if abs(x) > self._solver.nb_vars())
        answer: bool | None = None
        while answer is None and (stop is None or not readable(stop)):
            answer, self._values = self._solver.solve(list(assumptions), confl_limit=CONFLICTS)
        return answer

    def model(self) -> Sequence[int]:
        return [v if value else -v for v, value in enumerate(self._values) if v]

    def close(self) -> None:
        self._solver = None
