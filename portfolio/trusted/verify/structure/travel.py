"""Machines with travel times: literals of which at most one holds, called *places*.

A *mover* is an activity that may make a place true. Each may make just one, and surely makes false
the place that held before it. There are two ways to show that movers come one after another.

- Without a lock, each mover's start takes a place. No place holds from then until the mover makes
  its own, so no other mover can start.
- With a lock, which is a group with one token, each durative mover holds that token. An instant
  mover takes a place and asks for a literal of the lock. So nothing holds the lock just before it,
  and it interferes with any start that would take the lock in the same happening.

So the machine makes one journey through the places, on which each move takes its time.
"""

from collections import defaultdict
from collections.abc import Sequence

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.numbers import Number
from portfolio.trusted.verify.structure.tokens import Tokens, User, asked, broken


class Places:
    def __init__(
        self, tokens: Tokens, listed: list[int], locks: list[list[int]], is_locked: bool
    ) -> None:
        self._tokens, self._listed = tokens, listed
        self._places = tokens.closed_set(listed, 1)
        self._locks = [tokens.group(lock, 1) for lock in locks]
        require(bool(locks) or not is_locked, "a machine's moves have no lock")
        self._lock = self._locks[0] if is_locked else None
        self._numbers = {literal: number for number, literal in enumerate(listed)}
        self._targets: dict[int, int] = {}  # of the movers
        for mover in tokens.makers(self._places):
            targets = [x for half in tokens.made[mover] for x in half & self._places]
            require(len(targets) == 1, f"{self._name(mover)} may make two places true")
            self._targets[mover] = targets[0]

    def _name(self, activity: int) -> str:
        return self._tokens.activities[activity].name

    def at_first(self, size: int) -> list[int]:
        """The journey begins at time 0 at this place, if it is among the first `size`."""
        return [n for n, x in enumerate(self._listed[:size]) if self._tokens.holds_at_first(x)]

    def in_goal(self) -> list[int]:
        """The journey must end at such a place, and the plan ends no sooner."""
        return [self._numbers[x] for x in asked(self._tokens.task.goal) & self._places]

    def _found_by(self, number: int) -> set[int]:
        """The places that hold just before it starts, if no other mover acts in that happening."""
        activity = self._tokens.activities[number]
        found = asked(activity.start.condition)
        if self._places.isdisjoint(self._tokens.made[number][0]):
            found |= asked(activity.invariant)
        return found & self._places

    def _move(self, mover: int) -> tuple[set[int], bool]:
        """The places from which it may go, and whether its whole duration passes before anything
        can use its target."""
        tokens, name = self._tokens, self._name(mover)
        activity = tokens.activities[mover]
        if self._lock is not None:
            waits = not activity.end and bool(asked(activity.start.condition) & self._lock)
            require(waits or tokens.holds(mover, self._lock), f"{name} may move without the lock")
        if self._lock is None or not activity.end:
            origins = tokens.taken_at_start(mover) & self._places
            require(bool(origins), f"{name} may leave the place from which it moves true")
            return origins, self._targets[mover] in tokens.made[mover][1]
        origins = self._found_by(mover) or self._places
        left = broken(activity.start) | broken(activity.end) | {self._targets[mover]}
        require(origins <= left, f"{name} may leave the place from which it moves true")
        return origins, True

    def check_times(self, times: Sequence[Sequence[int]], unit: Number) -> None:
        """Row `n` has times from place `n` to all places. It is 0 there, and no move raises it by
        more than the move takes. So no journey is faster."""
        size = len(self._listed)
        is_table = 0 < len(times) <= size and all(len(row) == size for row in times)
        require(is_table, "its travel times do not match its places")
        require(not any(row[n] for n, row in enumerate(times)), "it takes time to stay at a place")
        for mover, target in self._targets.items():
            origins, takes_time = self._move(mover)
            length = self._tokens.activities[mover].shortest // unit if takes_time else 0
            last = self._numbers[target]
            for first in map(self._numbers.__getitem__, origins):
                is_slow = all(row[last] <= row[first] + length for row in times)
                require(is_slow, f"{self._name(mover)} is faster than its travel times")

    def check_users(self, users: Sequence[User], size: int) -> None:
        """Each user is a part of the journey, from the place that it enters to the one it leaves.

        With a lock, users hold it too, so they overlap neither each other nor any mover. Without
        one, a user is a mover that arrives only with its last event, or it *stays*: it needs one
        place all the time. Only two that stay at the same place could then overlap. So all that
        stay there must belong to one operation, or else hold the token of one of the locks.
        """
        staying: dict[int, list[User]] = defaultdict(list)
        for user in users:
            _, number, (_, amount, first, last) = user
            activity = self._tokens.activities[number]
            require(amount == 1 and max(first, last) < size, "a use does not fit its machine")
            enters, leaves = self._listed[first], self._listed[last]
            if self._lock is not None:
                is_there = self._tokens.holds(number, self._lock) and enters in self._found_by(
                    number
                )
            elif number in self._targets:
                origins, takes_time = self._move(number)
                is_there = enters in origins and (takes_time or not activity.end)
            else:
                is_there = enters in asked(
                    activity.invariant if activity.end else activity.start.condition
                )
                staying[enters].append(user)
            is_there = is_there and leaves == self._targets.get(number, enters)
            require(is_there, f"{activity.name} may run while the machine is elsewhere")
        for together in staying.values():
            take_turns = len({user.operation for user in together}) == 1 or any(
                all(self._tokens.holds(user.place, lock) for user in together)
                for lock in self._locks
            )
            require(take_turns, "two operations at one place may overlap")
