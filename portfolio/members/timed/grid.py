"""The member that bounds a timed task, and finds plans, by SAT on ever finer grids of time."""

import os
import time
from fractions import Fraction

from portfolio.members.timed.bounds import bounded
from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.grid_proof import write_proof
from portfolio.members.timed.plans import scheduled
from portfolio.protocol import Retired, Unsolvable
from portfolio.timed.arrange import Unschedulable
from portfolio.timed.earliest import earliest
from portfolio.timed.grid.attempt import Attempt
from portfolio.timed.grid.formula import Grid
from portfolio.timed.grid.ordering import Happenings, Stuck, is_plan, trimmed
from portfolio.timed.grid.ticks import exact_ticks, tick_near
from portfolio.timed.mutexes import find_mutexes
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.timed_relevance import relevant
from portfolio.trusted.verify.deadline import NO_DEADLINE, Deadline, deadline_of
from portfolio.trusted.verify.ticks.view import without_instant_forms

MOST_ITEMS = 10_000  # atoms and activities: their mutexes take the square of this in bytes
BYTES = 24  # of a solver, for each literal of its formula
MOST_LITERALS = 60_000_000
#: The first grid has about so many ticks, and each further one so many times as many.
FIRST_TICKS, FINER = 60, 5
#: A grid that measures all durations is taken at once if it has up to so many times as many.
EXACT = 12
#: Seconds, and a part of those spent so far, after which a leap gives way to a shorter one.
PATIENCE, PATIENCE_GROWTH = 0.5, 0.5
#: Seconds to look for a real plan among the models of one horizon, at first.
STEERING = 0.3


class TooLarge(Exception):
    pass


def run(context: TimedContext) -> None:
    task = relevant(without_instant_forms(context.setting.task))
    reason = "the task has too many actions"
    if len(task.atoms) + len(task.activities) <= MOST_ITEMS:
        reduced = context._replace(setting=context.setting._replace(task=task))
        refinement = Refinement(reduced, deadline_of(context.setting.task))
        try:
            refinement.run()
            reason = ""
        except TooLarge:
            reason = "a finer grid would be too large"
        if refinement.is_unsolvable:
            return
    context.send(Retired(context.start.worker, reason))


class Refinement:
    def __init__(self, context: TimedContext, last_end: Deadline) -> None:
        self._last_end, self.is_unsolvable = last_end, False
        self._context, self._task = context, context.setting.task
        self._mutexes = find_mutexes(self._task)
        self._upward = context.start.member.strategy != "downward"
        self._folder = context.folder if context.start.prove else None
        self._bound: Number = 0
        self._best: Number | None = None
        self._began = time.process_time()
        self._last: Attempt | None = None
        self._attempts = 0

    def run(self) -> None:
        """Returns when no grid has more to give."""
        task, ticks = self._task, FIRST_TICKS
        exact = exact_ticks(task)
        guess = earliest(task).bound or max(exact, default=0)
        while exact and not self._closed():
            if self._last_end.is_passed_by(self._bound):
                return
            length = 2 * max(self._bound, guess)
            least = Fraction(length if self._best is None else min(length, self._best), ticks)
            if exact[0] * EXACT >= least:
                self._search(Grid(task, self._mutexes, exact.pop(0)), None)
            elif self._search(Grid(task, self._mutexes, tick_near(task, least)), 8 * ticks):
                ticks *= FINER
            else:
                guess *= 2

    def _closed(self) -> bool:
        if news := self._context.inbox.timed_news():
            self._bound = max(self._bound, news.bound)
            if news.plan and (self._best is None or news.plan.duration < self._best):
                self._best = news.plan.duration
        return self.is_unsolvable or (self._best is not None and self._bound >= self._best)

    def _search(self, grid: Grid, most: int | None) -> bool:
        """Close in on the fewest layers that the formula allows. A plan within `n` layers ends
        before `n` ticks. False if that is above `most`."""
        barren: list[int] = []  # where the formula has models, but no plan was among them
        tops: list[int] = []  # the last layers before those that gave plans
        stride = max(1, self._bound // grid.tick // 8)
        while not self._closed():
            low = self._bound // grid.tick + 1
            highs = tops if self._best is None else [*tops, self._best // grid.tick]
            if self._last_end != NO_DEADLINE:  # So many layers reach just past it.
                highs = [*highs, Fraction(self._last_end.time) // grid.tick + 1]
            if barren and low < min(barren):
                highs = [*highs, min(barren) - 1]
            elif barren:
                low = max(low, max(barren) + 1)
            high = min(highs, default=None)
            if high is not None and low > high:
                return True
            if most and low > most:
                return False
            if high is None:
                layers = low - 1 + stride * (1 if self._upward else 4)
            elif self._upward:
                layers = min(low - 1 + stride, (low + high + 1) // 2)
            else:
                layers = max(high + 1 - stride, (low + high + 1) // 2)
            began = time.process_time()
            patience = PATIENCE + PATIENCE_GROWTH * (began - self._began)
            sure = layers == (low if self._upward or high is None else high)
            answer = self._attempt(grid, layers, None if sure else began + patience)
            quick = time.process_time() - began < patience / 3
            if answer is None:
                stride = max(1, stride // 3)
                continue
            if answer:
                tops.append(layers - 1)
            elif self._bound < layers * grid.tick:
                barren.append(layers)
            onward = answer != (self._upward or high is None)
            stride = stride * (1 + quick) if onward else max(1, stride // 2)
        return True

    def _attempt(self, grid: Grid, layers: int, deadline: float | None) -> bool | None:
        """Whether it has found a plan, or None if it gave up or was overtaken."""
        context, literals = self._context, grid.layer.literals * layers
        if literals > MOST_LITERALS:
            raise TooLarge
        if 2 * BYTES * literals > context.start.memory:
            raise MemoryError
        self._attempts += 1
        stem = f"worker-{context.start.worker}.{self._attempts}"
        path = os.path.join(self._folder, f"{stem}.binary") if self._folder else os.devnull
        with open(path, "wb") as file:
            seed, proof = context.start.seed + (not self._upward), file if self._folder else None
            self._last = attempt = Attempt(grid, layers, seed, self._last, proof)
            answer = self._solve(attempt, deadline)
        if answer is False and attempt.exact and layers * grid.tick > self._bound:
            self._bound = layers * grid.tick
            written = write_proof(self._folder, stem, attempt) if self._folder else None
            event = bounded(context, self._bound, self._last_end, written, context.setting.assumes)
            self.is_unsolvable = isinstance(event, Unsolvable)
            context.send(event)
        elif self._folder:
            os.unlink(path)
        return answer

    def _solve(self, attempt: Attempt, deadline: float | None) -> bool | None:
        end, steering = attempt.layers * attempt.grid.tick, None
        while (answer := attempt.advance(self._accept)) is None:
            now = time.process_time()
            if self._closed() or self._bound >= end or (self._best or end) < end:
                return None
            if not attempt.exact:
                steering = steering or now + STEERING + (now - self._began) / 8
                if now > steering:
                    return False
            elif deadline and now > deadline:
                return None
        return answer

    def _accept(self, happenings: Happenings) -> None:
        task = self._task
        if not is_plan(task, happenings):
            raise Stuck(())
        happenings = trimmed(task, happenings)
        named = [
            [
                Occurrence(task.activities[x.place].name if x.place >= 0 else "", *x[2:])
                for x in happening
            ]
            for happening in happenings
        ]
        try:
            event = scheduled(self._context, named)
        except Unschedulable as error:
            events = [timed for happening in happenings for timed in happening]
            raise Stuck([events[x] for x in error.positions if x < len(events)]) from None
        except InvalidPlan:
            raise Stuck(()) from None
        if self._best is None or event.plan.duration < self._best:
            self._best = event.plan.duration
            self._context.send(event)
