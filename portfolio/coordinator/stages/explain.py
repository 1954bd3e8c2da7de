"""The stage after the answer is known: find a minimal set of goals that forces it.

Each member here is a method of answering whether some goals can be reached together. A SAT worker
answers one question after another. A search gets a new worker for each.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from portfolio.coordinator.allotter import Claim
from portfolio.coordinator.bounds import Value
from portfolio.coordinator.conflicts import Conflicts
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.objectives import STEPS
from portfolio.coordinator.stages.stage import Stage, Worker
from portfolio.explain.events import Conflict, GoalSet, Reached, Survey
from portfolio.members import kind_of
from portfolio.protocol import Attempt, Member, Query, Retired, Start
from portfolio.solvers import SOLVERS

#: These can leave a question, and tell which assumptions a refutation used.
_WITH_CORES = [
    name for name, x in SOLVERS.items() if x.prefix and x.incremental and x.stops != "never"
]
#: It does no search of its own: it lists the goals, and asks SAT where there is a horizon.
_FIRST = "explain"
_COUNTING = Member("counting", "counting")
_FOR_ANY_HORIZON = Member("greedy", "greedy"), Member("exhaustive", "exhaustive")
#: The least seconds for a question's first turn. Each further turn is twice as long.
_LEAST_TURN = 0.2
#: A search's turns are so many times as long, since it loses all that it has done when it is ended.
_SEARCH_TURNS = 4
#: The least seconds for the only turn of `counting`, which has libraries to load.
_COUNTING_TURN = 2.0


class Explain(Stage):
    phase = "explaining"
    reports_trouble = False

    def __init__(
        self, members: Sequence[Member], findings: Findings, spent: float, minimise: bool
    ) -> None:
        """`members` have found the answer in `spent` seconds. Without `minimise`, it only looks for
        a goal that conflicts all alone."""
        answer, in_steps = findings.answer, findings.objective is STEPS
        self.known: Conflicts | None = None
        self._minimise = minimise
        self._first_turn = max(_LEAST_TURN, spent / 2)
        #: The goals are asked for within so many steps, or before this time, or else at all.
        self._horizon: Value = answer.bound - 1 if in_steps else answer.bound
        if answer.unsolvable:
            self._horizon = None
        self._by_sat = in_steps and self._horizon is not None
        self._plan: dict[str, Any] = {"plan": answer.plan}
        if in_steps:
            self._plan = {"steps": answer.plan.steps if answer.plan else None}

        # The searches that closed this job are the best bet for the same task with fewer goals.
        winners = [m for m in members if m.name in (answer.proved_by, answer.found_by)]
        searches = [member for member in winners if not kind_of(member).queried]
        if not in_steps:
            searches += [member for member in members if member.strategy != "downward"]
        elif answer.unsolvable:
            searches += _FOR_ANY_HORIZON
        self._searches = {f"explain-{m.kind}": m for m in searches}
        self._counter = None
        if self._by_sat and not findings.reason and "explain-counting" not in self._searches:
            self._counter = "explain-counting"  # It may give a reason for the conflict.
            self._searches[self._counter] = _COUNTING
        able = (m.solver for m in (*winners, *members) if kind_of(m).queried)
        solver = next((name for name in able if name in _WITH_CORES), Member("").solver)
        methods = _FIRST, *self._searches
        self.members = [Member(name, "explain", solver=solver) for name in methods]

        self._turns: Counter[tuple[str, GoalSet]] = Counter()  # that each question has had
        self._settled: set[tuple[str, GoalSet]] = set()  # answered, or given up
        self._answers: Counter[str] = Counter()
        self._answered: set[int] = set()  # the workers of searches that have nothing more to say

    def finished(self, now: float) -> bool:
        """Whether no question is left that a method could answer."""
        return self.known is not None and not any(self._questions(m.name) for m in self.members)

    def can_finish(self, members: Sequence[Member]) -> bool:
        if self.known is None:
            return any(member.name == _FIRST for member in members)
        return any(self._questions(member.name) for member in members)

    def claims(self, members: Sequence[Member], used: dict[str, float], now: float) -> list[Claim]:
        """A method's share is its part of the answers so far."""
        if self.known is None:
            return [Claim(_FIRST, 1.0, 0.0)]
        claims = []
        for name in (member.name for member in members):
            if count := len(self._questions(name)):
                share = (1 + self._answers[name]) / (1 + self._answers.total())
                claims.append(Claim(name, share, used[name], cores=count, overhead=1.0))
        return claims

    def _questions(self, method: str) -> list[GoalSet]:
        """Those that the method should take, the most promising first."""
        known = self.known
        if known is None or (method == _FIRST and not self._by_sat):
            return []
        if method == self._counter:
            questions = [] if known.reason else [known.survey.conflict]
        else:
            questions = known.questions() if self._minimise else []
            if self._horizon is None:
                questions = list(dict.fromkeys(known.singles() + questions))
        return [goals for goals in questions if (method, goals) not in self._settled]

    def start(self, worker: Worker) -> Start:
        search = self._searches.get(worker.member.name)
        settings = {"horizon": self._horizon, "survey": self.known is None, "search": search}
        member = worker.member._replace(settings=settings | self._plan)
        return Start(worker.number, member, False, worker.memory, worker.copy)

    def is_spent(self, worker: Worker) -> bool:
        """Whether a search has answered, or is to leave its question for a better one."""
        if worker.member.name == _FIRST or worker.query is None:
            return False
        return worker.number in self._answered or not self._stays(worker, ())

    def instruct(self, running: Sequence[Worker]) -> Iterator[Attempt]:
        for worker in running:
            mates = [w for w in running if w is not worker and w.member is worker.member]
            taken = [_goals(mate) for mate in mates if mate.query]
            if worker.query and (worker.member.name != _FIRST or self._stays(worker, taken)):
                continue
            if goals := self._best(worker.member.name, taken):
                horizon = self._horizon if self._by_sat else 0
                worker.query, worker.spent = Query(horizon, tuple(sorted(goals))), 0.0
                yield Attempt(worker.number, worker.query)

    def _stays(self, worker: Worker, taken: Sequence[GoalSet]) -> bool:
        """Whether it goes on with its question. At the end of its turn, only the best does."""
        assert self.known
        method, goals = worker.member.name, _goals(worker)
        turn = self._first_turn * (1 if method == _FIRST else _SEARCH_TURNS)
        if method == self._counter:
            if worker.spent > max(turn, _COUNTING_TURN):
                self._settled.add((method, goals))
            return bool(self._questions(method))
        still_open = goals < self.known.core and not self.known.reachable(goals)
        if not still_open or (method, goals) in self._settled:
            return False
        if worker.spent < turn * 2 ** self._turns[method, goals]:
            return True
        self._turns[method, goals] += 1
        worker.spent = 0.0
        return self._best(method, taken) == goals

    def _best(self, method: str, taken: Sequence[GoalSet]) -> GoalSet | None:
        """The k-th most promising question gets about 1/k of the time that the first does."""
        ranks = {goals: rank for rank, goals in enumerate(self._questions(method), 1)}
        free = [goals for goals in ranks if goals not in taken]
        return min(free, key=lambda goals: ranks[goals] << self._turns[method, goals], default=None)

    def retires_member(self, worker: Worker, event: Retired) -> bool:
        if worker.member.name == _FIRST or worker.query is None or event.limit:
            return True
        self._settled.add((worker.member.name, _goals(worker)))
        return False

    def hear(self, worker: Worker, event: object, used: float, now: float) -> str | None:
        if isinstance(event, Survey):
            self.known = self.known or Conflicts(event)
        if not (isinstance(event, Reached | Conflict) and self.known):
            return None
        self._answers[worker.member.name] += 1
        self._settled.add((worker.member.name, event.asked))
        if worker.member.name != _FIRST:
            self._answered.add(worker.number)
        if isinstance(event, Reached):
            self.known.reach(event.goals)
            return "plan"
        self.known.conflict(event.goals, event.reason, event.assumes)
        return "refuted"


def _goals(worker: Worker) -> GoalSet:
    return frozenset(worker.query.goals or ()) if worker.query else frozenset()
