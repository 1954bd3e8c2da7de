"""Decide who runs, and on which query. It does no I/O and reads no clock.

A member that has had less than its `share` of the job's time gets a core. The other cores go to
the queried members that have been fastest, in several copies if there is room. A worker without a
core is paused, and keeps what it has learnt.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import heapify, heapreplace
from math import inf

from portfolio.coordinator.horizons import Ascent, next_horizon, open_horizons
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.pace import Pace
from portfolio.coordinator.policy import POLICY, Policy
from portfolio.coordinator.roster import Allotment, Roster, Worker
from portfolio.coordinator.shares import Shares
from portfolio.coordinator.teams import Teams
from portfolio.members import certifies, kind_of
from portfolio.protocol import Attempt, Member, News, Order, Query


class Scheduler(Roster):
    def __init__(
        self,
        members: Sequence[Member],
        ledger: Ledger,
        first_worker: int = 1,
        policy: Policy = POLICY,
    ) -> None:
        super().__init__(members, first_worker, policy)
        self.ledger = ledger
        #: The most queried workers that may exist. It falls when memory runs short.
        self.room = 1 << 30
        self.teams = Teams(ledger, policy)
        self._ascents = {
            m.name: Ascent(m, ledger, policy) for m in members if kind_of(m).cooperative
        }
        self._pace = Pace()
        self.shares = Shares(members, ledger, policy)
        self._cores = 0
        #: The cores that members with threads have beyond their first.
        self._extra: Counter[str] = Counter()

    @property
    def exhausted(self) -> bool:
        """Whether no member is left that could close the job."""
        return not any(
            certifies(member) or (kind_of(member).refutes and not self.ledger.certify)
            for member in self.members
            if self._useful(member)
        )

    def decide(self, now: float, cores: int, memory: int) -> list[Order]:
        self._account(now)
        self._cores = cores
        orders: list[Order] = [self.stop(w.number) for w in self._all() if self._is_spent(w)]
        allotment = self._allot(cores)
        orders += self._pause_or_resume(allotment)
        orders += self._start_missing(allotment, memory)
        orders += self._attempts()
        orders += self._team_attempts()
        orders += self._news()
        return orders

    def answered(self, number: int, query: Query, refuted: bool, now: float) -> None:
        self._account(now)
        worker, policy = self.workers[number], self.policy
        if refuted and not worker.kind.queried:
            self.shares.climbed(worker.member, query.horizon)
        elif refuted:
            self.shares.refuted(query.horizon)
        if worker.horizon != query.horizon:
            return
        if refuted and worker.kind.cooperative:
            team = [w for w in self._team(worker.member) if w.horizon == query.horizon]
            self._ascents[worker.member.name].refuted(query.horizon, sum(w.spent for w in team))
        worker.query = None
        if refuted and not worker.kind.cooperative:
            self._pace.record(worker.member.name, query.horizon, worker.spent)
            for other in self.workers.values():
                long = other.spent > worker.spent * policy.overtaken
                if long and other.horizon is not None and other.horizon <= query.horizon:
                    need = other.spent * policy.overtaken_need
                    self._pace.record(other.member.name, other.horizon, need)

    def afford(self, memory: int, host: int) -> None:
        """Start no more workers than can fit beside a host of this size."""
        self.room = max(1, int((memory - host) / (1 + host * self.policy.worker_memory)))

    def evict(self, number: int) -> None:
        worker = self.workers[number]
        rest = [w.member for w in self._queried() if w is not worker]
        if worker.kind.queried:
            self.room = len(rest) or 1
        needed = self.ledger.certify and certifies(worker.member) and not any(map(certifies, rest))
        if worker.member in rest or (needed and worker.kind.queried):
            del self.workers[number]
        else:
            self.retire(number)

    def _all(self) -> list[Worker]:
        return list(self.workers.values())

    def _queried(self) -> list[Worker]:
        return [worker for worker in self.workers.values() if worker.kind.queried]

    def _team(self, member: Member) -> list[Worker]:
        return [w for w in self.workers.values() if w.member is member and w.running]

    def _account(self, now: float) -> None:
        running = [worker for worker in self.workers.values() if worker.running]
        for worker in running:
            worker.spent += now - self.shares.now
        cores = [w.member for w in running for _ in range(1 + self._extra[w.member.name])]
        self.shares.advance(now, self.members, cores, self._cores)

    def _useful(self, member: Member) -> bool:
        kind, ledger = kind_of(member), self.ledger
        if not kind.outlasts_plan:
            return ledger.plan is None
        return bool(open_horizons(member, ledger))

    def _is_spent(self, worker: Worker) -> bool:
        """Whether its member is of no more use, a team has its core for good, or it is stuck in a
        query that is of no use."""
        member = worker.member
        if not self._useful(member) or member not in self.members:
            return True
        outdone = worker.kind.queried and not (
            worker.running or worker.kind.cooperative or member.share
        )
        if outdone and any(other.kind.cooperative for other in self.workers.values()):
            return True
        return bool(worker.query and self._idle(worker)) and not worker.kind.interruptible(member)

    def _idle(self, worker: Worker) -> bool:
        """Whether it has no query whose answer would help."""
        horizons = open_horizons(worker.member, self.ledger)
        return worker.query is None or worker.query.horizon not in horizons

    def _allot(self, cores: int) -> Allotment:
        useful = [member for member in self.members if self._useful(member)]
        queried = [member for member in useful if kind_of(member).queried]
        workers = {(w.member.name, w.copy): w for w in self.workers.values()}

        def owed(member: Member) -> float:
            first = workers.get((member.name, 0))
            return self.shares.owed(member, running=bool(first and first.running))

        due = [m for m in useful if not queried or (m.share and owed(m) > 0)]
        if len(queried) > self.room:  # Taking turns would mean building formulas again and again.
            due = [member for member in due if member not in queried]
        due.sort(key=owed, reverse=True)
        solving = any(worker.running for worker in self._queried())
        kept = cores > 1 and bool(queried) and (cores > 2 or not self.shares.outrun(solving))
        allotment = {(m.name, 0): m for m in due[: cores - kept]}
        self._extra = self._spread(due, cores - kept - len(allotment), alone=not queried)
        cores -= self._extra.total()
        count = min(cores, self.room + sum(m not in queried for m in allotment.values()))

        awake = [member for member in queried if self.shares.started(member)]
        if teams := [member for member in queried if kind_of(member).cooperative]:
            if any(member in awake for member in teams) or len(teams) == len(queried):
                awake = teams
            elif self.shares.now < self.policy.tiny:
                count = min(count, len(allotment) + len(awake))
        elif cores > self.policy.copies_before_latecomer * len(awake):
            awake = queried

        def bid(place: int, copy: int) -> tuple[float, int, int]:
            member = awake[place]
            return self._cost(member, copy, workers.get((member.name, copy))), place, copy

        queue = [bid(place, 0) for place in range(len(awake))]
        heapify(queue)
        while queue and len(allotment) < count:
            _, place, copy = queue[0]
            allotment[awake[place].name, copy] = awake[place]
            heapreplace(queue, bid(place, copy + 1))
        return allotment

    def _spread(self, due: Sequence[Member], free: int, alone: bool) -> Counter[str]:
        """More cores for members with threads: by their shares, or all if no SAT member is left."""
        extra: Counter[str] = Counter()
        shares = self.shares
        for member in due:
            wanted = shares.most_threads(member) if alone else shares.threads[member.name]
            extra[member.name] = min(wanted - 1, free - extra.total())
        return extra

    def _cost(self, member: Member, copy: int, worker: Worker | None) -> float:
        policy = self.policy
        if kind_of(member).cooperative:
            return copy
        cost = self._pace.cost(member.name, policy.untried if member.after else 1.0)
        cost *= policy.copy ** min(copy, 1000)
        if self.ledger.certify and not certifies(member):
            cost *= policy.unproved if self.room > 1 else inf
        if worker:
            cost /= policy.incumbent
            if worker.query and not self._idle(worker):
                cost /= policy.busy ** (1 + (worker.query.horizon <= self.ledger.floor))
        return cost

    def _start_missing(self, allotment: Allotment, memory: int) -> Iterator[Order]:
        for member, copy in self._missing(allotment):
            if kind_of(member).queried and len(queried := self._queried()) >= self.room:
                yield self.stop(next(w.number for w in queried if not w.running))
            yield self._start(member, copy, self.ledger.certify, memory)

    def _attempts(self) -> Iterator[Attempt]:
        running = [w for w in self._queried() if w.running and not w.kind.cooperative]
        taken = Counter(w.query.horizon for w in running if w.query)
        for worker in filter(self._idle, running):
            query = Query(next_horizon(worker.member, self.ledger, taken, self.policy))
            worker.query, worker.spent = query, 0.0
            taken[query.horizon] += 1
            yield Attempt(worker.number, query)

    def _team_attempts(self) -> Iterator[Attempt]:
        for member in self.members:
            if not (kind_of(member).cooperative and (team := self._team(member))):
                continue
            waited = max(w.spent * (not self._idle(w)) for w in team)
            horizons = self._ascents[member.name].horizons(len(team), waited)
            for worker, query in zip(team, self.teams.queries([w.query for w in team], horizons)):
                if query != worker.query:
                    worker.spent *= query.horizon == worker.horizon
                    worker.query = query
                    yield Attempt(worker.number, query)

    def _news(self) -> Iterator[News]:
        ledger = self.ledger
        known = ledger.floor, ledger.lower_bound, ledger.ceiling, ledger.plan and ledger.plan.steps
        listening = [w for w in self.workers.values() if w.kind.listens and w.running]
        teams = Counter((w.member.name, w.horizon) for w in listening)
        for worker in listening:
            name = worker.member.name
            news = News(worker.number, *known, teams[name, worker.horizon], 1 + self._extra[name])
            if news != worker.told:
                worker.told = news
                yield news
