"""Shorten a plan by asking a SAT solver to do the work of a few of its steps in one step fewer."""

from random import Random

from portfolio import solvers
from portfolio.encodings.core.base import Placed, moved
from portfolio.members.formula import Formula
from portfolio.search.greedy.cuts import CUTTING, Cut, Steps, random_cut
from portfolio.search.parallelise import ParallelPlan
from portfolio.search.states import States
from portfolio.solvers.base import Solver
from portfolio.trusted.literals import literal_of

#: In the units of `Kernels.spent`: to add a clause to a solver, and to propagate.
_ADDING, _PROPAGATING = 200, 50
_FIRST_WIDTH = 4
_SWITCHES = 256  # the first variables, one for each window, after which the formula can grow
_SOLVER = "glucose42"


class Windows:
    """The width grows while windows are refuted, and falls while they are too hard."""

    def __init__(self, formula: Formula, states: States, memory: int, random: Random) -> None:
        self._formula, self._states, self._random = formula, states, random
        self._most_steps = formula.most_steps(memory)
        self._solver: Solver | None = None
        self._horizon = self._switch = 0
        self._width = float(_FIRST_WIDTH)
        self._refuted: set[tuple[int, int, frozenset[int]]] = set()
        self.spent = 0

    @property
    def fits(self) -> bool:
        return self._most_steps >= _FIRST_WIDTH

    @property
    def outlay(self) -> int:
        """The work before the first window can be tried."""
        return self._formula.outlay + self._formula.clauses * _FIRST_WIDTH * _ADDING

    def shorten(self, plan: ParallelPlan, budget: int) -> Steps | None:
        """Try one window."""
        steps = len(plan.steps)
        width = min(int(self._width), steps, self._most_steps + 1)
        if width < 2:
            return None
        window = random_cut(self._states, plan, width, self._random)
        self.spent += CUTTING * sum(map(len, plan.steps))
        key = width, window.state, frozenset(window.goal)
        answer = False if key in self._refuted else self._solve(window, width - 1, budget)
        if answer is None:
            self._width = max(2.0, self._width * 0.95)
        elif not answer:
            self._refuted.add(key)
            self._width = min(self._width + 0.1 + self._width / 30, steps)
        else:
            assert self._solver
            model = [moved(x, -_SWITCHES) for x in self._solver.model()[_SWITCHES:]]
            middle = self._formula.encoding.decode(model, width - 1)
            return window.before + middle + window.after
        return None

    def close(self) -> None:
        if self._solver:
            self._solver.close()
        self._solver = None

    def _solve(self, window: Cut, horizon: int, budget: int) -> bool | None:
        solver, encoding = self._load(horizon), self._formula.encoding
        atoms = range(len(encoding.task.atoms))
        facts = [encoding.now[literal_of(atom, bool(window.state >> atom & 1))] for atom in atoms]
        facts += [moved(encoding.now[x], horizon * encoding.stride) for x in window.goal]
        # One assumption stands for all, so that learnt clauses stay short and can be dropped.
        self._switch += 1
        solver.add([(-self._switch, moved(fact, _SWITCHES)) for fact in facts])
        before = solver.propagations
        answer = solver.within([self._switch], propagations=max(1, budget // _PROPAGATING))
        self.spent += (solver.propagations - before) * _PROPAGATING + len(facts) * 2 * _ADDING
        return answer

    def _load(self, horizon: int) -> Solver:
        """A solver grows with the windows. It is replaced once it has far too many steps."""
        self.spent += self._formula.outlay
        encoding = self._formula.encoding
        blocks: list[Placed] = []
        if self._solver and self._horizon <= horizon * 1.5 and self._switch < _SWITCHES:
            self._solver.add([(-self._switch,)])
        else:
            self.close()
            self._solver = solvers.create(_SOLVER)
            self._horizon = self._switch = 0
            blocks += encoding.gates.at(0), encoding.mutexes.at(0)
        for time in range(self._horizon, horizon):
            blocks += encoding.layer(time + 1)
        self._horizon = max(self._horizon, horizon)
        for block in blocks:
            self._solver.add(block._replace(offset=block.offset + _SWITCHES).clauses())
            self.spent += block.size()[0] * _ADDING
        return self._solver
