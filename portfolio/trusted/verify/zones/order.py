"""Which events cannot be before which, if they are listed in the order of their times.

An event that *needs* a port is no earlier than those before it that *raise* the port. That holds
for any ports at all, as the list is in order. It is strictly later only if the two interfere, or
are the same instant action. What matters is that an end which raises no port that an event needs
can change places with that event.
"""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.timed_task import EXCLUSIVE, READS, Condition, Event, TimedTask
from portfolio.trusted.verify.zones.semantics import effects_of, ways_of

START, END, INSTANT, FIXED = range(4)
LAST, PRESENT = 0, 1  # the ports of the plan's end, and of all that is to come


class Snap(NamedTuple):
    kind: int
    owner: int  # its activity, or its place among the fixed events
    event: Event
    invariant: Condition = Condition()
    guard: tuple[int, ...] = ()  # the variables of an invariant that is more than literals


class Ties(NamedTuple):
    needs: frozenset[int]
    raises: dict[int, int]  # 1 if strictly


class Order:
    def __init__(self, task: TimedTask) -> None:
        self.task = task
        self.snaps = [Snap(FIXED, place, event) for place, (_, event) in enumerate(task.fixed)]
        #: The number of each activity's start. Its end has the next.
        self.starts: list[int] = []
        for owner, (_, start, end, invariant, watched, *_) in enumerate(task.activities):
            self.starts.append(len(self.snaps))
            guard = watched if invariant != Condition(invariant.true, invariant.false) else ()
            self.snaps.append(Snap(START if end else INSTANT, owner, start, invariant, guard))
            self.snaps += [Snap(END, owner, end, invariant, guard)] if end else []
        self.guards = {snap.guard for snap in self.snaps if snap.guard}
        self.ports: dict[Hashable, int] = {"last": LAST, "present": PRESENT}
        self.possible = [self._possible(snap) for snap in self.snaps]
        self.certain = [self._certain(snap) for snap in self.snaps]
        self._ties: dict[Hashable, Ties] = {}
        self._atoms = (1 << len(task.atoms)) - 1
        self._touched = [x | y for x, y in (effects_of(snap.event.outcomes) for snap in self.snaps)]

    def ties(self, number: int, ways: dict[int, int], before: int, after: int) -> Ties:
        """Of an event that has used variables in these ways, between these two sets of atoms."""
        touched = self._touched[number]
        key = number, tuple(ways.items()), before & touched, after & touched
        if key not in self._ties:
            snap, written = self.snaps[number], mask(_written(ways.items())) & self._atoms
            needs = self._needs(snap, ways.items(), written & after, written & ~after)
            self._ties[key] = Ties(needs, self._raises(snap, ways, before ^ after))
        return self._ties[key]

    def blocked_by(self, snap: Snap) -> list[int]:
        """Ports that only events need which cannot happen while its activity runs."""
        names = [("again", snap.owner), *_makers(snap.invariant.false, snap.invariant.true)]
        return [self.ports[name] for name in names if name in self.ports]

    def _possible(self, snap: Snap) -> frozenset[int]:
        parts = snap.event.outcomes
        uses = [*ways_of(parts).items(), *(use for part in parts for use in part.uses)]
        added, deleted = effects_of(parts)
        return self._needs(snap, uses, added, deleted & ~snap.event.always.add)

    def _certain(self, snap: Snap) -> frozenset[int]:
        """An event that turns out to use a variable exclusively waits for at least as much."""
        _, added, deleted, _, uses = snap.event.always
        if snap.event.sometimes:
            added = deleted = 0
        return self._needs(snap, uses, added, deleted & ~added)

    def _needs(
        self, snap: Snap, uses: Iterable[tuple[int, int]], true: int, false: int
    ) -> frozenset[int]:
        names: list[Hashable] = ["present", *uses, *_makers(true, false)]
        for guard in self._disturbed(uses):
            names += ("writer", guard), ("watcher", guard)
        if snap.guard:
            names.append(("watcher", snap.guard))
        elif snap.kind == START:
            names += [("watcher", x) for x in members(snap.invariant.true | snap.invariant.false)]
        if snap.kind in (START, INSTANT):
            names.append(("again", snap.owner))
        return frozenset(self.ports.setdefault(name, len(self.ports)) for name in names)

    def _raises(self, snap: Snap, ways: dict[int, int], flipped: int) -> dict[int, int]:
        names: dict[Hashable, int] = {
            (variable, other): 1
            for variable, way in ways.items()
            for other in range(EXCLUSIVE + 1)
            if way != other or way == EXCLUSIVE
        }
        for watched in (*members(flipped), *self._disturbed(ways.items())):
            names["watcher", watched] = 0
        if snap.guard:
            names["writer", snap.guard] = 0
        if snap.kind in (END, INSTANT):
            names |= dict.fromkeys(["last", *_makers(snap.invariant.false, snap.invariant.true)], 0)
            names["again", snap.owner] = int(snap.kind == INSTANT)
        return {self.ports[name]: strict for name, strict in names.items() if name in self.ports}

    def _disturbed(self, uses: Iterable[tuple[int, int]]) -> list[tuple[int, ...]]:
        written = _written(uses)
        return [guard for guard in self.guards if not written.isdisjoint(guard)]


def prior_literals(order: Order) -> list[Condition]:
    """For each snap, the literals of its invariant that do not rest on itself even indirectly,
    as they can where simultaneous starts establish each other's invariants."""
    suspects = [snap for snap in order.snaps if snap.kind == START]
    count = -1
    while count != len(suspects):
        count = len(suspects)
        true, false = effects_of(outcome for snap in suspects for outcome in snap.event.outcomes)
        suspects = [x for x in suspects if x.invariant.true & true or x.invariant.false & false]
    return [Condition(x.invariant.true & ~true, x.invariant.false & ~false) for x in order.snaps]


def _written(uses: Iterable[tuple[int, int]]) -> set[int]:
    return {variable for variable, way in uses if way != READS}


def _makers(true: int, false: int) -> list[Hashable]:
    """The ports of events that leave these atoms true, or those false."""
    return [*(("true", x) for x in members(true)), *(("false", x) for x in members(false))]
