"""The encoding in which the greedy member asks SAT solvers for plans and parts of them."""

from portfolio.analysis.analysis import Analysis
from portfolio.encodings import ENCODINGS
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.members.sat import PYTHON_BYTES, SOLVER_BYTES

_BUILDING = 1500  # the work for each clause, in the units of `Kernels.spent`
_SETTINGS = ENCODINGS["tuned"].defaults


class Formula:
    """It is built at its first use."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._encoding: Tuned | None = None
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

    def most_steps(self, memory: int) -> int:
        """The solver's own clauses are half of what it may come to hold."""
        return (memory // self.clauses - PYTHON_BYTES) // (2 * SOLVER_BYTES)
