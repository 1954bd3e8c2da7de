"""A* over symbolic times, which covers every valid plan. docs/zones.md describes it.

Where actions read durations that the plan may choose, one search of a relaxation gives the bound,
and another tries likely durations for plans.
"""

import os
from collections.abc import Iterator

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.plans import scheduled
from portfolio.protocol import Bounded, Piece, Proof, Retired, Unsolvable
from portfolio.timed.zones.durations import likely_unit
from portfolio.timed.zones.moves import Finer
from portfolio.timed.zones.ports import Ports
from portfolio.timed.zones.search import Goal, Search
from portfolio.timed.zones.simplify import blurred, is_flexible, relevant
from portfolio.trusted.certificate.definitions import format_head
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.timed_task import TimedTask

_BYTES_FOR_A_USE = 2500  # of a variable by an event, in the tables
_BATCH = 16  # states to expand between looks at the news
_GROWTH = 1.15  # of the number of states, between reports of the bound


def run(context: TimedContext) -> None:
    _Member(context).run()


class _Member:
    def __init__(self, context: TimedContext) -> None:
        self._context, self._worker = context, context.start.worker
        self._assumes = context.setting.assumes
        self._best: Number | None = None  # the duration of the best plan known
        self._bound: Number = 0  # the best known
        self._room = context.start.memory  # for each search
        self._farewell: Retired | Unsolvable = Retired(self._worker)
        self._files = 0

    def run(self) -> None:
        task = relevant(self._context.setting.task)
        searches = [self._prove(task, relaxed=False)]
        if any(map(is_flexible, task.activities)):
            searches = [self._prove(blurred(task), relaxed=True), self._try_durations(task)]
        self._room //= len(searches)
        while searches and not isinstance(self._farewell, Unsolvable):
            searches = [search for search in searches if next(search, False)]
        self._context.send(self._farewell)

    def _prove(self, task: TimedTask, relaxed: bool) -> Iterator[bool]:
        search, due, capped = None, 0.0, False
        for search, goal in self._explore(task):
            if goal:
                fault = self._offer(goal)
                if not capped:  # The first goal is the earliest, be it a real plan or not.
                    self._report(search, goal.duration)
                    capped = True
                if relaxed:
                    return
                if fault:
                    self._farewell = Retired(self._worker, f"a short plan is of no use: {fault}")
            elif not capped and search.bound is not None and search.states >= due:
                self._report(search, search.bound)
                due = search.states * _GROWTH
            yield True
        if search is None or capped:
            return
        if (bound := self._best if search.bound is None else search.bound) is None:
            self._farewell = Unsolvable(self._worker, self._proof(search), assumes=self._assumes)
        else:
            self._report(search, bound)

    def _try_durations(self, task: TimedTask) -> Iterator[bool]:
        for _, goal in self._explore(task):
            if goal:
                self._offer(goal)
            yield True

    def _explore(self, task: TimedTask) -> Iterator[tuple[Search, Goal | None]]:
        """Until no shorter plan is left to be found, or memory is full."""
        full = Retired(self._worker, "the states to search do not fit in memory", "memory")
        events = [event for x in task.activities for event in (x.start, x.end) if event]
        uses = sum(1 + len(x.uses) for event in events for x in (event.always, *event.sometimes))
        # A set of facts has a bit for each event and two for each atom, and each event has five.
        room = self._room - _BYTES_FOR_A_USE * uses - len(events) * (len(events) + len(task.atoms))
        if room <= 0:
            self._farewell = full
            return
        ports, unit = Ports(task), likely_unit(task)
        while True:
            try:
                search = Search(ports, unit)
                while True:
                    self._listen()
                    if self._best is not None:
                        search.cut_off(self._best)
                    yield search, search.expand(_BATCH)
                    if search.bound is None or self._is_closed():
                        return
                    if search.bytes > room:
                        self._farewell = full
                        return
            except Finer as finer:
                unit *= finer.args[0]

    def _listen(self) -> None:
        if news := self._context.inbox.timed_news():
            self._bound = max(self._bound, news.bound)
            if news.plan and self._improves(news.plan.duration):
                self._best = news.plan.duration

    def _improves(self, duration: Number) -> bool:
        return self._best is None or duration < self._best

    def _is_closed(self) -> bool:
        return not self._improves(self._bound)

    def _offer(self, goal: Goal) -> InvalidPlan | None:
        """Why it is no plan, if it is none."""
        try:
            found = scheduled(self._context, goal.happenings)
        except InvalidPlan as fault:
            return fault
        if self._improves(found.plan.duration):
            self._best = found.plan.duration
            self._context.send(found)
        return None

    def _report(self, search: Search, bound: Number) -> None:
        # The search has left out all that cannot beat the best plan.
        bound = bound if self._best is None else min(bound, self._best)
        if bound > self._bound:
            self._bound = bound
            proof = self._proof(search)
            self._context.send(Bounded(self._worker, bound, proof, assumes=self._assumes))

    def _proof(self, search: Search) -> Proof | None:
        if not self._context.start.prove or self._context.folder is None:
            return None
        self._files += 1
        name = f"worker-{self._worker}.{self._files}.zones"
        with open(os.path.join(self._context.folder, name), "wb") as file:
            file.write(format_head("zones", {"unit": f"{search.unit:x}", "states": search.states}))
            return Proof("zones", Piece(name, file.tell()))
