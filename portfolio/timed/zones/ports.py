"""The order between events, through *ports*: an event is no earlier than the ports that it needs,
and the ports that it raises are no earlier than it. Events that share no port are not ordered.

Event `2a` starts activity `a`, and `2a + 1` ends it. The fixed events follow.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.timed_task import EXCLUSIVE, READS, Activity, Event, TimedTask

FINISH, NOW = 0, 1  # the ports of the plan's end, and of every event to come
Uses = tuple[tuple[int, int], ...]


class Wiring(NamedTuple):
    needs: tuple[int, ...]
    raises: dict[int, int]  # 1 for a port that is strictly later


def is_plain(activity: Activity) -> bool:
    """Its invariant is a conjunction of literals."""
    return not any(activity.invariant[2:])


class Ports:
    """Each variable has a port for each way of using it, and each activity one for its next start.
    Invariants have the ports `changed`, for their starts, and `kept`, for what may break them."""

    def __init__(self, task: TimedTask) -> None:
        self.task = task
        self.first_fixed = 2 * len(task.activities)
        self.events: dict[int, Event] = {}
        #: For each variable, those of each invariant on it that is not plain.
        self._guards: dict[int, set[tuple[int, ...]]] = defaultdict(set)
        for number, activity in enumerate(task.activities):
            self.events[2 * number] = activity.start
            if activity.end:
                self.events[2 * number + 1] = activity.end
            for variable in () if is_plain(activity) else activity.watched:
                self._guards[variable].add(activity.watched)
        self.events |= enumerate((event for _, event in task.fixed), self.first_fixed)
        #: The variables that each event may change.
        self.writes = {
            number: mask([v for x in event.outcomes for v, way in x.uses if way != READS])
            for number, event in self.events.items()
        }
        self.numbers: dict[Hashable, int] = {"finish": FINISH, "now": NOW}
        self.may_need = {
            number: [self.numbers.setdefault(key, len(self.numbers)) for key in self._may(number)]
            for number in self.events
        }
        self._known: dict[tuple[int, Uses, int, int], Wiring] = {}

    def must_need(self, number: int) -> list[int]:
        event = self.events[number]
        keys = [*self._needs(number, event.always.uses)]
        if not event.sometimes:
            keys += self._kept(event.always.add, event.always.delete & ~event.always.add)
        return [self.numbers[key] for key in keys]

    def held_by(self, activity: int) -> list[int]:
        """The ports that no event can need before this running activity ends."""
        true, false = self.task.activities[activity].invariant[:2]
        keys = ("start", activity), *self._kept(false, true)
        return [self.numbers[key] for key in keys if key in self.numbers]

    def wiring(self, number: int, uses: Uses, before: int, after: int) -> Wiring:
        """Of an event that turns these atoms into those."""
        key = number, uses, before & self.writes[number], after & self.writes[number]
        if (found := self._known.get(key)) is None:
            atoms = len(self.task.atoms)
            written = mask([v for v, way in uses if way != READS and v < atoms])
            needs = *self._needs(number, uses), *self._kept(written & after, written & ~after)
            raises = self._raises(number, uses, before ^ after)
            found = self._known[key] = Wiring(
                tuple(self.numbers[name] for name in needs if name in self.numbers),
                {self.numbers[name]: strict for name, strict in raises if name in self.numbers},
            )
        return found

    def _may(self, number: int) -> list[Hashable]:
        outcomes = self.events[number].outcomes
        uses = [use for outcome in outcomes for use in outcome.uses]
        ways = dict(uses)
        uses += [(variable, EXCLUSIVE) for variable, way in uses if ways[variable] != way]
        keys = [*self._needs(number, tuple(uses))]
        for outcome in outcomes:
            keys += self._kept(outcome.add, outcome.delete & ~outcomes[0].add)
        return list(dict.fromkeys(keys))

    def _kept(self, true: int, false: int) -> list[Hashable]:
        return [("kept", x, now) for now, bits in enumerate((true, false)) for x in members(bits)]

    def _needs(self, number: int, uses: Uses) -> Iterator[Hashable]:
        yield from uses
        for guard in self._guarding(uses):
            yield from (("changed", guard), ("kept", guard))
        yield "now"
        if number < self.first_fixed:
            activity = self.task.activities[number // 2]
            if not is_plain(activity):
                yield "changed", activity.watched
            elif number % 2 == 0:
                true, false = activity.invariant[:2]
                yield from (("changed", atom) for atom in members(true | false))
            if number % 2 == 0:
                yield "start", number // 2

    def _raises(self, number: int, uses: Uses, flipped: int) -> Iterator[tuple[Hashable, int]]:
        for variable, way in uses:
            ways = [other for other in range(EXCLUSIVE + 1) if other != way or way == EXCLUSIVE]
            yield from (((variable, other), 1) for other in ways)
        yield from ((("changed", x), 0) for x in (*members(flipped), *self._guarding(uses)))
        if number >= self.first_fixed:
            yield "now", 0
            return
        activity = self.task.activities[number // 2]
        if not activity.end:
            yield from (("finish", 0), (("start", number // 2), 1))
        elif number % 2:
            yield from (("finish", 0), (("start", number // 2), 0))
            true, false = activity.invariant[:2]
            yield from ((key, 0) for key in self._kept(false, true))
        if not is_plain(activity):
            yield ("kept", activity.watched), 0

    def _guarding(self, uses: Uses) -> list[tuple[int, ...]]:
        written = [variable for variable, way in uses if way != READS]
        return sorted({guard for variable in written for guard in self._guards.get(variable, ())})
