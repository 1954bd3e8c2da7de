"""Ask SAT for a first plan, in far more steps than it needs (after Rintanen, 2004).

Such a formula has many solutions, and the dead ends that trap a forward search do not trouble it.
A solver that does not find one soon seldom does later, so each probe is short and starts afresh.
"""

from functools import cached_property
from random import Random

from portfolio.members.formula import LOADING, TICK, Formula
from portfolio.members.loading import SOLVING, layers, solver_for
from portfolio.search.greedy.cuts import Steps
from portfolio.search.greedy.kernels import Kernels

_SEARCHING = 2  # times the work of the probes, for the searches
_LOADS = 6  # times the work of loading its formula, at least, for a probe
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
        loading = horizon * formula.clauses * LOADING
        budget = min(max(_LOADS * loading, _LEAST_WORK, self._spent // 3), _MOST_WORK)
        spent = self._spent + formula.outlay + loading + budget
        due = (spent - budget // 2) * _SEARCHING <= self._kernels.spent
        if horizon < self._floor or not due or not self._loadable:
            return None
        self._count, self._spent = self._count + 1, spent
        try:
            encoding, seed = formula.encoding, 2 * self._random.randrange(1, 1 << 20)
            goal, blocks = encoding.goal(horizon), layers(encoding, horizon)
            solver = solver_for(encoding.variables(horizon), goal, blocks, seed)
            answer = solver.solve(budget // TICK)
        except MemoryError:
            return None
        if answer is False:
            self._floor = horizon + 1
        return encoding.decode(solver.model(), horizon) if answer else None

    @cached_property
    def _loadable(self) -> bool:
        """To compile the solver would hold up the searches for too long."""
        return self._kernels.can_load(SOLVING)
