"""A search's workers, whatever the task: their orders, their faults and their files."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from portfolio.coordinator.ending import Ended
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.record import Record
from portfolio.coordinator.roster import Roster, Worker
from portfolio.protocol import Backend, Event, Exited, Piece, Proof, Retired, Signal, Unsolvable

NO_REASON = "it cannot finish this task"


class Crew(ABC):
    def __init__(
        self, roster: Roster, record: Record, backend: Backend, journal: Journal, notes: list[str]
    ) -> None:
        self.roster = roster
        self.backend = backend
        self.journal = journal
        self.notes = notes
        self._record = record
        #: Files of proofs, by the live worker that may yet add to them. 0 holds all others.
        self._files: dict[int, set[str]] = {0: _owned(record.pieces)}
        self._time = 0.0
        self._last = journal.now()
        self._cores = 0

    @abstractmethod
    def _learn(self, worker: Worker, event: Event) -> None:
        """Take in an answer."""

    @abstractmethod
    def _lost(self, worker: Worker, how: Ended) -> None:
        """Its member has dropped out. If it was the last, this may be how the job ends."""

    @abstractmethod
    def _shed(self, limits: Limits, shared: bool) -> None:
        """Memory is short."""

    def direct(self, cores: int, memory: int) -> None:
        """Raises `Ended` if no member is left to go on."""
        orders = self.roster.decide(self._clock(), cores, memory)
        self._cores = cores
        for order in orders:
            self.backend.send(order)
            if isinstance(order, Signal) and order.what == "kill":
                self._gone(order.worker, "stopped")
            elif isinstance(order, Signal) and order.what == "pause":
                self.journal.end(order.worker, "paused")
        for worker in self.roster.workers.values():
            if worker.running:
                self.journal.begin(worker.number, worker.member.name, worker.horizon)

    def hear(self, event: Event) -> None:
        worker = self.roster.workers.get(getattr(event, "worker", 0))
        if worker is None:
            return
        self._hold(worker.number, getattr(event, "proof", None))
        if isinstance(event, Unsolvable):
            self._record.no_plan(event.proof, worker.member.name)
            self.journal.end(worker.number, "unsolvable")
        elif isinstance(event, Retired):
            self._retired(worker, event)
        elif isinstance(event, Exited):
            self._crashed(worker, event.reason, blame=not event.lost)
        else:
            self._learn(worker, event)

    def police(self, limits: Limits, memory: int, shared: bool) -> None:
        """Replace hung workers, and stop the largest if memory is short.

        With `shared`, the shortage may pass, as it comes from other jobs.
        """
        workers = self.roster.workers
        busy = [number for number, worker in workers.items() if worker.running]
        for number in limits.hung(busy, self.journal.now()):
            self.backend.send(Signal(number, "kill"))
            self._crashed(workers[number], "it made no progress")
        if limits.usage.memory > memory:
            self._shed(limits, shared)

    def sweep(self) -> None:
        """Delete the proofs that no one will add to, other than the ledger's."""
        if useless := self._files[0] - _owned(self._record.pieces):
            self.backend.discard(sorted(useless))
            self._files[0] -= useless

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _clock(self) -> float:
        """The seconds in which the job has had cores."""
        now = self.journal.now()
        self._time += (now - self._last) * bool(self._cores)
        self._last = now
        return self._time

    def _hold(self, number: int, proof: Proof | None) -> None:
        if proof:
            files = _owned(proof.pieces)
            self._files[0] |= self._files.get(number, set()) - files
            self._files[number] = files

    def _retired(self, worker: Worker, event: Retired) -> None:
        if event.limit == "disk":
            raise Ended("disk", event.reason)
        name, reason = worker.member.name, event.reason or NO_REASON
        self._lost(worker, Ended(event.limit or "unsupported", f"{name}: {reason}"))
        if event.reason:
            self.note(f"{name} dropped out: {event.reason}")
        self.roster.retire(worker.number)
        self._gone(worker.number, "stopped")

    def _evict(self, number: int) -> None:
        worker = self.roster.workers[number]
        self.note(f"{worker.member.name} was stopped as memory ran short")
        self.backend.send(Signal(number, "kill"))
        self.roster.evict(number)
        self._lost(worker, Ended("memory"))
        self._gone(number, "stopped")

    def _crashed(self, worker: Worker, reason: str, blame: bool = True) -> None:
        name = worker.member.name
        if self.roster.crashed(worker.number, blame):
            self.note(f"a worker of {name} was replaced: {reason}")
        else:
            how = Ended("internal_error", f"{name} kept failing: {reason}")
            self._lost(worker, how)
            self.note(how.detail)
        self._gone(worker.number, "failed")

    def _gone(self, number: int, outcome: str) -> None:
        self.journal.end(number, outcome)
        if number in self._files:
            self._files[0] |= self._files.pop(number)
        elif self._record.certify:
            self.backend.discard([f"worker-{number}.*"])


def _owned(pieces: Iterable[Piece]) -> set[str]:
    """The files that belong to one worker, and not to its team."""
    return {piece.file for piece in pieces if piece.file.startswith("worker-")}
