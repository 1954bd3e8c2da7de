"""Ask SAT for a first plan, in far more steps than it needs (after Rintanen, 2004).

Such a formula has many solutions, and the dead ends that trap a forward search do not trouble it.
A solver that does not find one soon seldom does later, so each probe is short and starts afresh.
"""

from array import array
from functools import cached_property
from random import Random

from portfolio.members.formula import Formula
from portfolio.search.greedy.cuts import Steps
from portfolio.search.greedy.kernels import Kernels
from portfolio.solvers.cdcl import search
from portfolio.solvers.cdcl.solver import Cdcl

#: In the units of `Kernels.spent`: to load a clause, and for a tick of the solver.
_LOADING, _TICK = 40, 25
_SEARCHING = 2  # times the work of the probes, for the searches
_LEAST_FLOOR = 6
_FACTORS = 3.0, 2.0, 4.5  # from the floor to the horizon
_LEAST_WORK, _MOST_WORK = 30_000_000, 1 << 28  # of one probe


class Probes:
    def __init__(self, formula: Formula, kernels: Kernels, random: Random) -> None:
        """The solver has the memory of the fresh searches, with which it takes turns."""
        self._formula, self._kernels, self._random = formula, kernels, random
        self._floor = _LEAST_FLOOR
        self._count = self._spent = 0

    def find(self, floor: int) -> Steps | None:
        """One probe, if the searches have worked long enough for that and it fits in memory."""
        formula, self._floor = self._formula, max(self._floor, floor)
        horizon = int(self._floor * _FACTORS[self._count % len(_FACTORS)])
        horizon = min(horizon, formula.most_steps(self._kernels.portion))
        loading = horizon * formula.clauses * _LOADING
        budget = min(max(3 * loading, _LEAST_WORK, self._spent // 3), _MOST_WORK)
        spent = self._spent + formula.outlay + loading + budget
        due = (spent - budget // 2) * _SEARCHING <= self._kernels.spent
        if horizon < self._floor or not due or not self._loadable:
            return None
        self._count, self._spent = self._count + 1, spent
        try:
            solver = self._load(horizon)
            answer = solver.solve(budget // _TICK)
        except MemoryError:
            return None
        if answer is False:
            self._floor = horizon + 1
        return formula.encoding.decode(solver.model(), horizon) if answer else None

    @cached_property
    def _loadable(self) -> bool:
        """To compile the solver would hold up the searches for too long."""
        return self._kernels.can_load((search.search, search.load, search.steer))

    def _load(self, horizon: int) -> Cdcl:
        encoding = self._formula.encoding
        layers = [placed for time in range(horizon + 1) for placed in encoding.layer(time)]
        arrays = [(flat, w, placed.offset) for placed in layers for w, flat in placed.block.arrays]
        solver = Cdcl(encoding.variables(horizon), sum(len(x) for x, _, _ in arrays), False)
        solver.steer(2 * self._random.randrange(1, 1 << 20))
        solver.add(array("i", encoding.goal(horizon)), 1)
        for flat, width, offset in arrays:
            solver.add(flat, width, offset)
        return solver
