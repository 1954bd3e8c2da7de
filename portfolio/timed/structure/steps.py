"""The activities of a timed task as sets of literals, with durations in whole units.

A literal is an atom `n`, or `~n` for its negation. It is *new* if it is false at first.
"""

from collections.abc import Iterable, Iterator, Set
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from portfolio.trusted.bits import members
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.stages import stages_of, with_stage_atoms
from portfolio.trusted.tallies import tallies_of, with_implied_literals
from portfolio.trusted.timed_task import EXCLUSIVE, Activity, Condition, Event, TimedTask

Literals = frozenset[int]
_NONE: Literals = frozenset()

#: No duration or time has more units. If the task needs more, they are rounded to the safe side.
_MOST_UNITS = 1 << 24


class Needs(NamedTuple):
    """A condition without its numeric tests."""

    literals: Literals = _NONE
    choices: tuple[tuple["Needs", ...], ...] = ()

    def joined(self, other: "Needs") -> "Needs":
        if not (other.literals or other.choices):
            return self
        return Needs(self.literals | other.literals, self.choices + other.choices)

    def has_one_of(self, literals: Set[int]) -> bool:
        """Whether it holds only if one of them does."""
        return not literals.isdisjoint(self.literals) or any(
            all(part.has_one_of(literals) for part in choice) for choice in self.choices
        )

    def mentioned(self) -> Iterator[int]:
        yield from self.literals
        for choice in self.choices:
            for part in choice:
                yield from part.mentioned()


class Half(NamedTuple):
    """A start or an end."""

    needs: Needs = Needs()
    makes: Literals = _NONE  # it may turn them from false to true
    breaks: Literals = _NONE  # surely false after it
    takes: Literals = _NONE  # it needs and breaks them, so no other event can at the same time


class Step(NamedTuple):
    """An activity. The end of an instant one does nothing."""

    activity: Activity
    duration: int  # its least
    start: Half
    end: Half
    invariant: Needs
    opening: Needs  # what its start and its invariant need
    needs: Needs  # at any time
    makes: Literals  # at any time

    @property
    def is_instant(self) -> bool:
        return self.activity.end is None


def unit_of(task: TimedTask) -> Number:
    """The greatest common divisor of the durations and the fixed times, unless it is too fine."""
    numbers = {activity.shortest for activity in task.activities}
    numbers.update(time for time, _ in task.fixed)
    if not any(numbers):
        return 1
    divisor = ratio(gcd(*(x.numerator for x in numbers)), lcm(*(x.denominator for x in numbers)))
    if max(numbers) <= divisor * _MOST_UNITS:
        return divisor
    unit = Fraction(1)  # A power of ten keeps the bounds finite decimals.
    while max(numbers) <= unit * _MOST_UNITS:
        unit /= 10
    while max(numbers) > unit * _MOST_UNITS:
        unit *= 10
    return ratio(unit, 1)


def literals_of(true: int, false: int) -> Literals:
    if not false:
        return frozenset(members(true)) if true else _NONE
    return frozenset(members(true) + [~atom for atom in members(false)])


def needs_of(condition: Condition) -> Needs:
    choices = tuple(tuple(map(needs_of, choice)) for choice in condition.choices)
    return Needs(literals_of(condition.true, condition.false), choices)


def half_of(event: Event, known: Literals = _NONE) -> Half:
    """The `known` literals hold before the event, although its condition does not ask for them."""
    needs = needs_of(event.condition)
    breaks = makes = literals_of(event.may_add, event.may_delete)
    if event.sometimes:
        breaks = literals_of(event.always.add, event.must_delete)
    breaks = frozenset([~literal for literal in breaks])
    takes = needs.literals & breaks
    if takes:
        uses = event.always.uses
        takes = frozenset([x for x in takes if (max(x, ~x), EXCLUSIVE) in uses])
    return Half(needs, makes - needs.literals - known, breaks, takes)


def step_of(activity: Activity, unit: Number) -> Step:
    start, invariant = half_of(activity.start), needs_of(activity.invariant)
    end = half_of(activity.end, invariant.literals) if activity.end else Half()
    opening = start.needs.joined(invariant)
    needs, makes = opening.joined(end.needs), start.makes | end.makes
    return Step(activity, activity.shortest // unit, start, end, invariant, opening, needs, makes)


class Steps:
    """Those of a task, by the places of their activities."""

    def __init__(self, task: TimedTask) -> None:
        self.stages = stages_of(task)
        task = with_stage_atoms(task, self.stages)
        self.tallies = tallies_of(task)
        self.task = task = with_implied_literals(task, self.tallies)
        self.unit = unit_of(task)
        self.all = {place: step_of(x, self.unit) for place, x in enumerate(task.activities)}
        self.goal = needs_of(task.goal)
        self.new = literals_of(~task.init & (1 << len(task.atoms)) - 1, task.init)
        self.fixed = [(time, half_of(event)) for time, event in task.fixed]
        self.made_by_timed_literals = _NONE.union(*(half.makes for _, half in self.fixed))
        self._makers: dict[int, list[int]] = {}

    def keep(self, places: Iterable[int]) -> None:
        """Forget the others, and index these."""
        self.all = {place: self.all[place] for place in sorted(places)}
        self._makers = {}
        for place, step in self.all.items():
            for literal in step.makes:
                self._makers.setdefault(literal, []).append(place)

    def makers(self, literal: int) -> list[int]:
        return self._makers.get(literal, [])

    def words(self, literal: int) -> list[str]:
        """Its predicate, and then its arguments."""
        return self.task.atoms[max(literal, ~literal)][1:-1].split()

    def name(self, literal: int) -> str:
        return self.task.atoms[max(literal, ~literal)]

    def shared_name(self, group: Literals) -> str:
        """The words that its literals share: "(at robot)" for the places of a robot."""
        first, *others = map(self.words, sorted(group, key=lambda x: (x in self.new, x)))
        shared = [word for word in first if all(word in words for words in others)]
        return f"({' '.join(shared or first)})"


class Budget:
    """Counted work, after which a search makes do with what it has found."""

    def __init__(self, work: int) -> None:
        self._left = work

    def allows(self, work: int) -> bool:
        self._left -= work
        return self._left >= 0
