"""A job's workers: pass the scheduler's orders to them, and their events to the ledger."""

from portfolio.coordinator.journal import Journal
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.scheduler import Scheduler
from portfolio.coordinator.verdict import Ended
from portfolio.protocol import (
    Backend,
    Event,
    Exited,
    Found,
    Query,
    Refuted,
    Retired,
    Signal,
    Unsolvable,
)


class Pool:
    def __init__(
        self, scheduler: Scheduler, backend: Backend, journal: Journal, notes: list[str]
    ) -> None:
        self.scheduler = scheduler
        self.ledger: Ledger = scheduler.ledger
        self.backend = backend
        self.journal = journal
        self.notes = notes
        #: Files of proofs, by the live worker that may yet add to them. 0 holds all others.
        self._files: dict[int, set[str]] = {0: self._needed()}
        self._last_loss = Ended("internal_error", "no member of the portfolio can close this job")
        self._time = 0.0
        self._last = journal.now()
        self._cores = 0

    def _clock(self) -> float:
        """The seconds in which the job has had cores."""
        now = self.journal.now()
        self._time += (now - self._last) * bool(self._cores)
        self._last = now
        return self._time

    def direct(self, cores: int, memory: int) -> None:
        if self.scheduler.exhausted:
            raise self._last_loss
        orders = self.scheduler.decide(self._clock(), cores, memory)
        self._cores = cores
        for order in orders:
            self.backend.send(order)
            if isinstance(order, Signal) and order.what == "kill":
                self._gone(order.worker, "stopped")
            elif isinstance(order, Signal) and order.what == "pause":
                self.journal.end(order.worker, "paused")
        for worker in self.scheduler.workers.values():
            if worker.running:
                self.journal.begin(worker.number, worker.member.name, worker.horizon)

    def hear(self, event: Event) -> None:
        worker = self.scheduler.workers.get(getattr(event, "worker", 0))
        if worker is None:
            return
        number, name = worker.number, worker.member.name
        if isinstance(event, Found):
            self.ledger.found(event, name)
            self._answered(number, event.query, "plan")
        elif isinstance(event, Refuted | Unsolvable):
            if event.proof:
                self._hold(number, {piece.file for piece in event.proof.pieces})
            if isinstance(event, Refuted):
                self.ledger.refuted(event.query, event.proof, name)
                self._answered(number, event.query, "refuted")
            else:
                self.ledger.no_plan(event.proof, name)
                self.journal.end(number, "unsolvable")
        elif isinstance(event, Retired):
            if event.limit == "disk":
                raise Ended("disk", event.reason)
            if worker.kind.refutes:
                reason = event.reason or "it cannot finish this task"
                self._last_loss = Ended(event.limit or "unsupported", f"{name}: {reason}")
            if event.reason:
                self.note(f"{name} dropped out: {event.reason}")
            self.scheduler.retire(number)
            self._gone(number, "stopped")
        elif isinstance(event, Exited):
            self._crashed(number, event.reason, blame=not event.lost)

    def police(self, limits: Limits, memory: int, shared: bool) -> None:
        """Replace hung workers, and stop the largest if memory is short.

        With `shared`, the shortage may pass, as it comes from other jobs.
        """
        workers = self.scheduler.workers
        busy = [number for number, worker in workers.items() if worker.running]
        for number in limits.hung(busy, self.journal.now()):
            self.backend.send(Signal(number, "kill"))
            self._crashed(number, "it made no progress")
        if limits.usage.memory <= memory:
            return
        searches = [n for n, worker in workers.items() if not worker.kind.queried]
        if len(workers) < 2 and not searches:
            if shared:
                return
            raise Ended("memory")
        # The last queried worker is the last to go.
        number = limits.largest(searches if len(workers) - len(searches) == 1 else workers)
        self.note(f"{workers[number].member.name} was stopped as memory ran short")
        self.backend.send(Signal(number, "kill"))
        self.scheduler.evict(number)
        self._last_loss = Ended("memory")
        self._gone(number, "stopped")

    def sweep(self) -> None:
        """Delete the proofs that no one will add to, other than the ledger's."""
        if useless := self._files[0] - self._needed():
            self.backend.discard(sorted(useless))
            self._files[0] -= useless

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _needed(self) -> set[str]:
        return {piece.file for piece in self.ledger.proof.pieces} if self.ledger.proof else set()

    def _hold(self, number: int, files: set[str]) -> None:
        self._files[0] |= self._files.get(number, set()) - files
        self._files[number] = files

    def _answered(self, number: int, query: Query | None, outcome: str) -> None:
        if self.scheduler.workers[number].query in (None, query):
            self.journal.end(number, outcome)
        if query:
            self.scheduler.answered(number, query, outcome == "refuted", self._clock())

    def _crashed(self, number: int, reason: str, blame: bool = True) -> None:
        name = self.scheduler.workers[number].member.name
        if self.scheduler.crashed(number, blame):
            self.note(f"a worker of {name} was replaced: {reason}")
        else:
            self._last_loss = Ended("internal_error", f"{name} kept failing: {reason}")
            self.note(self._last_loss.detail)
        self._gone(number, "failed")

    def _gone(self, number: int, outcome: str) -> None:
        self.journal.end(number, outcome)
        if number in self._files:
            self._files[0] |= self._files.pop(number)
        elif self.ledger.certify:
            self.backend.discard([f"worker-{number}.*"])
