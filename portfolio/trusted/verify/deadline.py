"""The time by which some plan of a timed task has ended, if the task has a plan at all.

A bound past that time shows that there is none. Both arguments here only drop actions from a plan,
so they hold for all plans, and also among those in which no action overlaps itself.
"""

from math import inf
from typing import NamedTuple

from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_relevance import relevant
from portfolio.trusted.timed_task import Activity, Condition, Event, TimedTask
from portfolio.trusted.verify.tokens import literals, needed


class Deadline(NamedTuple):
    time: "Number | float"  # The only float is infinity.
    inclusive: bool  # it may be just at that time, and not only before

    def is_passed_by(self, bound: "Number | float") -> bool:
        """Whether no plan exists if none ends before the bound."""
        return bound > self.time or (bound == self.time and not self.inclusive)

    def after(self, length: "Number | None") -> "Deadline":
        if length is None or self == NO_DEADLINE:
            return NO_DEADLINE
        return Deadline(self.time + length, self.inclusive)


NO_DEADLINE, AT_ONCE = Deadline(inf, True), Deadline(0, True)


def deadline_of(task: TimedTask) -> Deadline:
    if not task.fixed:
        return NO_DEADLINE
    task = relevant(task)
    closings = _Closings(task)
    all_have_ended = max([AT_ONCE, *map(closings.last_end, task.activities)])
    return min(all_have_ended, _after_the_goal(task, closings))


def _after_the_goal(task: TimedTask, closings: "_Closings") -> Deadline:
    """Once no action can make a literal of the goal true any more, the actions that start later can
    be dropped, provided that those which are running can end without them."""
    if not _is_plain(task.goal):
        return NO_DEADLINE
    goal, last = needed(task.goal), AT_ONCE
    longest: Number = 0
    for activity in task.activities:
        if any(goal & _made(event) for event in activity.events):
            last = max(last, closings.last_end(activity))
        if end := activity.end:
            waits_for = needed(end.condition) - needed(activity.invariant) - closings.timetabled
            is_plain = _is_plain(activity.invariant) and _is_plain(end.condition)
            if waits_for or not is_plain or end.sometimes or end.always.changes:
                return NO_DEADLINE
            if activity.longest is None:
                return NO_DEADLINE
            longest = max(longest, activity.longest)
    return last.after(longest)


class _Closings:
    """When timed literals make a literal false for good."""

    def __init__(self, task: TimedTask) -> None:
        self._times: dict[int, Number] = {}
        for time, event in task.fixed:
            for literal in _made(event):
                self._times.pop(literal, None)
                self._times.setdefault(~literal, time)
        changed: set[int] = set()
        for activity in task.activities:
            for event in activity.events:
                changed |= _made(event)
        #: The literals of the atoms that only timed literals change.
        self.timetabled = {
            literal
            for closed in self._times
            for literal in (closed, ~closed)
            if closed not in changed and ~closed not in changed
        }
        for literal in changed:
            self._times.pop(literal, None)

    def last_end(self, activity: Activity) -> Deadline:
        """An event needs its condition before its happening, and interferes with a timed literal
        on it. An invariant may be broken in the happening of the end."""
        by_start = self._first(activity.start.condition, False)
        if not activity.end:
            return by_start
        by_end = self._first(activity.end.condition, False)
        return min(by_start.after(activity.longest), self._first(activity.invariant, True), by_end)

    def _first(self, condition: Condition, inclusive: bool) -> Deadline:
        times = [self._times[literal] for literal in needed(condition) if literal in self._times]
        return Deadline(min(times), inclusive) if times else NO_DEADLINE


def _made(event: Event) -> frozenset[int]:
    return literals(event.may_add, event.may_delete)


def _is_plain(condition: Condition) -> bool:
    return not condition.tests and not condition.choices
