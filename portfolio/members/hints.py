"""Turn a plan into the values that a solver tries first when it looks for a shorter one.

A shorter plan is often near a longer one that has lost a step. Which step is left to chance.
"""

from collections.abc import Sequence
from functools import lru_cache
from random import Random

from portfolio.encodings.tuned.encoding import Tuned
from portfolio.members.loading import solver_for, state_literals, steps
from portfolio.solvers.cdcl.solver import Style
from portfolio.solvers.cdcl.state import FALSE

_KEPT_BYTES = 1 << 24
_MOST_TICKS = 1_000_000  # for one step, which takes hardly any search


class Hints:
    def __init__(self, encoding: Tuned, random: Random) -> None:
        self._encoding, self._random = encoding, random
        self._solver = solver_for(encoding.variables(1), (), steps(encoding, 1), 0)
        self._solver.adopt(Style(FALSE))
        self._layer = lru_cache(_KEPT_BYTES // (encoding.stride + 200))(self._find_layer)

    @property
    def ticks(self) -> int:
        return self._solver.ticks

    def values(self, trace: Sequence[int], horizon: int) -> bytes:
        """`trace` has the states of a plan that is longer than the horizon."""
        moves = list(zip(trace, (*trace[1:], trace[-1])))
        while len(moves) > horizon + 1:
            del moves[self._random.randrange(len(moves) - 1)]
        return b"".join(self._layer(*move) for move in moves) + b"\0"

    def _find_layer(self, before: int, after: int) -> bytes:
        """The values of one time's variables, in some step between the two states."""
        encoding, solver = self._encoding, self._solver
        solver.assume(state_literals(encoding, before, 0) + state_literals(encoding, after, 1))
        if solver.solve(_MOST_TICKS + 20 * encoding.stride):
            return solver.truth()[: encoding.stride]
        return bytes(encoding.stride)
