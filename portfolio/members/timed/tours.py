"""The member for timed tasks in which agents must visit stops. It finds routes, and bounds them."""

from contextlib import suppress

from portfolio.members.timed.bounds import bounded
from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.plans import scheduled
from portfolio.protocol import Event, Proof, Retired, Shared, Structure
from portfolio.tours.agents import name_of
from portfolio.tours.fleets import Fleet, find_fleets, narrowed
from portfolio.tours.local_search import LocalSearch
from portfolio.tours.plans import happenings_of
from portfolio.tours.relaxation import Relaxation
from portfolio.tours.routing import FAR, Bound, Routes
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.deadline import deadline_of

#: Rounds of local search for each stop: before the bounds, and in each later run.
_FIRST_ROUNDS, _LATER_ROUNDS = 15, 60
#: The local search ends after so many runs in a row that found nothing shorter.
_PATIENCE = 20


def run(context: TimedContext) -> None:
    if fleets := find_fleets(context.setting.task):
        try:
            _Member(context, fleets).run()
        except MemoryError:
            context.send(Retired(context.start.worker, "tours do not fit in memory", "memory"))
            return
    context.send(Retired(context.start.worker))


def _structure(worker: int, task: TimedTask, fleets: list[Fleet]) -> Structure:
    shared = []
    for fleet in fleets:
        for index, agent in enumerate(fleet.agents):
            visits = [visit for stop in fleet.stops if stop.counted for visit in stop.visits[index]]
            numbers = [*agent.moves, *(visit.activity for visit in visits if visit.stays)]
            amounts: dict[str, Number] = {task.activities[number].name: 1 for number in numbers}
            shared.append(Shared(name_of(task, agent), 1, amounts))
    agents = "1 agent" if len(shared) == 1 else f"{len(shared)} agents"
    stops = sum(len(fleet.stops) for fleet in fleets)
    return Structure(worker, f"{agents} and {stops} stops", tuple(shared))


class _Member:
    def __init__(self, context: TimedContext, fleets: list[Fleet]) -> None:
        self._context, self._task = context, context.setting.task
        self._unsent = [_structure(context.start.worker, self._task, fleets)]
        whole = [Relaxation(self._task, fleet) for fleet in fleets]
        narrow = [
            relaxation if fleet is relaxation.fleet else Relaxation(self._task, fleet)
            for relaxation, fleet in zip(whole, (narrowed(self._task, x) for x in fleets))
        ]
        #: Two ways to see the task, each with one relaxation for every fleet.
        self._views = whole, narrow
        self._best_view = whole  # which has given the shortest plan
        self._searches = {
            relaxation: LocalSearch(relaxation.routing, context.start.seed)
            for relaxation in dict.fromkeys(whole + narrow)
        }
        self._bound: Number = 0  # the best that the job knows
        self._shortest: Number | None = None  # of this member's plans
        self._tried: list[list[tuple[Relaxation, Routes]]] = []  # as plans
        self._editions = 0

    def run(self) -> None:
        for relaxation, search in self._searches.items():
            if not self._is_settled(relaxation):
                search.anneal(_FIRST_ROUNDS * relaxation.routing.stops)
        self._send_plan()
        for relaxation in sorted(self._searches, key=self._duration, reverse=True):
            self._prove(relaxation)
        failures = 0
        while self._shortest is not None and failures < _PATIENCE:
            relaxation = max(self._best_view, key=self._duration)
            if self._is_settled(relaxation):
                break
            search = self._searches[relaxation]
            before = search.length
            search.anneal(_LATER_ROUNDS * relaxation.routing.stops)
            failures = 0 if search.length < before else failures + 1
            self._send_plan()

    def _duration(self, relaxation: Relaxation) -> Number:
        return self._searches[relaxation].length * relaxation.unit

    def _is_settled(self, relaxation: Relaxation) -> bool:
        """Whether the fleet's routes already fit within the job's bound."""
        if news := self._context.inbox.timed_news():
            self._bound = max(self._bound, news.bound)
        return self._duration(relaxation) <= self._bound

    def _prove(self, relaxation: Relaxation) -> None:
        search = self._searches[relaxation]
        if search.length >= FAR or self._is_settled(relaxation):
            return
        from portfolio.tours.bounds import bounds  # It loads NumPy.

        for bound in bounds(relaxation.routing, search, self._context.start.memory):
            self._send_plan()
            if bound and bound.length * relaxation.unit > self._bound:
                self._send_bound(relaxation, bound)
            if self._is_settled(relaxation):
                return

    def _send_bound(self, relaxation: Relaxation, bound: Bound) -> None:
        context, proof = self._context, None
        if context.folder and context.start.prove:
            from portfolio.members.proofs import write_definitions

            self._editions += 1
            fields, data = relaxation.proof(bound), (array.tobytes() for array in bound.data)
            piece = write_definitions(
                context.folder, context.start.worker, "tours", fields, data, self._editions
            )
            proof = Proof("tours", piece)
        self._bound = ratio(bound.length * relaxation.unit, 1)
        self._send(bounded(context, self._bound, deadline_of(self._task), proof))

    def _send_plan(self) -> None:
        for view in self._views:
            solutions = [(relaxation, self._searches[relaxation].routes) for relaxation in view]
            if solutions in self._tried:
                continue
            self._tried.append(solutions)
            if happenings := happenings_of(self._task, solutions):
                with suppress(InvalidPlan):  # The routes may miss a window, say.
                    event = scheduled(self._context, happenings)
                    if self._shortest is None or event.plan.duration < self._shortest:
                        self._shortest, self._best_view = event.plan.duration, view
                        self._send(event)

    def _send(self, event: Event) -> None:
        """The user hears of the structure only once it has been of some use."""
        if self._unsent:
            self._context.send(self._unsent.pop())
        self._context.send(event)
