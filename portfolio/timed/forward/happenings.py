"""From moves to the events of a plan with their exact durations, and back."""

from collections.abc import Iterator
from typing import NamedTuple

from portfolio.timed.forward.clock import Clock
from portfolio.timed.forward.engine import Plan
from portfolio.timed.forward.layout import END, FIXED, INSTANT, START, WHOLE
from portfolio.timed.forward.machine import FLEXIBLE, SHORT
from portfolio.timed.forward.moves import Move
from portfolio.timed.states import apply, limits
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.timed_plan import Occurrence, TimedPlan, copies_of
from portfolio.trusted.timed_task import TimedTask

#: At one time, only invariants relate events. Ends release them, and starts come to need them.
_ENDS, _FIXED, _STARTS = range(3)


class _Event(NamedTuple):
    time: Number
    rank: int
    step: int
    number: int  # of its activity
    copy: int = 0  # It pairs a start with its end.


def happenings_of(
    task: TimedTask, clock: Clock, moves: list[Move], plan: Plan
) -> list[list[Occurrence]] | None:
    """None if it turns out that the plan rests on an error of rounding."""
    events = list(_fixed(task, clock))
    starts: dict[tuple[int, int | None], int] = {}  # the latest step, by activity and copy
    for step, (index, begin, end) in enumerate(zip(plan.moves, plan.begins, plan.ends)):
        move = moves[index]
        if move.part in (WHOLE, START, INSTANT):
            starts[move.number, move.copy] = step
            events.append(_Event(begin, _STARTS, step, move.number, step))
        if move.part in (WHOLE, END):
            events.append(_Event(end, _ENDS, step, move.number, starts[move.number, move.copy]))
    atoms, values = task.init, task.values
    durations: dict[int, Number | None] = {}
    result = []
    for _, rank, step, number, copy in sorted(events):
        if rank == _FIXED:
            event, occurrence = task.fixed[step][1], Occurrence("")
        elif rank == _ENDS:
            activity = task.activities[number]
            event, occurrence = activity.events[-1], Occurrence(activity.name, True, None, copy)
        else:
            activity = task.activities[number]
            if (span := limits(activity, values)) is None:
                return None
            durations[copy] = _chosen(moves[plan.moves[step]].choice, *span, clock.usual)
            event, occurrence = (
                activity.start,
                Occurrence(activity.name, False, durations[copy], copy),
            )
        if (after := apply(event, atoms, values, durations.get(copy))) is None:
            return None
        atoms, values, _ = after
        result.append([occurrence])
    return result


def draft_of(
    task: TimedTask, clock: Clock, moves: list[Move], plan: TimedPlan, split: bool
) -> list[int]:
    """The moves that come closest to the plan: with starts and ends apart where they have to be,
    or if `split` where they can be."""
    index = {(move.number, move.part, move.copy or 0): place for place, move in enumerate(moves)}
    numbers = {(move.activity.name, bool(move.activity.end)): move.number for move in moves}
    events, copies = list(_fixed(task, clock)), copies_of(plan.entries)
    for step, (start, name, duration) in enumerate(plan.entries):
        if (number := numbers.get((name, bool(duration)))) is not None:
            for time, rank in (start, _STARTS), (start + (duration or 0), _ENDS):
                events.append(_Event(clock.ticks(time), rank, step, number, copies[step]))
    draft = []
    for _, rank, _, number, copy in sorted(events):
        if (number, START, copy) in index and (split or (number, WHOLE, 0) not in index):
            keys = [(number, START if rank == _STARTS else END, copy)]
        else:
            keys = [] if rank == _ENDS else [(number, part, 0) for part in (WHOLE, INSTANT, FIXED)]
        draft += [index[key] for key in keys if key in index]
    return draft


def _fixed(task: TimedTask, clock: Clock) -> Iterator[_Event]:
    for place, (time, _) in enumerate(task.fixed):
        yield _Event(clock.ticks(time), _FIXED, place, len(task.activities) + place)


def _chosen(choice: int, low: Number, high: "Number | None", usual: Number) -> "Number | None":
    if choice == FLEXIBLE:
        return None
    if choice == SHORT:
        return low or (usual if high is None else min(ratio(high, 2), usual))
    return 4 * max(low, usual) if high is None else high
