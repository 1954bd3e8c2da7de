"""Shorten a plan by asking a SAT solver to do the work of some of its steps in one step fewer."""

from random import Random

from portfolio.encodings.core.base import moved
from portfolio.members.formula import LOADING, TICK, Formula
from portfolio.members.loading import solver_for, state_literals, steps
from portfolio.search.greedy.cuts import CUTTING, Cut, Steps, random_cut
from portfolio.search.parallelise import ParallelPlan
from portfolio.search.states import States
from portfolio.solvers.cdcl.solver import Cdcl

FIRST_WIDTH = 4
_SEARCHING = 2  # times the work of loading a window, at least, for its search
_TRY = 100_000  # ticks with one hint, at least
_Key = tuple[int, int, frozenset[int]]


class Windows:
    """The width grows while windows are refuted, and falls while they are too hard. With `whole`,
    a window is all of the plan that fits, and its solver goes on while that stays the same."""

    def __init__(
        self, formula: Formula, states: States, memory: int, random: Random, whole: bool = False
    ) -> None:
        self._formula, self._states, self._random = formula, states, random
        self._most_steps = formula.most_steps(memory)
        self._whole, self._width = whole, float(FIRST_WIDTH)
        self._last: tuple[_Key, Cdcl] | None = None
        self._refuted: set[_Key] = set()
        self.spent = 0

    @property
    def fits(self) -> bool:
        return self._most_steps >= FIRST_WIDTH

    def outlay(self, plan: ParallelPlan) -> int:
        """The work before the first window can be tried."""
        return self._formula.outlay + self._loading(self._span(plan))

    def shorten(self, plan: ParallelPlan, budget: int) -> Steps | None:
        """Try one window."""
        if (width := self._span(plan)) < 2:
            return None
        window = random_cut(self._states, plan, width, self._random)
        self.spent += CUTTING * sum(map(len, plan.steps))
        key = width, window.state, frozenset(window.goal)
        answer = False if key in self._refuted else self._solve(key, window, budget)
        if answer is None:
            self._width = max(2.0, self._width * 0.95)
        elif not answer:
            self._refuted.add(key)
            self._width = min(self._width + 0.1 + self._width / 30, len(plan.steps))
        else:
            assert self._last
            middle = self._formula.encoding.decode(self._last[1].model(), width - 1)
            return window.before + middle + window.after
        return None

    def _span(self, plan: ParallelPlan) -> int:
        most = min(len(plan.steps), self._most_steps + 1)
        return most if self._whole else min(int(self._width), most)

    def _loading(self, horizon: int) -> int:
        return self._formula.clauses * horizon * LOADING

    def _solve(self, key: _Key, window: Cut, budget: int) -> bool | None:
        horizon = key[0] - 1
        self.spent += self._formula.outlay
        encoding, hints = self._formula.encoding, self._formula.hints
        if not self._last or self._last[0] != key:
            spent, self._last = self._last[1] if self._last else None, None
            units = [moved(encoding.now[x], horizon * encoding.stride) for x in window.goal]
            units += state_literals(encoding, window.state, 0)
            seed, blocks = self._random.randrange(1, 1 << 20), steps(encoding, horizon)
            self._last = key, solver_for(encoding.variables(horizon), units, blocks, seed, spent)
            self.spent += self._loading(horizon)
        solver, answer = self._last[1], None
        before = solver.ticks + hints.ticks
        end = solver.ticks + max(budget, _SEARCHING * self._loading(horizon)) // TICK
        while answer is None and solver.ticks < end:
            solver.hint(hints.values(window.trace, horizon))
            answer = solver.solve(_TRY + 4 * encoding.variables(horizon))
        self.spent += (solver.ticks + hints.ticks - before) * TICK
        return answer
