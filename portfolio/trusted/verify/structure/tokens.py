"""Machines and pools of machines: groups of literals that share a number of tokens.

A literal is an atom `n`, or `~n` for its negation.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from portfolio.trusted.bits import members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.read.model import REMEMBERED
from portfolio.trusted.schedule_model import Use
from portfolio.trusted.timed_task import EXCLUSIVE, Activity, Condition, Event, TimedTask

_TRUE = Condition()


class User(NamedTuple):
    operation: int
    place: int  # of the activity
    use: Use


def _literals(true: int, false: int) -> set[int]:
    return {*members(true), *(~atom for atom in members(false))}


def asked(condition: Condition) -> set[int]:
    return _literals(condition.true, condition.false)


def broken(event: Event | None) -> set[int]:
    """The literals that are surely false after it."""
    return _literals(event.must_delete, event.always.add) if event else set()


def taken(event: Event | None) -> set[int]:
    """The literals that it surely turns from true to false, while no other event of its happening
    may read or change them."""
    if not event:
        return set()
    alone = {variable for variable, way in event.always.uses if way == EXCLUSIVE}
    return {x for x in asked(event.condition) & broken(event) if x in alone or ~x in alone}


def made(event: Event | None, before: Condition = _TRUE) -> set[int]:
    """The literals that it may turn from false to true, given that `before` holds before it."""
    if not event:
        return set()
    true, false = event.condition.true | before.true, event.condition.false | before.false
    return _literals(event.may_add & ~true, event.may_delete & ~false)


class Tokens:
    def __init__(self, task: TimedTask, activities: Mapping[int, Activity]) -> None:
        self.task, self.activities = task, activities
        #: What the start and the end of each activity may make true.
        self.made = {n: (made(x.start), made(x.end, x.invariant)) for n, x in activities.items()}
        self._makers: dict[int, set[int]] = defaultdict(set)
        for place, (at_start, at_end) in self.made.items():
            for literal in at_start | at_end:
                self._makers[literal].add(place)
        self._timed = {literal for _, event in task.fixed for literal in made(event)}
        self._taken: dict[int, set[int]] = {}

    def holds_at_first(self, literal: int) -> bool:
        return bool(
            self.task.init >> literal & 1 if literal >= 0 else ~self.task.init >> ~literal & 1
        )

    def makers(self, literals: set[int]) -> set[int]:
        return {place for literal in literals for place in self._makers.get(literal, ())}

    def taken_at_start(self, place: int) -> set[int]:
        if place not in self._taken:
            self._taken[place] = taken(self.activities[place].start)
        return self._taken[place]

    def closed_set(self, listed: Sequence[int], most: int) -> set[int]:
        """Literals of which at most so many hold at first, and which only actions make true."""
        atoms, literals = self.task.atoms, set(listed)
        require(
            all(-len(atoms) <= x < len(atoms) for x in listed), "it names an atom the task lacks"
        )
        require(len(literals) == len(listed), "a group has a literal twice")
        # Each running copy of an action has such atoms of its own.
        is_private = any(REMEMBERED in atoms[max(x, ~x)] for x in listed)
        require(not is_private, "a group has an atom that belongs to a running action")
        require(sum(map(self.holds_at_first, listed)) <= most, "a group has more tokens at first")
        require(literals.isdisjoint(self._timed), "a timed literal may add a token to a group")
        return literals

    def held(self, place: int, group: set[int]) -> int:
        """By how many its start at least lowers the number of the group's true literals."""
        return len(self.taken_at_start(place) & group) - len(self.made[place][0] & group)

    def holds(self, place: int, group: set[int], amount: int = 1) -> bool:
        return self.activities[place].end is not None and self.held(place, group) >= amount

    def group(self, listed: Sequence[int], capacity: int) -> set[int]:
        """A group whose true literals, with those that running actions hold, never exceed the
        capacity.

        No start raises that sum, and no end does if it makes no more true than it has held or takes
        itself. Events of one happening take different literals, so their changes add up. As no
        action holds less than 0, those of the operations never hold more than the capacity.
        """
        group = self.closed_set(listed, capacity)
        for place in self.makers(group):
            activity = self.activities[place]
            gain = len(self.made[place][1] & group) - len(taken(activity.end) & group)
            is_paid = self.held(place, group) >= max(gain, 0)
            require(is_paid, f"{activity.name} may add a token to a group")
        return group

    def check_users(self, group: set[int], users: Sequence[User]) -> None:
        for _, place, use in users:
            name = self.activities[place].name
            require(self.holds(place, group, use.amount), f"{name} may hold fewer tokens")

    def check_guards(self, listed: Sequence[int], capacity: int, users: Sequence[User]) -> None:
        """The users of a group with a token for each literal run only one at a time, if the start
        of each asks for all the literals. No user is running then, as it would hold a token, and
        none starts in the same happening, as it would take a literal that the other reads."""
        group = self.group(listed, len(listed))
        self.check_users(group, users)
        for _, place, use in users:
            name, start, *_ = self.activities[place]
            is_alone = use.amount <= capacity and group <= asked(start.condition)
            require(is_alone, f"{name} may start while another user of its machine runs")
