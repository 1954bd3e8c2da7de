"""Times in ticks, and the windows that timed literals open and close."""

from collections.abc import Iterator
from fractions import Fraction
from math import gcd, lcm

from portfolio.timed.forward.layout import FOREVER
from portfolio.timed.states import limits
from portfolio.trusted.bits import members
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import Activity, Condition, TimedTask

Spans = list[tuple[int, int]]  # each with its first and last time
_PRECISION = 38  # bits of the greatest time that the task names
_LONGEST_LAG = 1e12  # usual durations


def as_float(number: Number) -> float:
    """The nearest one that is not infinite, and is 0 only for 0."""
    size = float(max(1e-300, min(1e300, max(number, -number)))) if number else 0.0
    return -size if number < 0 else size


class Clock:
    """The task has the same times in ticks whatever its unit."""

    def __init__(self, task: TimedTask) -> None:
        self._task = task
        durations = sorted(filter(None, (self._first_duration(a) for a in task.activities)))
        times = {*durations, *(time for time, _ in task.fixed if time)} or {1}
        #: A typical duration.
        self.usual: Number = durations[len(durations) // 2] if durations else min(times)
        grain = Fraction(gcd(*(x.numerator for x in times)), lcm(*(x.denominator for x in times)))
        #: Ticks in a unit of time.
        self.rate = Fraction(2) ** (_PRECISION - int(max(times) / grain).bit_length()) / grain
        #: The atoms that only timed literals change, and that give actions windows to start in.
        self.timetabled = _timetabled(task)
        self._spans: dict[tuple[int, bool, bool], Spans] = {}

    def ticks(self, time: Number) -> int:
        return round(time * self.rate)

    def lag(self, activity: Activity) -> float:
        """About how many usual durations it takes."""
        if not activity.end:
            return 0.0
        duration = self._first_duration(activity) or (self.usual if activity.limits else 0)
        return round(min(as_float(Fraction(duration) / self.usual), _LONGEST_LAG), 9)

    def windows(self, activity: Activity) -> Spans | None:
        """When it may start, or None for any time."""
        conditions = [activity.start.condition, activity.invariant]
        conditions += [activity.end.condition] if activity.end else []
        if not any((each.true | each.false) & self.timetabled for each in conditions):
            return None
        length = self.ticks(activity.shortest)
        result = [(0, FOREVER - 1)]
        for condition, (early, late) in zip(conditions, ((0, 0), (0, length), (length, length))):
            for value, atoms in (True, condition.true), (False, condition.false):
                for atom in members(atoms & self.timetabled):
                    key = atom, value, early == late
                    if key not in self._spans:
                        self._spans[key] = list(self._while(*key))
                    result = [
                        (max(first, a - early), min(last, b - late))
                        for first, last in result
                        for a, b in self._spans[key]
                        if max(first, a - early) <= min(last, b - late)
                    ]
        return result

    def _while(self, atom: int, value: bool, read: bool) -> Iterator[tuple[int, int]]:
        """When the atom has the value. An event that has to `read` it shuns each timed literal."""
        since = 0 if bool(self._task.init >> atom & 1) == value else None
        for time, event in self._task.fixed:
            if (event.always.add | event.always.delete) >> atom & 1:
                stays = bool(event.always.add >> atom & 1) == value
                if since is not None and (read or not stays):
                    yield since, self.ticks(time) - read
                    since = None
                if stays and since is None:
                    since = self.ticks(time) + read
        if since is not None:
            yield since, FOREVER

    def _first_duration(self, activity: Activity) -> Number:
        span = limits(activity, self._task.values) if activity.limits else None
        shortest, longest = span or (activity.shortest, activity.longest)
        return (shortest or longest or 0) if activity.end else 0


def mentioned(condition: Condition) -> int:
    """Its atoms."""
    true, false = condition.mentioned()
    return true | false


def within_choices(condition: Condition) -> int:
    return mentioned(Condition(choices=condition.choices))


def _timetabled(task: TimedTask) -> int:
    atoms = 0
    for _, event in task.fixed:
        atoms |= event.always.add | event.always.delete
    atoms &= ~mentioned(task.goal)
    for activity in task.activities if atoms else ():
        rigid = activity.shortest == activity.longest
        for event in filter(None, (activity.start, activity.end)):
            plain = rigid or event is activity.start
            atoms &= ~(within_choices if plain else mentioned)(event.condition)
            for outcome in event.always, *event.sometimes:
                atoms &= ~(outcome.add | outcome.delete | mentioned(outcome.when))
        atoms &= ~(within_choices if rigid else mentioned)(activity.invariant)
    return atoms
