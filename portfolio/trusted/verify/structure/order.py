"""What must occur, and how early: releases, landmarks and precedences.

An atom *flips* when it first differs from its value in the initial state. A condition that asks for
that other value cannot hold sooner. The conditions of an event hold before its happening, and an
invariant holds after the happening of the start, which comes before that of the end. So each
argument here is an induction over the happenings, however short the durations may be.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from math import inf
from typing import Any

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import Activity, Condition, Event, TimedTask
from portfolio.trusted.verify.structure.tokens import made, taken


def _flips(event: Event, init: int) -> int:
    return event.may_add & ~init | event.may_delete & init


def _flipped(condition: Condition, init: int) -> int:
    """The atoms that must have flipped for it to hold, apart from its choices."""
    return condition.true & ~init | condition.false & init


class Times:
    """If these atoms flip no sooner than their times, what follows for conditions and events.

    A time is a whole number of units, or infinite.
    """

    def __init__(self, init: int, unit: Number, times: Mapping[int, float]) -> None:
        self._init, self._unit, self._times = init, unit, times
        self._atoms = mask(times)

    def _latest(self, atoms: int) -> float:
        return max((self._times[atom] for atom in members(atoms & self._atoms)), default=-inf)

    def met(self, condition: Condition) -> float:
        time = self._latest(_flipped(condition, self._init))
        for choice in condition.choices:
            time = max(time, min(map(self.met, choice), default=inf))
        return time

    def start(self, activity: Activity) -> float:
        return max(self.met(activity.start.condition), self.met(activity.invariant))

    def check(self, activity: Activity, start: float, end: float) -> float:
        """Test that it flips nothing too soon, given that its events come no sooner than `start`
        and `end`. Returns the earliest time of its last event.

        The invariant does not hold back what the start flips, since two starts in one happening
        may establish each other's invariants.
        """
        if not activity.end:
            end = max(start, end, self.met(activity.start.condition))
            self.check_event(activity.start, end, activity.name)
            return end
        start = max(start, self.met(activity.start.condition))
        self.check_event(activity.start, start, activity.name)
        start = max(start, self.met(activity.invariant))
        length = min(activity.shortest // self._unit, 1 << 52)  # It may be added to a float.
        end = max(end, start + length, self.met(activity.end.condition))
        self.check_event(activity.end, end, activity.name)
        return end

    def check_event(self, event: Event, time: float, name: str) -> None:
        is_late = self._latest(_flips(event, self._init)) <= time
        require(is_late, f"{name} may change an atom sooner than its times say")


class Order:
    def __init__(self, task: TimedTask, unit: Number, times: Sequence[int | None]) -> None:
        """No atom flips before its time, and one without a time never does: the first to flip too
        soon would need an event that comes too soon, and so an atom that has flipped too soon."""
        require(len(times) == len(task.atoms), "its times do not match the task's atoms")
        self._task, self._unit = task, unit
        known = {atom: inf if time is None else time for atom, time in enumerate(times)}
        self.earliest = Times(task.init, unit, known)
        self._flipped_by_problem = 0
        for time, event in task.fixed:
            self.earliest.check_event(event, time // unit, "a timed literal")
            self._flipped_by_problem |= _flips(event, task.init)
        #: Those that may occur. A plan cannot start an action that can never end.
        self.activities = {
            place: activity
            for place, activity in enumerate(task.activities)
            if self.earliest.check(activity, 0, 0) < inf
        }
        self._flippers: dict[int, set[int]] = defaultdict(set)
        for place, activity in self.activities.items():
            for event in activity.events:
                for atom in members(_flips(event, task.init)):
                    self._flippers[atom].add(place)

    def _flippers_of(self, atoms: Sequence[int]) -> set[int]:
        """The activities that may flip these atoms, which nothing else may."""
        require(all(x < len(self._task.atoms) for x in atoms), "it names an atom the task lacks")
        require(
            not mask(atoms) & self._flipped_by_problem, "a timed literal may do without actions"
        )
        return {place for atom in atoms for place in self._flippers[atom]}

    def _needs(self, conditions: Sequence[Condition], atoms: int) -> bool:
        """Whether they can all hold only after one of the atoms has flipped."""
        return any(
            _flipped(condition, self._task.init) & atoms
            or any(all(self._needs([x], atoms) for x in choice) for choice in condition.choices)
            for condition in conditions
        )

    def landmarks(self, rows: Sequence[Sequence[Any]]) -> list[set[int]]:
        """For each row, a set of activities of which one occurs in every plan.

        One of the row's atoms flips, since the goal needs that, or else all the activities of an
        earlier landmark do. The first event to flip one cannot itself come after such a flip.
        """
        found: list[set[int]] = []
        for parent, listed in rows:
            flippers, atoms = self._flippers_of(listed), mask(listed)
            if parent is None:
                is_needed = self._needs([self._task.goal], atoms)
            else:
                require(parent < len(found), "a landmark comes before its parent")
                parents = (self.activities[place] for place in found[parent])
                is_needed = all(self._needs(_conditions(x), atoms) for x in parents)
            require(is_needed, "a plan may do without one of its landmarks")
            found.append({x for x in flippers if self._may_be_first(self.activities[x], atoms)})
        return found

    def _may_be_first(self, activity: Activity, atoms: int) -> bool:
        if _flips(activity.start, self._task.init) & atoms:
            return not self._needs([activity.start.condition], atoms)
        return not self._needs(_conditions(activity), atoms)

    def chain(self, own: set[int], from_end: bool, delays: Mapping[int, int]) -> Times:
        """Times that count from the end or the start of an operation with these activities.

        The argument is that of the earliest times, with another origin. No activity of the
        operation ends before the operation does, since that is the first to end. Nothing else is
        known to come after the origin, unless it needs one of the atoms with a delay.
        """
        flippers = self._flippers_of(list(delays))
        if not from_end:
            require(
                self._starts_first(own), "the first action to end may not be the first to start"
            )
        times = Times(self._task.init, self._unit, delays)
        for place in flippers:
            start = 0 if place in own and not from_end else -inf
            times.check(self.activities[place], start, 0 if place in own else -inf)
        return times

    def _starts_first(self, own: set[int]) -> bool:
        """Whether none of these starts before the first of them to end has started.

        That is so if they all last equally long. It is also so if only one can ever start, because
        each start takes a literal that nothing makes true again.
        """
        activities = [self.activities[place] for place in own]
        if len({limit for x in activities for limit in (x.shortest, x.longest)}) == 1:
            return True
        return bool(set.intersection(*(taken(x.start) for x in activities)) - self._made)

    @cached_property
    def _made(self) -> set[int]:
        """The literals that some event may make true."""
        literals = {literal for _, event in self._task.fixed for literal in made(event)}
        for activity in self.activities.values():
            literals |= made(activity.start) | made(activity.end, activity.invariant)
        return literals


def _conditions(activity: Activity) -> list[Condition]:
    return [activity.invariant, *(event.condition for event in activity.events)]
