"""What the stages of a job share, and the watch that they all keep on its limits."""

import os
from collections.abc import Callable, Sequence
from time import thread_time
from typing import TYPE_CHECKING, Any

from portfolio.coordinator.checkpoint import snapshot
from portfolio.coordinator.crew import Crew
from portfolio.coordinator.ending import Ended
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.reasons import Reasons
from portfolio.coordinator.request import Request
from portfolio.protocol import Backend, Event, Member, Signal
from portfolio.result import Progress

if TYPE_CHECKING:
    from portfolio.coordinator.timed.ledger import TimedLedger

TICK = 0.05  # seconds between two looks at the limits
FEW, REST = 8, 40  # or, with more than a few processes, so many times as long as a look takes
REPORT = 0.25  # seconds between two reports of progress, if the bounds stand still


class State:
    def __init__(self, request: Request, backend: Backend, folder: str, saved: dict[str, Any]):
        self.request = request
        self.options = request.options
        self.backend = backend
        self.proofs = os.path.join(folder, "proofs")
        self.certificate = os.path.join(folder, "certificate")
        self.on_progress: Callable[[Progress], None] | None = None
        self.on_checkpoint: Callable[[dict[str, Any]], None] | None = None

        self.ledger: Ledger | TimedLedger = request.ledger()
        self.reasons = Reasons(saved.get("reasons", {}))
        self.journal = Journal(saved.get("wall_time", 0.0))
        self.limits = Limits(self.options, saved.get("cpu_time", 0.0))
        self.notes: list[str] = []
        self.certified = self.verified = False

        #: None until the host is ready.
        self.pool: Crew | None = None
        self.members: list[Member] = []  # that fit the task
        self.capacity = (0, 0)
        self.next_look = self._next_report = self.journal.now() + TICK
        self._next_worker: int = saved.get("next_worker", 1)
        self._known: object = None

        # Other threads set these.
        self.share: tuple[int, int] | None = None
        self.stop: str | None = None

    @property
    def next_worker(self) -> int:
        """No worker has had this number, or a higher one."""
        return max(self._next_worker, self.pool.roster.next_worker if self.pool else 0)

    def reserve(self, count: int) -> int:
        """The first of so many numbers for workers."""
        first = self.next_worker
        self._next_worker = first + count
        return first

    def drop_pool(self) -> None:
        self._next_worker, self.pool = self.next_worker, None

    def dismiss(self) -> None:
        """End the search's workers."""
        for number in self.pool.roster.workers if self.pool else ():
            self.backend.send(Signal(number, "kill"))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def allowance(self) -> tuple[int, int]:
        """Cores and memory."""
        cores, memory = self.share or self.capacity
        options = self.options
        if self.share is None:
            return options.cores or cores, options.memory_limit or memory
        return min(cores, options.cores or cores), min(memory, options.memory_limit or memory)

    def wait(self) -> Sequence[Event]:
        """For the stages after the search. Raises `Ended` at the job's limits."""
        self.enforce()
        self.publish()
        return self.backend.receive(TICK)

    def enforce(self) -> None:
        if self.stop:
            raise Ended(self.stop)
        limits, now = self.limits, self.journal.now()
        if now >= self.next_look:
            spent = thread_time()
            self.capacity = self.capacity if self.share else self.backend.capacity()
            limits.record(self.backend.usage())
            rest = REST * (thread_time() - spent) * (len(limits.usage.workers) > FEW)
            self.next_look = now + max(TICK, min(rest, 5 * TICK))
            if limits.disk_full:
                raise Ended("disk", "the proofs passed the disk limit (--disk-limit)")
            memory = self.allowance()[1]
            most = self.options.memory_limit or self.capacity[1]
            if self.pool and self.journal.phase in ("searching", "cheapening"):
                self.pool.police(limits, memory, shared=limits.usage.memory <= most)
            elif limits.usage.memory > most:
                raise Ended("memory")
        if cause := limits.expired(now):
            raise Ended(cause)

    def publish(self) -> None:
        journal, known = self.journal, self.ledger.mark()
        moved = known != self._known
        if moved:
            self._known = known
            self.save()
        if self.pool:
            self.pool.sweep()
        if self.on_progress and (moved or journal.now() >= self._next_report):
            self._next_report = journal.now() + REPORT
            self.on_progress(journal.progress(self.ledger, self.limits.usage.memory))

    def save(self) -> None:
        if self.on_checkpoint:
            saved = snapshot(self.ledger, self.journal, self.limits.cpu, self.next_worker)
            self.on_checkpoint(saved | {"reasons": self.reasons.checkpoint()})
