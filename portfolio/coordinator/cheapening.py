"""The stage after the makespan is proved: find the cheapest plan of that many steps.

The makespan stands, whatever limit or crash cuts this short.
"""

from portfolio.coordinator.crew import Crew
from portfolio.coordinator.ending import LIMITS, Ended, failure
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.policy import POLICY
from portfolio.coordinator.roster import Roster, Worker
from portfolio.coordinator.state import State
from portfolio.protocol import Cheapest, Event, Exited, Failed, Found, Member, News, Order

#: Its copies, by their seeds. The first works from below, the second from above.
COPIES = Member("cheapest", "cheapest"), Member("cheapest-downward", "cheapest")


def cheapen(state: State, ledger: Ledger) -> None:
    """For a closed ledger. Raises only if the job is suspended, or its members disagree."""
    if ledger.plan is None or ledger.cost_optimal:
        return
    if ledger.makespan != ledger.lower_bound:
        state.note("the cost was not minimised, as the plan is not known to be the shortest")
        return
    try:
        _search(state, ledger)
    except Ended as cut:
        if cut.cause == "suspended":
            raise
        why = f"it ran out of {LIMITS[cut.cause]}" if cut.cause in LIMITS else cut.detail
        state.note(f"the plan is not known to be the cheapest: {why or 'the job was cancelled'}")
    finally:
        state.journal.end_all()


def _search(state: State, ledger: Ledger) -> None:
    if not state.pool:
        raise Ended("unready", "the job ended before its task was ready")
    state.dismiss()
    state.pool = pool = _Pool(state, ledger)
    state.journal.enter("cheapening")
    while not ledger.cost_optimal:
        pool.direct(*state.allowance())
        for event in state.wait():
            if isinstance(event, Failed):
                raise failure(event)
            if isinstance(event, Exited) and not event.worker:
                state.drop_pool()
                raise Ended("internal_error", f"the job's first process ended: {event.reason}")
            pool.hear(event)


class _Copies(Roster):
    """As many of the copies as there are cores."""

    def __init__(self, ledger: Ledger, first_worker: int) -> None:
        super().__init__(COPIES, first_worker, POLICY)
        self._ledger = ledger

    def decide(self, now: float, cores: int, memory: int) -> list[Order]:
        allotment = {(m.name, COPIES.index(m)): m for m in self.members[:cores]}
        orders: list[Order] = [*self._pause_or_resume(allotment)]
        orders += [self._start(*missing, False, memory) for missing in self._missing(allotment)]
        plan = self._ledger.plan
        assert plan
        for worker in self.workers.values():
            steps = len(plan.steps)
            news = News(worker.number, steps, steps, steps, plan.steps)
            if worker.running and news != worker.told:
                worker.told = news
                orders.append(news)
        return orders


class _Pool(Crew):
    def __init__(self, state: State, ledger: Ledger) -> None:
        copies = _Copies(ledger, state.next_worker)
        super().__init__(copies, ledger, state.backend, state.journal, state.notes)
        self._ledger = ledger
        self._last_loss = Ended("memory")

    def direct(self, cores: int, memory: int) -> None:
        if not self.roster.members:
            raise self._last_loss
        super().direct(cores, memory)

    def _learn(self, worker: Worker, event: Event) -> None:
        if isinstance(event, Found):
            self._ledger.cheaper(event, worker.member.name)
            self.journal.end(worker.number, "plan")
        elif isinstance(event, Cheapest):
            self._ledger.cheapest(event.cost, worker.member.name)
            self.journal.end(worker.number, "refuted")

    def _lost(self, worker: Worker, how: Ended) -> None:
        self._last_loss = how

    def _shed(self, limits: Limits, shared: bool) -> None:
        if len(self.roster.workers) > 1:
            self._evict(limits.largest(self.roster.workers))
        elif not shared:
            raise Ended("memory")
