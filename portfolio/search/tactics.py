"""Ways to look for a plan within a budget. No one of them does well on every task."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from random import Random
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.search.agenda import Agenda
from portfolio.search.best_first import BestFirst
from portfolio.search.relaxation import Relaxation
from portfolio.search.states import States
from portfolio.search.successors import Successors
from portfolio.search.width import Width


class Tactic(NamedTuple):
    in_turn: bool  # reach one more goal at a time
    waves: int | None  # of lookahead in best-first search; None for width search


_ALL = 1 << 20
TACTICS = (
    Tactic(False, _ALL),
    Tactic(True, _ALL),
    Tactic(False, None),
    Tactic(False, 1),
    Tactic(True, None),
    Tactic(True, 1),
    Tactic(False, 0),
)


class Searcher:
    """Raises MemoryError rather than take more than `memory` bytes."""

    def __init__(self, analysis: Analysis, memory: int, random: Random) -> None:
        task = analysis.task
        self._analysis, self._random = analysis, random
        # After the lists that grow with the task, a third each for tables, masks and states.
        operators = sum(1 + len(action.effects) for action in task.actions) + len(task.gates)
        self._share = (memory - (1000 + len(task.atoms) // 8) * operators) // 3
        if self._share <= 0:
            raise MemoryError
        self.states = States(task, self._share)
        self._relaxation = Relaxation(task, self._share)
        self._blame: Counter[int] = Counter()
        self._fuel = 0.0
        #: A search from the initial state has run out of states, so there is no plan.
        self.hopeless = False
        #: The evaluations made so far: a measure of time that is the same on every machine.
        self.spent = 0.0

    @cached_property
    def _agenda(self) -> Agenda:
        return Agenda(self._analysis.task, self._analysis.mutexes)

    @cached_property
    def _successors(self) -> Successors:
        return Successors(self.states)

    def plan(self, state: int, tactic: Tactic, budget: float) -> list[int] | None:
        """Actions that lead to the goal, or None once searches have failed for `budget`."""
        self._fuel = budget
        if tactic.in_turn:
            return self._in_turn(state, tactic.waves, budget / 10)
        return self._search(state, self.states.task.goal, tactic.waves, budget)

    def _in_turn(self, state: int, waves: int | None, effort: float) -> list[int] | None:
        """A hard goal waits for others. One that ends an attempt goes early next time."""
        states = self.states
        reached: list[int] = []
        plan: list[int] = []
        while not states.is_goal(state):
            options = self._agenda.after(reached)
            self._random.shuffle(options)
            options.sort(key=lambda goal: (not states.holds(goal, state, {}), -self._blame[goal]))
            for goal in options:
                if states.holds(goal, state, {}):
                    actions: list[int] | None = []
                else:
                    actions = self._search(state, [*reached, goal], waves, effort)
                if actions is None and reached and self._fuel > 0 and self._random.random() < 0.5:
                    # The goals reached so far may be in the way. Those undone are taken up again.
                    actions = self._search(state, [goal], waves, effort)
                if actions is not None:
                    plan += actions
                    for action in actions:
                        state = states.after(action, state, {})
                    reached = [x for x in (*reached, goal) if states.holds(x, state, {})]
                    break
                if self._fuel <= 0:
                    self._blame[goal] += 1
                    return None
            else:
                effort *= 2
        return plan

    def _search(
        self, start: int, goal: Sequence[int], waves: int | None, limit: float
    ) -> list[int] | None:
        search: BestFirst | Width
        if waves is None:
            search = Width(
                self.states, self._relaxation, self._successors, self._random, start, goal
            )
        else:
            search = BestFirst(self.states, self._relaxation, self._random, start, goal, waves)
        actions = None
        while actions is None and search.evaluations < limit and not search.exhausted:
            actions = search.advance()
            if search.size > self._share:
                raise MemoryError
        self.spent += search.evaluations
        if actions is None:
            self._fuel -= search.evaluations
        self.hopeless |= search.exhausted and start == self.states.init
        return actions
