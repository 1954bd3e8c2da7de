"""What a stage of a job tells the pool that runs its workers. A stage does no I/O."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from portfolio.coordinator.allotter import Claim
from portfolio.members import kind_of
from portfolio.members.kind import Kind
from portfolio.protocol import Member, Order, Query, Retired, Start


@dataclass
class Worker:
    number: int
    member: Member
    #: Its place among its member's workers, which is also its seed.
    copy: int
    #: The job's memory when it started, which it has made its plans for.
    memory: int
    #: Its cores: none while it is paused, and several if it has threads.
    cores: int = 1
    #: When it last got a core, by the job's clock.
    since: float = 0.0
    query: Query | None = None
    spent: float = 0.0  # core seconds on that query
    told: Order | None = None  # the last news

    @property
    def kind(self) -> Kind:
        return kind_of(self.member)

    @property
    def horizon(self) -> int | None:
        return self.query.horizon if self.query else None

    def tell(self, news: Order) -> list[Order]:
        """The news, unless it has had it."""
        before, self.told = self.told, news
        return [] if news == before else [news]


class Stage(ABC):
    #: Its name in the job's progress.
    phase: str
    members: Sequence[Member]
    #: Its workers' troubles go into the result's notes.
    reports_trouble = True

    @abstractmethod
    def finished(self, now: float) -> bool:
        """`now` is the time that the stage has had, by the job's clock."""

    @abstractmethod
    def claims(self, members: Sequence[Member], used: dict[str, float], now: float) -> list[Claim]:
        """One for each of these members that is of use now. The others' workers are ended."""

    @abstractmethod
    def hear(self, worker: Worker, event: object, used: float, now: float) -> str | None:
        """Take in an answer from a worker whose member has `used` so many core seconds.

        Returns the outcome for the journal, if this ends the worker's present stretch of work.
        """

    def can_finish(self, members: Sequence[Member]) -> bool:
        """Whether there is a point in going on with only these."""
        return bool(members)

    def is_spent(self, worker: Worker) -> bool:
        """Whether it should make way for a new worker of its member."""
        return False

    def retires_member(self, worker: Worker, event: Retired) -> bool:
        """Whether the worker speaks for its member, and not only for its query."""
        return True

    def is_vital(self, worker: Worker, workers: Sequence[Worker]) -> bool:
        """Whether it is the last to go when memory is short."""
        return False

    def start(self, worker: Worker) -> Order:
        return Start(worker.number, worker.member, False, worker.memory, worker.copy)

    def instruct(self, running: Sequence[Worker]) -> Iterable[Order]:
        """Queries and news for the workers that have a core."""
        return ()
