"""Decide which worker asks about which goals. It does no I/O and reads no clock."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from portfolio.coordinator.conflicts import Conflicts
from portfolio.explain.events import Conflict, GoalSet, Reached, Survey
from portfolio.protocol import Attempt, Exited, Member, Order, Query, Retired, Signal, Start
from portfolio.result import Steps

SAT = ""  # the name of the method that is no member's search
_CRASHES = 3  # after which a method is dropped
_COUNTING = 2.0  # the least seconds for the counter's only turn, as it has libraries to load


class Inquiry(NamedTuple):
    horizon: int | None  # that the goals cannot be reached within; None for any
    steps: Steps | None
    searches: Sequence[Member]  # methods besides SAT, which needs a horizon
    patience: float  # seconds for a question's first turn; each further one is twice as long
    minimise: bool = True  # or only look for a goal that conflicts all alone
    counter: Member | None = None  # gets one turn to give a reason for the conflict
    solvers: Sequence[str] = (Member("").solver,)  # SAT workers take them in turn


class _Turn(NamedTuple):
    method: str
    goals: GoalSet


class ExplainScheduler:
    """A SAT worker answers one question after another. A search gets a worker for each."""

    def __init__(self, inquiry: Inquiry, next_worker: int) -> None:
        self.inquiry = inquiry
        self.next_worker = next_worker
        self.known: Conflicts | None = None
        self.fault = ""  # why a worker last died
        self.workers: dict[int, str] = {}  # the method of each
        self.running: dict[int, tuple[_Turn, float]] = {}  # with the end of the turn
        self._members = {m.name: m for m in (*inquiry.searches, inquiry.counter) if m}
        self._methods = [member.name for member in inquiry.searches]
        self._methods += [SAT] * (inquiry.horizon is not None)
        self._turns: Counter[_Turn] = Counter()
        self._wins: Counter[str] = Counter()
        self._crashes: Counter[str] = Counter()
        self._given_up: set[_Turn] = set()
        self._most = 1 << 30  # workers that fit in memory

    @property
    def finished(self) -> bool:
        """No question is left that a method could answer."""
        return not self._wanted() if self.known else self._crashes[SAT] >= _CRASHES

    def hear(self, event: object) -> None:
        number = getattr(event, "worker", 0)
        if number not in self.workers:
            return
        method, (turn, _) = self.workers[number], self.running.get(number, (None, 0))
        if isinstance(event, Survey):
            self.known = Conflicts(event)
        elif isinstance(event, Reached | Conflict) and self.known:
            if isinstance(event, Reached):
                self.known.reach(event.goals)
            else:
                self.known.conflict(event.goals, event.reason)
            self._wins[method] += 1
            self._given_up.add(_Turn(method, event.asked))
        elif isinstance(event, Retired | Exited):
            del self.workers[number]
            self.running.pop(number, None)
            if isinstance(event, Exited):
                self.fault = event.reason
                self._crashes[method] += 1
            elif method == SAT:
                self._crashes[method] = _CRASHES
            elif turn:
                self._given_up.add(turn)

    def shrink(self) -> bool:
        """Memory is short: do with one worker less from now on, if there is one to spare."""
        self._most = len(self.workers) - 1
        return self._most > 0

    def decide(self, now: float, cores: int, memory: int) -> list[Order]:
        if self.known is None:
            return [self._start(SAT, memory)] if cores and not self.workers else []
        chosen = self._choose(now, min(cores, self._most))
        orders: list[Order] = []
        spare = []  # SAT workers that can take another question
        for number, method in list(self.workers.items()):
            turn, end = self.running.pop(number, (None, 0.0))
            if turn and turn in chosen:
                chosen.remove(turn)
                self.running[number] = turn, end if now < end else self._end(turn, now)
            elif method == SAT and SAT in self._methods:
                spare.append((number, bool(turn) and turn not in self._given_up))
            else:
                orders.append(self._kill(number))
        spare.sort(key=lambda worker: worker[1])
        for turn in chosen:
            if turn.method == SAT and spare:
                number = spare.pop()[0]
            else:
                orders.append(start := self._start(turn.method, memory))
                number = start.worker
            self.running[number] = turn, self._end(turn, now)
            orders.append(Attempt(number, Query(self.inquiry.horizon or 0, (*sorted(turn.goals),))))
        # An idle worker keeps what it has learnt. One that is busy in vain would take a core.
        for number, busy in spare:
            if busy or len(self.workers) > self._most:
                orders.append(self._kill(number))
        return orders

    def _wanted(self) -> list[_Turn]:
        """The best first."""
        known, inquiry = self.known, self.inquiry
        assert known
        questions = known.questions() if inquiry.minimise else []
        if inquiry.horizon is None:
            questions = list(dict.fromkeys(known.singles() + questions))
        methods = sorted(self._methods, key=lambda method: -self._wins[method])
        turns = [_Turn(method, goals) for goals in questions for method in methods]
        if inquiry.counter and not known.reason:
            count = _Turn(inquiry.counter.name, known.survey.conflict)
            turns[1:1] = [count] * (not self._turns[count])
        return [t for t in turns if t not in self._given_up and self._crashes[t.method] < _CRASHES]

    def _choose(self, now: float, cores: int) -> list[_Turn]:
        """Turns go on to their end. The k-th best gets about 1/k of the time that the best does."""
        assert self.known
        self._turns.update(turn for turn, end in self.running.values() if now >= end)
        ranks = {turn: rank for rank, turn in enumerate(self._wanted(), 1)}
        going = [
            turn
            for turn, end in self.running.values()
            if now < end and (turn in ranks or self._still_open(turn))
        ]
        waiting = sorted(ranks, key=lambda turn: ranks[turn] << self._turns[turn])
        return list(dict.fromkeys(going + waiting))[:cores]

    def _still_open(self, turn: _Turn) -> bool:
        assert self.known
        open_ = turn.goals < self.known.core and not self.known.reachable(turn.goals)
        return open_ and turn not in self._given_up

    def _end(self, turn: _Turn, now: float) -> float:
        patience = self.inquiry.patience * (1 << self._turns[turn])
        if turn.method != SAT:
            patience *= 4  # A search that is stopped loses all that it has done.
        if turn.method not in self._methods:
            patience = max(patience, _COUNTING)
        return now + patience

    def _start(self, method: str, memory: int) -> Start:
        number, self.next_worker = self.next_worker, self.next_worker + 1
        copies = sum(other == method for other in self.workers.values())
        self.workers[number] = method
        settings = {
            "horizon": self.inquiry.horizon,
            "steps": self.inquiry.steps,
            "survey": self.known is None,
            "search": self._members.get(method),
        }
        seed, place = divmod(copies, len(self.inquiry.solvers))
        member = Member("explain", "explain", solver=self.inquiry.solvers[place], settings=settings)
        return Start(number, member, False, memory, copies if method != SAT else seed)

    def _kill(self, number: int) -> Signal:
        del self.workers[number]
        return Signal(number, "kill")
