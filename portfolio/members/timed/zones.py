"""A* over symbolic times, which covers every valid plan. docs/internals/zones.md describes it.

Where actions read durations that the plan may choose, one search of a relaxation gives the bound,
and another tries likely durations for plans.

The search runs no activity twice at once. The member `copies` covers the plans that do.
"""

import os
from collections.abc import Iterator
from fractions import Fraction
from math import inf

from portfolio.certificate_text import format_head
from portfolio.members.timed.bounds import bounded, unsolvable
from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.plans import scheduled
from portfolio.protocol import Bounded, Piece, Proof, Retired, Unsolvable
from portfolio.timed.zones.durations import likely_unit
from portfolio.timed.zones.moves import Finer
from portfolio.timed.zones.ports import Ports
from portfolio.timed.zones.search import Goal, Search
from portfolio.timed.zones.simplify import is_flexible, simplified
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.deadline import deadline_of
from portfolio.trusted.verify.zones.reduction import forgetful

_BYTES_FOR_A_USE = 2500  # of a variable by an event, in the tables
_BATCH = 16  # states to expand between looks at the news
_GROWTH = 1.15  # of the number of states, between reports of the bound


def run(context: TimedContext) -> None:
    member = Prover(context, context.setting.assumes)
    member.search(context.setting.task)
    context.send(member.farewell)


class Prover:
    def __init__(self, context: TimedContext, assumes: tuple[str, ...]) -> None:
        self._context, self._worker = context, context.start.worker
        self._assumes, self._deadline = assumes, deadline_of(context.setting.task)
        self._best: Number | None = None  # the duration of the best plan known
        self._bound: Number = 0  # the best known
        self._own_bound: Number = 0
        self._room = 0  # the memory for each search
        self._copies = 0
        self._until: Number | float = inf  # The searched task covers the plans that end before.
        self._files = 0
        self.farewell: Retired | Unsolvable = Retired(self._worker)

    def is_open_before(self, time: "Number | float") -> bool:
        """Whether a search of the plans that end before this time could raise the bound."""
        self._listen()
        is_fresh = self.farewell == Retired(self._worker)
        return is_fresh and self._bound < time and self._improves(self._bound)

    def search(self, task: TimedTask, copies: int = 0, until: "Number | float" = inf) -> None:
        self._copies, self._until = copies, until
        task = simplified(task)
        searches = [self._prove(task, relaxed=False)]
        if any(map(is_flexible, task.activities)):
            searches = [self._prove(forgetful(task), relaxed=True), self._try_durations(task)]
        self._room = self._context.start.memory // len(searches)
        while searches and not isinstance(self.farewell, Unsolvable):
            searches = [search for search in searches if next(search, False)]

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
                    self.farewell = Retired(self._worker, f"a short plan is of no use: {fault}")
            elif not capped and search.bound is not None and self._is_due(search, due):
                self._report(search, search.bound)
                due = search.states * _GROWTH
            yield True
        if search is None or capped:
            return
        bound = self._best if search.bound is None else search.bound
        if bound is None and isinstance(self._until, float):
            self.farewell = unsolvable(self._context, self._proof(search), self._assumes)
        else:
            self._report(search, Fraction(self._until) if bound is None else bound)

    def _is_due(self, search: Search, states: float) -> bool:
        return search.states >= states or self._deadline.is_passed_by(search.bound or 0)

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
            self.farewell = full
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
                    if search.bound is None or search.bound >= self._until or self._is_closed():
                        return
                    if search.bytes > room:
                        self.farewell = full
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
        if bound > self._until:
            bound = Fraction(self._until)
        if bound > self._bound:
            self._bound = bound
            event = bounded(
                self._context, bound, self._deadline, self._proof(search), self._assumes
            )
            if isinstance(event, Unsolvable):
                self.farewell = event
            else:
                self._context.send(event)
        elif bound > self._own_bound:  # It proves nothing new, but shows the search's pace.
            self._context.send(Bounded(self._worker, bound, None, self._assumes))
        self._own_bound = max(self._own_bound, bound)

    def _proof(self, search: Search) -> Proof | None:
        if not self._context.start.prove or self._context.folder is None:
            return None
        self._files += 1
        name = f"worker-{self._worker}.{self._files}.zones"
        fields = {"unit": f"{search.unit:x}", "states": search.states}
        if self._copies:
            fields["overlap"] = self._copies
        with open(os.path.join(self._context.folder, name), "wb") as file:
            file.write(format_head("zones", fields))
            return Proof("zones", Piece(name, file.tell()))
