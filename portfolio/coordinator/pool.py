"""The workers on a task of steps: pass their answers to the ledger and the scheduler."""

from math import inf

from portfolio.coordinator.crew import Crew
from portfolio.coordinator.ending import Ended
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.roster import Worker
from portfolio.coordinator.scheduler import Scheduler
from portfolio.protocol import (
    Backend,
    Branching,
    Event,
    Found,
    Query,
    Refuted,
    Retired,
    Split,
    team_files,
)


class Pool(Crew):
    def __init__(
        self, scheduler: Scheduler, backend: Backend, journal: Journal, notes: list[str]
    ) -> None:
        super().__init__(scheduler, scheduler.ledger, backend, journal, notes)
        self.scheduler = scheduler
        self.ledger = scheduler.ledger
        #: The horizons whose teams may have left files.
        self._teams = {self.ledger.lower_bound - 1, *self.ledger.cubes}
        self._last_loss = Ended("internal_error", "no member of the portfolio can close this job")
        self._crowded_until = 0  # Workers below this number have seen another stopped for memory.

    def direct(self, cores: int, memory: int) -> None:
        if self.scheduler.exhausted:
            raise self._last_loss
        super().direct(cores, memory)
        for horizon, cubes in self.ledger.cubes.items():
            self.journal.cubes(horizon, cubes.done, len(cubes.open))
        for worker in self.scheduler.workers.values():
            if worker.running and worker.kind.cooperative and worker.horizon is not None:
                self._teams.add(worker.horizon)

    def sweep(self) -> None:
        super().sweep()
        ledger = self.ledger
        ceiling = inf if ledger.ceiling is None else ledger.ceiling
        # A team's files are of use while its horizon is open, or is the last one refuted.
        if ledger.certify and (
            over := {h for h in self._teams if not ledger.lower_bound - 1 <= h < ceiling}
        ):
            self.backend.discard([f"{team_files(horizon)}*" for horizon in sorted(over)])
            self._teams -= over

    def _learn(self, worker: Worker, event: Event) -> None:
        if isinstance(event, Found):
            self.ledger.found(event, worker.member.name)
            self._answered(worker.number, event.query, "plan")
        elif isinstance(event, Refuted):
            self._refuted(event, worker.member.name)
        elif isinstance(event, Split):
            self.scheduler.teams.offered(event)
        elif isinstance(event, Branching):
            self.scheduler.shares.branching[worker.member.name] = event.factor

    def _lost(self, worker: Worker, how: Ended) -> None:
        self._last_loss = how

    def _retired(self, worker: Worker, event: Retired) -> None:
        """The job's end is never blamed on a member that could not have closed it."""
        before = self._last_loss
        super()._retired(worker, event)
        if not worker.kind.refutes:
            self._last_loss = before

    def _shed(self, limits: Limits, shared: bool) -> None:
        workers = self.scheduler.workers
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
        self._evict(limits.largest(searches if len(workers) - len(searches) == 1 else workers))
        self._crowded_until = self.scheduler.next_worker

    def _refuted(self, answer: Refuted, member: str) -> None:
        query, cubes = answer.query, self.ledger.cubes.get(answer.query.horizon)
        self.ledger.refuted(query, answer.proof, member)
        if query.horizon < self.ledger.floor and query.horizon not in self.ledger.cubes:
            if cubes:  # The refutation of the whole covers all that were left.
                self.journal.cubes(query.horizon, cubes.done + len(cubes.open), 0)
            query = Query(query.horizon)
        if not query.cube:
            self._answered(answer.worker, query, "refuted")

    def _answered(self, number: int, query: Query | None, outcome: str) -> None:
        if self.scheduler.workers[number].horizon in (None, query and query.horizon):
            self.journal.end(number, outcome)
        if query:
            self.scheduler.answered(number, query, outcome == "refuted", self._clock())
