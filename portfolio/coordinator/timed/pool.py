"""The workers on a timed task: pass their answers to the ledger."""

from portfolio.coordinator.crew import NO_REASON, Crew
from portfolio.coordinator.ending import Ended
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.roster import Worker
from portfolio.coordinator.timed.scheduler import TimedScheduler
from portfolio.protocol import Backend, Bounded, Event, Scheduled

#: An answer without a proof is given up on after this many times as long as it took,
FACTOR = 5
#: or this many seconds if that is more.
LEAST = 10.0


class TimedPool(Crew):
    def __init__(
        self, scheduler: TimedScheduler, backend: Backend, journal: Journal, notes: list[str]
    ) -> None:
        super().__init__(scheduler, scheduler.ledger, backend, journal, notes)
        self.scheduler = scheduler
        self.ledger = scheduler.ledger
        self._losses: list[Ended] = []
        self._finished: list[str] = []  # the members that retired and gave no reason
        self._proof_due: float | None = None

    def direct(self, cores: int, memory: int) -> None:
        now = self._clock()
        if self.ledger.settled and self._proof_due is None:
            self._proof_due = now + max(LEAST, FACTOR * now)
        if self.scheduler.exhausted or (self._proof_due and now >= self._proof_due):
            raise self._ending()
        super().direct(cores, memory)

    def _ending(self) -> Ended:
        causes = {loss.cause: loss for loss in self._losses}
        if not self.ledger.settled:
            if "memory" in causes:
                return causes["memory"]
            if "internal_error" in causes and self.ledger.plan is None:
                return causes["internal_error"]
        reasons = [loss.detail for loss in self._losses if loss.detail]
        if self._finished:
            reasons.append(f"{', '.join(self._finished)}: nothing is left to try")
        return Ended("exhausted", "; ".join(reasons))

    def _learn(self, worker: Worker, event: Event) -> None:
        if isinstance(event, Scheduled):
            self.ledger.found(event.plan, worker.member.name)
            self.journal.end(worker.number, "plan")
        elif isinstance(event, Bounded):
            self.ledger.bounded(event.bound, event.proof, worker.member.name)
            self.journal.end(worker.number, "refuted")

    def _lost(self, worker: Worker, how: Ended) -> None:
        if how.detail.endswith(NO_REASON):
            self._finished.append(worker.member.name)
        else:
            self._losses.append(how)

    def _shed(self, limits: Limits, shared: bool) -> None:
        workers = self.scheduler.workers
        if len(workers) < 2 and shared:
            return
        if not workers:
            raise Ended("memory")
        self._evict(limits.largest(workers))
