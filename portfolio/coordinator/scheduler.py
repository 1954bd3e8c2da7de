"""Decide who runs, and on which horizon. It does no I/O and reads no clock.

Each core is a seat. A member that has had less than its `share` of the job's time takes one. The
other seats go to the SAT members that have been fastest, in several copies if there is room.
A worker without a seat is paused, and keeps what it has learnt.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import heapify, heapreplace
from math import inf

from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.pace import Climb, Pace
from portfolio.encodings import ENCODINGS
from portfolio.protocol import Attempt, Member, Order, Signal, Start
from portfolio.solvers import SOLVERS

COPY = 1.6  # how much less a further copy of a member is worth
INCUMBENT = 1.3  # how much better a member must look to take the seat of an idle worker
BUSY = 4.0  # and of one that is in the middle of a horizon
UNTRIED = 0.7  # the cost of a member that joins late, until its pace is known
UNPROVED = 3.0  # how much less a member without proofs is worth to a certified job
HIGHER = 1.3  # how much less the next horizon is worth
LAGGING = 16  # how much less a search gets while it is unlikely to catch up
RUNAWAY = 256  # a floor that suggests that no plan exists
RESTARTS = 3  # of a member whose workers crash


def can_prove(member: Member) -> bool:
    if member.kind != "sat":
        return member.kind == "exhaustive"
    return ENCODINGS[member.encoding].certifiable and SOLVERS[member.solver].proof is not None


class Worker:
    def __init__(self, number: int, member: Member, copy: int) -> None:
        self.number = number
        self.member = member
        self.copy = copy
        self.running = True
        self.horizon: int | None = None
        self.spent = 0.0  # on that horizon


class Scheduler:
    def __init__(self, members: Sequence[Member], ledger: Ledger, first_worker: int = 1) -> None:
        self.members = list(members)
        self.ledger = ledger
        self.workers: dict[int, Worker] = {}
        self.next_worker = first_worker
        #: The most SAT workers that may exist. It falls when memory runs short.
        self.room = 1 << 30
        self.pace = Pace()
        self._now = 0.0
        self._used = dict.fromkeys((member.name for member in members), 0.0)
        self._earned = dict(self._used)
        self._climbs = {member.name: Climb() for member in members}
        self._starts = {member.name: member.after for member in members}
        self._crashes: Counter[str] = Counter()
        self._cores = 0

    @property
    def exhausted(self) -> bool:
        """Whether no member is left that could close the job."""
        return not any(
            member.kind != "greedy" and (can_prove(member) or not self.ledger.certify)
            for member in self.members
            if self._useful(member)
        )

    def decide(self, now: float, cores: int, memory: int) -> list[Order]:
        """`now` counts the seconds in which the job has had cores."""
        self._account(now)
        self._cores = cores
        orders: list[Order] = []
        for worker in list(self.workers.values()):
            if self._is_spent(worker):
                orders.append(self.stop(worker.number))
        seats = self._seats(cores)
        for worker in list(self.workers.values()):
            running = (worker.member.name, worker.copy) in seats
            if running != worker.running:
                orders.append(Signal(worker.number, "resume" if running else "pause"))
                worker.running = running
            seats.pop((worker.member.name, worker.copy), None)
        for (_, copy), member in seats.items():
            solving = [w for w in self.workers.values() if w.member.kind == "sat"]
            if member.kind == "sat" and len(solving) >= self.room:
                orders.append(self.stop(next(w.number for w in solving if not w.running)))
            number, self.next_worker = self.next_worker, self.next_worker + 1
            self.workers[number] = Worker(number, member, copy)
            prove = self.ledger.certify and can_prove(member)
            orders.append(Start(number, member, prove, memory, copy))
        return orders + list(self._attempts())

    def answered(self, number: int, horizon: int, refuted: bool, now: float) -> None:
        self._account(now)
        worker = self.workers[number]
        if worker.horizon != horizon:
            return
        if refuted:
            self.pace.record(worker.member.name, horizon, worker.spent)
            for other in self.workers.values():
                # It was overtaken after as much time, so it would have needed more.
                behind = other.horizon is not None and other.horizon <= horizon
                if behind and other is not worker and other.spent > worker.spent * 0.7:
                    self.pace.record(other.member.name, other.horizon or 0, other.spent * 1.5)
        worker.horizon = None

    def advanced(self, number: int, horizon: int, now: float) -> None:
        """A search has finished with this many steps."""
        self._account(now)
        name = self.workers[number].member.name
        self._climbs[name].record(horizon, self._used[name])

    def stop(self, number: int) -> Signal:
        del self.workers[number]
        return Signal(number, "kill")

    def shed(self, number: int) -> None:
        """The worker was killed for its memory. No other takes its place."""
        worker = self.workers[number]
        others = [w for w in self.workers.values() if w is not worker and w.member.kind == "sat"]
        if worker.member.kind == "sat":
            self.room = len(others) or 1
        rest = [w.member for w in others]
        needed = self.ledger.certify and can_prove(worker.member) and not any(map(can_prove, rest))
        if worker.member in rest or (needed and worker.member.kind == "sat"):
            del self.workers[number]
        else:
            self.retire(number)

    def retire(self, number: int) -> None:
        """The worker has ended, and its member has nothing more to give."""
        member = self.workers.pop(number).member
        self.members = [other for other in self.members if other.name != member.name]

    def crashed(self, number: int, blame: bool = True) -> bool:
        """Whether the worker will be replaced."""
        name = self.workers[number].member.name
        self._crashes[name] += blame
        if self._crashes[name] > RESTARTS:
            self.retire(number)
            return False
        del self.workers[number]
        return True

    def _account(self, now: float) -> None:
        passed, self._now = now - self._now, now
        for worker in self.workers.values():
            if worker.running:
                worker.spent += passed
                self._used[worker.member.name] += passed
        for member in self.members:
            if member.kind == "exhaustive" and (
                self.ledger.hopeless or self.ledger.floor > RUNAWAY
            ):
                self._starts[member.name] = min(self._starts[member.name], now)
            earning = min(passed, now - self._starts[member.name])
            if earning > 0:
                self._earned[member.name] += earning * min(1.0, self._share(member) * self._cores)

    def _share(self, member: Member) -> float:
        if member.kind == "greedy" and self.ledger.plan:
            return member.share / 8  # The first plan is worth much more than a shorter one.
        if member.kind == "exhaustive" and self.ledger.hopeless:
            return 1.0
        if member.kind in ("breadth", "lmcut"):
            used = self._used[member.name]
            if self._climbs[member.name].time_to(self.ledger.floor - 1, used) > 0.3 + 3 * self._now:
                return member.share / LAGGING
        return member.share

    def _open(self, member: Member) -> range:
        """The horizons at which an answer from this member would help."""
        ledger = self.ledger
        unproved = ledger.lower_bound < ledger.floor and can_prove(member)
        ceiling = 1 << 30 if ledger.ceiling is None else ledger.ceiling
        return range(min(ledger.floor, ceiling) - unproved, ceiling)

    def _useful(self, member: Member) -> bool:
        ledger = self.ledger
        if member.kind == "sat":
            return bool(self._open(member))
        if member.kind == "exhaustive":
            return ledger.plan is None
        return ledger.ceiling is None or ledger.floor < ledger.ceiling

    def _is_spent(self, worker: Worker) -> bool:
        """Whether its member is of no more use, or it is stuck in a call that is of none."""
        member = worker.member
        if not self._useful(member) or member not in self.members:
            return True
        stale = worker.horizon is not None and worker.horizon not in self._open(member)
        return stale and SOLVERS[member.solver].stops == "never"

    def _seats(self, cores: int) -> dict[tuple[str, int], Member]:
        """The members that should run now, by name and copy."""
        useful = [member for member in self.members if self._useful(member)]
        solvers = [member for member in useful if member.kind == "sat"]
        awake = [member for member in solvers if self._starts[member.name] <= self._now]
        if cores > 2 * len(awake):
            awake = solvers  # Another solver is worth more than a third copy.
        workers = {(w.member.name, w.copy): w for w in self.workers.values()}
        running = {key for key, worker in workers.items() if worker.running}
        # Turns lengthen as the job goes on, since each switch cools the caches.
        turn = 0.02 + self._now / 40

        def owed(member: Member) -> float:
            grace = turn if (member.name, 0) in running else 0.0
            return self._earned[member.name] - self._used[member.name] + grace

        due = [m for m in useful if not solvers or (m.share and owed(m) > 0)]
        if len(solvers) > self.room:  # Taking turns would mean building formulas again and again.
            due = [member for member in due if member.kind != "sat"]
        due.sort(key=owed, reverse=True)
        seats = {(m.name, 0): m for m in due[: cores - (cores > 1 and bool(solvers))]}
        searches = sum(member.kind != "sat" for member in seats.values())
        count = min(cores, searches + self.room)

        def cost(member: Member, copy: int) -> float:
            value = self.pace.cost(member.name, UNTRIED if member.after else 1.0) * COPY**copy
            if self.ledger.certify and not can_prove(member):
                value *= UNPROVED if self.room > 1 else inf
            if worker := workers.get((member.name, copy)):
                value /= INCUMBENT
                if worker.horizon is not None and worker.horizon in self._open(member):
                    value /= BUSY ** (1 + (worker.horizon <= self.ledger.floor))
            return value

        queue = [(cost(member, 0), place, 0) for place, member in enumerate(awake)]
        heapify(queue)
        while queue and len(seats) < count:
            _, place, copy = queue[0]
            seats[awake[place].name, copy] = awake[place]
            heapreplace(queue, (cost(awake[place], copy + 1), place, copy + 1))
        return seats

    def _attempts(self) -> Iterator[Attempt]:
        workers = [w for w in self.workers.values() if w.running and w.member.kind == "sat"]
        taken = Counter(w.horizon for w in workers if w.horizon is not None)
        for worker in workers:
            horizons = self._open(worker.member)
            if worker.horizon is None or worker.horizon not in horizons:
                worker.horizon, worker.spent = self._horizon(worker.member, horizons, taken), 0.0
                taken[worker.horizon] += 1
                yield Attempt(worker.number, worker.horizon)

    def _horizon(self, member: Member, horizons: range, taken: Counter[int]) -> int:
        if member.strategy == "upward":
            return horizons[0]
        if member.strategy == "downward":
            # Until there is a plan to go down from, look for one at twice the lower bound.
            return horizons[-1] if self.ledger.plan else horizons[: horizons[0] + 2][-1]
        near = horizons[: len(self.workers) + 1]
        return min(near, key=lambda h: (taken[h] + 1) * HIGHER ** (h - horizons[0]))
