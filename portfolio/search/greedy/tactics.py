"""Ways to look for a plan within a budget. No one of them does well on every task."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from functools import cached_property
from itertools import cycle
from random import Random
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.search.greedy.agenda import Agenda
from portfolio.search.greedy.kernels import UNBOUNDED, Form, Kernels, Outcome
from portfolio.search.states import States


class Tactic(NamedTuple):
    form: Form
    in_turn: bool = False  # reach one more goal at a time


#: For a first plan.
TACTICS = (
    Tactic(Form(lookahead=2)),
    Tactic(Form(by_width=True)),
    Tactic(Form()),
    Tactic(Form(lookahead=2), in_turn=True),
    Tactic(Form(by_width=True), in_turn=True),
)
#: In place of a rambling first plan. They are slower, but take fewer detours.
CAREFUL = Tactic(Form(lookahead=1)), Tactic(Form()), Tactic(Form(by_width=True), in_turn=True)
#: For fewer actions.
WEIGHTED = tuple(Tactic(Form(weight=weight)) for weight in (3, 4, 6, 10))
#: For more actions in each step.
TIMED = tuple(
    Tactic(Form(lookahead=lookahead, timed=True), in_turn)
    for lookahead in (0, 1)
    for in_turn in (False, True)
)
_GROWTH = 1.2  # of the budget from round to round
_LASTING = 32  # times the first budget of a search that goes on, for the size of its buffers


class Searcher:
    def __init__(self, analysis: Analysis, memory: int, random: Random) -> None:
        """Raises `MemoryError` if no search fits in `memory` bytes."""
        self._analysis, self._random = analysis, random
        self.states = States(analysis.task, memory // 16)
        self.kernels = Kernels(analysis.task, memory - memory // 16, random)
        #: Those of `TACTICS` that suit the task.
        self.tactics = [x for x in TACTICS if len(analysis.task.goal) > 2 or not x.in_turn]
        self._blame: Counter[int] = Counter()
        #: A search from the initial state has run out of states, so there is no plan.
        self.hopeless = False
        #: The last search ran out of memory.
        self.full = False

    @cached_property
    def _agenda(self) -> Agenda:
        return Agenda(self._analysis.task, self._analysis.mutexes)

    def plan(
        self, state: int, tactic: Tactic, budget: int, bound: int = UNBOUNDED
    ) -> list[int] | None:
        """Actions that lead to the goal, or None once searches have failed for `budget`."""
        if tactic.in_turn:
            return self._in_turn(state, tactic.form, budget)
        return self._search(state, self.states.task.goal, tactic.form, budget, bound)

    def attempts(self, budget: int) -> Generator[tuple[list[int] | None, int], None, None]:
        """Try for a first plan, giving each result and its budget. Ends if none can be found.

        Two searches go on from where they stopped, so that a long one is not done over and over.
        Between them, fresh ones undo an early wrong turn. Raises `MemoryError` if none has room.
        """
        kernels, init, goal = self.kernels, self.states.init, self.states.task.goal
        forms = [tactic.form for tactic in TACTICS[:2]]
        runs: dict[Form, Callable[[int], Outcome]] = {}
        full: set[Tactic] = set()
        # Between fresh searches, the caller may use their portion.
        kernels.portions = len(forms) + 1
        try:
            for tactic in cycle(self.tactics[2:] + self.tactics[:2]):
                for form in forms:
                    if form not in runs:
                        runs[form] = kernels.begin(init, goal, form, _LASTING * budget)
                    actions, exhausted, is_full = runs[form](budget)
                    if exhausted:
                        return
                    if is_full:
                        del runs[form]
                    yield actions, budget
                yield self.plan(init, tactic, budget), budget
                if self.hopeless:
                    return
                if self.full:
                    full.add(tactic)
                if all(each in full or each.in_turn for each in self.tactics):
                    raise MemoryError
                budget = int(budget * _GROWTH)
        finally:
            kernels.portions = 1

    def _in_turn(self, state: int, form: Form, fuel: int) -> list[int] | None:
        """A hard goal waits for others. One that ends an attempt goes early next time."""
        states, effort = self.states, fuel // 4
        reached: list[int] = []
        plan: list[int] = []
        places = self._places(form)
        while not states.is_goal(state):
            options = self._agenda.after(reached)
            self._random.shuffle(options)
            options.sort(
                key=lambda x: (not states.holds(x, state, {}), places[x] or -self._blame[x])
            )
            for goal in options:
                before = self.kernels.spent
                if states.holds(goal, state, {}):
                    actions: list[int] | None = []
                else:
                    actions = self._search(state, [*reached, goal], form, effort, earlier=plan)
                if actions is None and reached and self._random.random() < 0.5:
                    # The goals reached so far may be in the way. Those undone are taken up again.
                    fuel -= self.kernels.spent - before
                    before = self.kernels.spent
                    if fuel > 0:
                        actions = self._search(state, [goal], form, effort, earlier=plan)
                if actions is not None:
                    plan += actions
                    for action in actions:
                        state = states.after(action, state, {})
                    reached = [x for x in (*reached, goal) if states.holds(x, state, {})]
                    break
                fuel -= self.kernels.spent - before
                if fuel <= 0:
                    self._blame[goal] += 1
                    return None
            else:
                effort *= 2
        return plan

    def _places(self, form: Form) -> Counter[int]:
        """For a timed search, mostly an order of the goals: about from near to far, or back."""
        random, levels = self._random, self._analysis.levels
        sign, noise = random.choice((1, 1, -1, 0)) * form.timed, random.random() / 2
        goals = [goal for goal in self.states.task.goal if 0 <= goal < len(levels) and sign]
        goals.sort(key=lambda goal: sign * levels[goal] * (1 + noise * random.random()))
        return Counter({goal: place for place, goal in enumerate(goals, -len(goals))})

    def _search(
        self,
        start: int,
        goal: Sequence[int],
        form: Form,
        budget: int,
        bound: int = UNBOUNDED,
        earlier: Sequence[int] = (),
    ) -> list[int] | None:
        actions, exhausted, self.full = self.kernels.search(
            start, goal, form, budget, bound, earlier
        )
        self.hopeless |= exhausted and start == self.states.init and bound == UNBOUNDED
        return actions
