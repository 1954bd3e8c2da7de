"""A job's workers: pass the scheduler's orders to them, and their events to the ledger."""

from collections.abc import Iterable
from math import inf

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
    Piece,
    Query,
    Refuted,
    Retired,
    Signal,
    Split,
    Unsolvable,
    team_files,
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
        #: The horizons whose teams may have left files.
        self._teams = {self.ledger.lower_bound - 1, *self.ledger.cubes}
        self._last_loss = Ended("internal_error", "no member of the portfolio can close this job")
        self._crowded_until = 0  # Workers below this number have seen another stopped for memory.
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
        self._count_cubes()
        for worker in self.scheduler.workers.values():
            if worker.running:
                if worker.kind.cooperative and worker.horizon is not None:
                    self._teams.add(worker.horizon)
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
                self._hold(number, _owned(event.proof.pieces))
            if isinstance(event, Refuted):
                self._refuted(event, name)
            else:
                self.ledger.no_plan(event.proof, name)
                self.journal.end(number, "unsolvable")
        elif isinstance(event, Split):
            self.scheduler.teams.offered(event)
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
            if not workers or min(workers) >= self._crowded_until:
                raise Ended("memory")
            # It may hold what it built beside others. One that starts alone holds just one horizon.
            number = min(workers)
            self.backend.send(self.scheduler.stop(number))
            self._gone(number, "stopped")
            return
        # The last queried worker is the last to go.
        number = limits.largest(searches if len(workers) - len(searches) == 1 else workers)
        self.note(f"{workers[number].member.name} was stopped as memory ran short")
        self.backend.send(Signal(number, "kill"))
        self.scheduler.evict(number)
        self._crowded_until = self.scheduler.next_worker
        self._last_loss = Ended("memory")
        self._gone(number, "stopped")

    def sweep(self) -> None:
        """Delete the proofs that no one will add to, other than the ledger's."""
        if useless := self._files[0] - self._needed():
            self.backend.discard(sorted(useless))
            self._files[0] -= useless
        ledger = self.ledger
        ceiling = inf if ledger.ceiling is None else ledger.ceiling
        # A team's files are of use while its horizon is open, or is the last one refuted.
        if ledger.certify and (
            over := {h for h in self._teams if not ledger.lower_bound - 1 <= h < ceiling}
        ):
            self.backend.discard([f"{team_files(horizon)}*" for horizon in sorted(over)])
            self._teams -= over

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _needed(self) -> set[str]:
        return _owned(self.ledger.pieces)

    def _hold(self, number: int, files: set[str]) -> None:
        self._files[0] |= self._files.get(number, set()) - files
        self._files[number] = files

    def _refuted(self, answer: Refuted, member: str) -> None:
        query, cubes = answer.query, self.ledger.cubes.get(answer.query.horizon)
        self.ledger.refuted(query, answer.proof, member)
        if query.horizon < self.ledger.floor and query.horizon not in self.ledger.cubes:
            if cubes:  # The refutation of the whole covers all that were left.
                self.journal.cubes(query.horizon, cubes.done + len(cubes.open), 0)
            query = Query(query.horizon)
        if not query.cube:
            self._answered(answer.worker, query, "refuted")

    def _count_cubes(self) -> None:
        for horizon, cubes in self.ledger.cubes.items():
            self.journal.cubes(horizon, cubes.done, len(cubes.open))

    def _answered(self, number: int, query: Query | None, outcome: str) -> None:
        if self.scheduler.workers[number].horizon in (None, query and query.horizon):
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


def _owned(pieces: Iterable[Piece]) -> set[str]:
    """The files that belong to one worker, and not to its team."""
    return {piece.file for piece in pieces if piece.file.startswith("worker-")}
