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
from portfolio.trusted.plans.timed_plan import Occurrence, TimedPlan
from portfolio.trusted.timed_task import TimedTask

#: At one time, only invariants relate events. Ends release them, and starts come to need them.
_ENDS, _FIXED, _STARTS = range(3)


class _Event(NamedTuple):
    time: Number
    rank: int
    step: int
    number: int  # of its activity


def happenings_of(
    task: TimedTask, clock: Clock, moves: list[Move], plan: Plan
) -> list[list[Occurrence]] | None:
    """None if it turns out that the plan rests on an error of rounding."""
    events = list(_fixed(task, clock))
    for step, (index, begin, end) in enumerate(zip(plan.moves, plan.begins, plan.ends)):
        move = moves[index]
        if move.part in (WHOLE, START, INSTANT):
            events.append(_Event(begin, _STARTS, step, move.number))
        if move.part in (WHOLE, END):
            events.append(_Event(end, _ENDS, step, move.number))
    atoms, values = task.init, task.values
    durations: dict[int, Number | None] = {}
    result = []
    for _, rank, step, number in sorted(events):
        if rank == _FIXED:
            event, occurrence = task.fixed[step][1], Occurrence("")
        elif rank == _ENDS:
            activity = task.activities[number]
            event, occurrence = activity.end or activity.start, Occurrence(activity.name, True)
        else:
            activity = task.activities[number]
            if (span := limits(activity, values)) is None:
                return None
            durations[number] = _chosen(moves[plan.moves[step]].choice, *span, clock.usual)
            event, occurrence = activity.start, Occurrence(activity.name, False, durations[number])
        if (after := apply(event, atoms, values, durations.get(number))) is None:
            return None
        atoms, values, _ = after
        result.append([occurrence])
    return result


def draft_of(
    task: TimedTask, clock: Clock, moves: list[Move], plan: TimedPlan, split: bool
) -> list[int]:
    """The moves that come closest to the plan: with starts and ends apart where they have to be,
    or if `split` where they can be."""
    index = {(move.number, move.part): place for place, move in enumerate(moves)}
    numbers = {move.activity.name: move.number for move in moves}
    events = list(_fixed(task, clock))
    for step, (start, name, duration) in enumerate(plan.entries):
        if (number := numbers.get(name)) is not None:
            events.append(_Event(clock.ticks(start), _STARTS, step, number))
            events.append(_Event(clock.ticks(start + (duration or 0)), _ENDS, step, number))
    draft = []
    for _, rank, _, number in sorted(events):
        apart = (number, START) in index and (split or (number, WHOLE) not in index)
        parts = {
            _FIXED: [FIXED],
            _ENDS: [END] * apart,
            _STARTS: [START if apart else WHOLE, INSTANT],
        }
        draft += [index[number, part] for part in parts[rank] if (number, part) in index]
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
