"""Carry out a schedule event by event, and search for the actions that it leaves out.

The result is an order without times. So an action that is filled in, such as a move, can go just
before the event that needs it: `arrange` then starts it as early as it can be.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from portfolio.timed.states import Values, apply, holds, limits
from portfolio.timed.structure.steps import Budget, Needs, Steps
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.timed_task import Condition, Event

_WORK = 300_000  # steps tried in all searches for one schedule

#: The order of the events of one time.
_END, _FIXED, _INSTANT, _START = range(4)


class Planned(NamedTuple):
    start: int
    places: Sequence[int]  # of the steps, any of which will do
    others: Sequence[int]  # those of all its modes, in case none can start


class _State(NamedTuple):
    atoms: int
    values: Values
    #: The steps whose invariants must hold, each with its `?duration`.
    watching: tuple[tuple[int, "Number | None"], ...] = ()


class _Due(NamedTuple):
    time: int
    kind: int
    number: int  # of the operation, or of the timed literal
    places: Sequence[int] = ()
    duration: "Number | None" = None  # of an end


class Dispatcher:
    def __init__(self, steps: Steps, reserved: set[int]) -> None:
        """The `reserved` steps are those of operations. They are filled in only for the goal."""
        self._steps, self._reserved = steps, reserved
        self._state = _State(steps.task.init, steps.task.values)
        self._budget = Budget(_WORK)
        self._events: list[Occurrence] = []
        self._queue: list[_Due] = []

    def run(self, planned: Sequence[Planned]) -> list[list[Occurrence]] | None:
        steps = self._steps
        for number, (start, places, _) in enumerate(planned):
            kind = _START if steps.all[places[0]].duration else _INSTANT
            heappush(self._queue, _Due(start, kind, number, places))
        for number, (time, _) in enumerate(steps.fixed):
            heappush(self._queue, _Due(time // steps.unit, _FIXED, number))
        due: list[_Due] = []  # An event that cannot happen at its time stays due.
        while self._queue:
            now = self._queue[0].time
            while True:
                while self._queue and self._queue[0].time <= now:
                    due.append(heappop(self._queue))
                done = next((x for x in due if self._happen(x, now, due)), None)
                done = done or next((x for x in due if self._prepare(x, now, due)), None)
                done = done or next((x for x in due if self._deviate(x, now, planned)), None)
                if not done:
                    break
                due.remove(done)
        if due or not self._reach_goal():
            return None
        return [[event] for event in self._events]

    def _happen(self, event: _Due, now: int, due: Sequence[_Due]) -> bool:
        if event.kind == _FIXED:
            if any(x.kind == _FIXED and x.number < event.number for x in due):
                return False
            after = self._after(self._state, self._steps.task.fixed[event.number][1], None)
            return self._record(after, Occurrence(""))
        for place in event.places:
            step = self._steps.all[place]
            if event.kind == _END:
                after = self._ended(self._state, place, event.duration)
                return self._record(after, Occurrence(step.activity.name, True))
            after, duration = self._started(self._state, place)
            if self._record(after, Occurrence(step.activity.name, False, duration)):
                if not step.is_instant:
                    end = _Due(now + step.duration, _END, event.number, [place], duration)
                    heappush(self._queue, end)
                return True
        return False

    def _record(self, after: _State | None, event: Occurrence) -> bool:
        if after:
            self._state = after
            self._events.append(event)
        return after is not None

    def _after(self, state: _State, event: Event, duration: "Number | None") -> _State | None:
        applied = apply(event, state.atoms, state.values, duration)
        if applied is None:
            return None
        atoms, values, _ = applied
        for place, its_duration in state.watching:
            if not holds(self._steps.all[place].activity.invariant, atoms, values, its_duration):
                return None
        return _State(atoms, values, state.watching)

    def _started(self, state: _State, place: int) -> tuple[_State | None, "Number | None"]:
        """With the duration, if the step reads it."""
        activity = self._steps.all[place].activity
        allowed = limits(activity, state.values)
        if allowed is None:
            return None, None
        duration = (allowed[0] or allowed[1]) if activity.reads_duration else None
        if activity.invariant != Condition():
            state = state._replace(watching=(*state.watching, (place, duration)))
        return self._after(state, activity.start, duration), duration

    def _ended(self, state: _State, place: int, duration: "Number | None") -> _State | None:
        end = self._steps.all[place].activity.end
        if end is None:
            return state
        if state.watching:
            watching = tuple(x for x in state.watching if x != (place, duration))
            state = state._replace(watching=watching)
        return self._after(state, end, duration)

    def _prepare(self, event: _Due, now: int, due: Sequence[_Due]) -> bool:
        """Fill in what the event needs, and then let it happen."""
        if event.kind == _FIXED:
            return False
        steps = [self._steps.all[place] for place in event.places]
        wanted = [step.end.needs if event.kind == _END else step.opening for step in steps]
        for state, path in self._search(wanted, with_reserved=False):
            if event.kind == _END:
                is_ready = self._ended(state, event.places[0], event.duration) is not None
            else:
                is_ready = any(self._started(state, place)[0] for place in event.places)
            if is_ready:
                self._state = state
                self._events += path
                return self._happen(event, now, due)
        return False

    def _deviate(self, event: _Due, now: int, planned: Sequence[Planned]) -> bool:
        """Start an operation in another mode, such as the one for its machine's setting."""
        if event.kind in (_END, _FIXED):
            return False
        return self._happen(event._replace(places=planned[event.number].others), now, ())

    def _reach_goal(self) -> bool:
        for state, path in self._search([self._steps.goal], with_reserved=True):
            if holds(self._steps.task.goal, state.atoms, state.values):
                self._events += path
                return True
        return False

    def _search(
        self, wanted: Sequence[Needs], with_reserved: bool
    ) -> Iterator[tuple[_State, tuple[Occurrence, ...]]]:
        """Dijkstra's search over whole actions, one after another, that may help to meet needs."""
        yield self._state, ()
        helpful = self._helpful(wanted, with_reserved)
        ties = count(1)
        queue: list[tuple[int, int, _State, tuple[Occurrence, ...]]] = [(0, 0, self._state, ())]
        closed: set[int] = set()
        while queue:
            time, _, state, path = heappop(queue)
            if state.atoms in closed:
                continue
            closed.add(state.atoms)
            if path:
                yield state, path
            if not self._budget.allows(1 + len(helpful) // 8):
                return
            for place, needed in helpful:
                if state.atoms & needed != needed:
                    continue
                started, duration = self._started(state, place)
                if started and (after := self._ended(started, place, duration)):
                    step = self._steps.all[place]
                    more = [Occurrence(step.activity.name, False, duration)]
                    if not step.is_instant:
                        more.append(Occurrence(step.activity.name, True))
                    heappush(queue, (time + step.duration, next(ties), after, (*path, *more)))
                    self._budget.allows(1)

    def _helpful(self, wanted: Sequence[Needs], with_reserved: bool) -> list[tuple[int, int]]:
        """The steps that make a missing literal, or one that those miss, and so on. Each comes
        with the atoms that its start needs."""
        atoms, steps = self._state.atoms, self._steps
        pending, seen = list(wanted), set()
        found: dict[int, int] = {}
        while pending and self._budget.allows(1):
            for literal in pending.pop().mentioned():
                if literal not in seen and atoms >> max(literal, ~literal) & 1 == (literal < 0):
                    seen.add(literal)
                    for place in steps.makers(literal):
                        if place not in found and (with_reserved or place not in self._reserved):
                            found[place] = steps.all[place].activity.start.condition.true
                            pending.append(steps.all[place].needs)
        return sorted(found.items())
