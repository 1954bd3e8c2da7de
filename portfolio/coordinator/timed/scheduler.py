"""Decide which members of a timed task run. It does no I/O and reads no clock.

Each member has a worker, and a clock that runs while it has a core: the faster, the smaller its
share. The cores go to the members whose clocks are behind. One that is not yet due gets only a
core that would otherwise be idle. Those that are still left go to copies with other seeds.
"""

from collections.abc import Iterator, Sequence

from portfolio.coordinator.policy import POLICY, Policy
from portfolio.coordinator.roster import Allotment, Roster
from portfolio.coordinator.timed.ledger import TimedLedger
from portfolio.members import certifies, kind_of
from portfolio.members.kind import Standing
from portfolio.protocol import Member, Order, TimedNews

#: What a share of 0 counts as, so that such a member too has its turn in the end.
LEAST_SHARE = 0.001


class TimedScheduler(Roster):
    def __init__(
        self,
        members: Sequence[Member],
        ledger: TimedLedger,
        first_worker: int = 1,
        policy: Policy = POLICY,
    ) -> None:
        super().__init__(members, first_worker, policy)
        self.ledger = ledger
        self._now = 0.0
        self._copies = 1 << 30  # the most that may run. It falls when memory runs short.
        self._used = {member.name: 0.0 for member in members}
        self._clocks: dict[str, float] = {}  # of those that are due

    @property
    def exhausted(self) -> bool:
        return not any(map(self._useful, self.members))

    def decide(self, now: float, cores: int, memory: int) -> list[Order]:
        self._account(now)
        useful = list(filter(self._useful, self.members))
        spent = [w.number for w in self.workers.values() if w.member not in useful]
        orders: list[Order] = [self.stop(number) for number in spent]
        allotment = self._allot(cores)
        orders += self._pause_or_resume(allotment)
        for member, copy in self._missing(allotment):
            orders.append(self._start(member, copy, self.ledger.certify, memory))
        return [*orders, *self._news()]

    def evict(self, number: int) -> None:
        if self.workers[number].copy:
            del self.workers[number]
            self._copies = sum(bool(worker.copy) for worker in self.workers.values())
        else:
            self._copies = 0
            self.retire(number)

    def _useful(self, member: Member) -> bool:
        if self.ledger.settled:  # Only the proof is missing.
            return certifies(member)
        return kind_of(member).outlasts_plan or self.ledger.plan is None

    def _account(self, now: float) -> None:
        passed, self._now = now - self._now, now
        for member in (w.member for w in self.workers.values() if w.running and not w.copy):
            self._used[member.name] += passed
            if member.name in self._clocks:
                self._clocks[member.name] += passed / self._share(member)

    def _allot(self, cores: int) -> Allotment:
        useful, clocks = list(filter(self._useful, self.members)), self._clocks
        # A latecomer joins level with the others, and is owed nothing for the time before.
        level = min((clocks[m.name] for m in useful if m.name in clocks), default=0.0)
        for member in useful:
            if member.after <= self._now or kind_of(member).urgent(self._standing(member)):
                clocks.setdefault(member.name, level)
        running = {worker.member.name for worker in self.workers.values() if worker.running}
        turn = self.policy.turn + self._now * self.policy.turn_growth

        def rank(member: Member) -> tuple[bool, float]:
            if member.name not in clocks:
                return True, member.after
            lead = turn / self._share(member) if member.name in running else 0.0
            return False, clocks[member.name] - lead

        allotment = {(member.name, 0): member for member in sorted(useful, key=rank)[:cores]}
        lucky = [member for member in useful if kind_of(member).varies]
        if lucky and self._now >= self.policy.copies_after:
            for number in range(min(cores - len(allotment), self._copies)):
                copy, place = divmod(number, len(lucky))
                allotment[lucky[place].name, 1 + copy] = lucky[place]
        return allotment

    def _share(self, member: Member) -> float:
        return max(LEAST_SHARE, kind_of(member).share(member, self._standing(member)))

    def _standing(self, member: Member) -> Standing:
        ledger = self.ledger
        return Standing(
            floor=0,
            has_plan=ledger.plan is not None,
            hopeless=ledger.hopeless,
            gap=ledger.gap != 0,
            leading=ledger.said_by == member.name,
            lagging=False,
            used=self._used[member.name],
        )

    def _news(self) -> Iterator[TimedNews]:
        for worker in self.workers.values():
            news = TimedNews(worker.number, self.ledger.bound, self.ledger.plan)
            if worker.running and news != worker.told:
                worker.told = news
                yield news
