"""The encoding in which the greedy member asks SAT solvers for plans and parts of them."""

from functools import cached_property
from random import Random

from portfolio.analysis.analysis import Analysis
from portfolio.encodings import ENCODINGS
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.members.hints import Hints
from portfolio.members.sat import PYTHON_BYTES, SOLVER_BYTES

#: In the units of `Kernels.spent`: to build a clause, to load it, and for a tick of the solver.
_BUILDING, LOADING, TICK = 1500, 15, 20
_SETTINGS = ENCODINGS["tuned"].defaults


class Formula:
    """Unless it is given, it is built at its first use."""

    def __init__(self, analysis: Analysis, encoding: Tuned | None = None) -> None:
        self._analysis = analysis
        self._encoding = encoding
        #: About so many for each step.
        self.clauses = max(1, Tuned.estimate(analysis, _SETTINGS))

    @property
    def outlay(self) -> int:
        """The work that it has yet to take."""
        return 0 if self._encoding else self.clauses * _BUILDING

    @property
    def encoding(self) -> Tuned:
        self._encoding = self._encoding or Tuned(self._analysis, _SETTINGS)
        return self._encoding

    @cached_property
    def hints(self) -> Hints:
        return Hints(self.encoding, Random(0))

    def most_steps(self, memory: int) -> int:
        """The solver's own clauses are half of what it may come to hold."""
        return (memory // self.clauses - PYTHON_BYTES) // (2 * SOLVER_BYTES)
