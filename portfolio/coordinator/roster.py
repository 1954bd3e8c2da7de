"""The members that are left and their workers: what every scheduler of a search keeps."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence

from portfolio.coordinator.policy import Policy
from portfolio.members import certifies, kind_of
from portfolio.protocol import Member, News, Order, Query, Signal, Start, TimedNews

#: The members that should run, by name and copy.
Allotment = dict[tuple[str, int], Member]


class Worker:
    def __init__(self, number: int, member: Member, copy: int) -> None:
        self.number = number
        self.member = member
        self.kind = kind_of(member)
        self.copy = copy
        self.running = True
        self.query: Query | None = None
        self.spent = 0.0  # on that query
        self.told: News | TimedNews | None = None

    @property
    def horizon(self) -> int | None:
        return self.query.horizon if self.query else None


class Roster(ABC):
    def __init__(self, members: Sequence[Member], first_worker: int, policy: Policy) -> None:
        self.members = list(members)
        self.policy = policy
        self.workers: dict[int, Worker] = {}
        self.next_worker = first_worker
        self._crashes: Counter[str] = Counter()

    @abstractmethod
    def decide(self, now: float, cores: int, memory: int) -> list[Order]:
        """`now` counts the seconds in which the job has had cores."""

    def stop(self, number: int) -> Signal:
        del self.workers[number]
        return Signal(number, "kill")

    def evict(self, number: int) -> None:
        """The worker was killed for its memory. No other takes its place."""
        self.retire(number)

    def retire(self, number: int) -> None:
        """The worker has ended, and its member has nothing more to give."""
        member = self.workers.pop(number).member
        self.members = [other for other in self.members if other.name != member.name]

    def crashed(self, number: int, blame: bool = True) -> bool:
        """Whether the worker will be replaced."""
        name = self.workers[number].member.name
        self._crashes[name] += blame
        if self._crashes[name] > self.policy.restarts:
            self.retire(number)
            return False
        del self.workers[number]
        return True

    def _start(self, member: Member, copy: int, certify: bool, memory: int) -> Start:
        number, self.next_worker = self.next_worker, self.next_worker + 1
        self.workers[number] = Worker(number, member, copy)
        return Start(number, member, certify and certifies(member), memory, copy)

    def _missing(self, allotment: Allotment) -> list[tuple[Member, int]]:
        present = {(worker.member.name, worker.copy) for worker in self.workers.values()}
        return [(member, key[1]) for key, member in allotment.items() if key not in present]

    def _pause_or_resume(self, allotment: Allotment) -> Iterator[Signal]:
        for worker in self.workers.values():
            if worker.running != ((worker.member.name, worker.copy) in allotment):
                worker.running = not worker.running
                yield Signal(worker.number, "resume" if worker.running else "pause")
