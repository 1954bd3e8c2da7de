"""Which running actions can be ended at once.

Take a plan, and an end that can happen alone now. If no event before its happening needs a port
that it raises, none interferes with it and no invariant notices what it does. So the plan's events
can also be listed with that end first, at unchanged times, and no other order need be tried.
The events that can come before it are found in the delete relaxation.
"""

from portfolio.timed.zones.ports import Ports, Wiring
from portfolio.trusted.bits import mask
from portfolio.trusted.timed_task import Condition, TimedTask

REMEMBERED = 1 << 16


def settled_literals(task: TimedTask) -> list[Condition]:
    """Of each invariant, the literals that can be made true ahead of the start. The others may
    come from a ring of simultaneous starts that establish each other's invariants."""
    invariants = [activity.invariant for activity in task.activities]
    ring = [activity for activity in task.activities if activity.end]
    while True:
        added = deleted = 0
        for outcome in [x for activity in ring for x in activity.start.outcomes]:
            added, deleted = added | outcome.add, deleted | outcome.delete
        kept = [x for x in ring if x.invariant.true & added or x.invariant.false & deleted]
        if len(kept) == len(ring):
            return [Condition(x.true & ~added, x.false & ~deleted) for x in invariants]
        ring = kept


class EarlyEnds:
    """A set of facts has bits for true atoms, false atoms, and events that are due."""

    def __init__(self, ports: Ports, settled: list[Condition]) -> None:
        self._ports, self._task = ports, ports.task
        self._size = len(self._task.atoms)
        #: For each event: what it requires, gives, and certainly breaks; what holds once it has
        #: happened; and the ports that it may need.
        self._rules: dict[int, tuple[int, int, int, int, int]] = {}
        for number, event in ports.events.items():
            requires, add, delete = self._facts(*event.condition[:2]), 0, 0
            for outcome in event.outcomes:
                add, delete = add | outcome.add, delete | outcome.delete
            gives, lasting = self._facts(add, delete), 0
            if number < ports.first_fixed:
                lasting = self._facts(*self._task.activities[number // 2].invariant[:2])
            if number >= ports.first_fixed or number % 2:
                requires |= self._due(number) | lasting
            else:
                requires |= self._facts(*settled[number // 2][:2])
                gives |= self._due(number + 1)
            breaks = self._facts(event.always.delete & ~add, event.always.add)
            self._rules[number] = requires, gives, breaks, lasting, mask(ports.may_need[number])
        self._closed: dict[tuple[int, int], list[int]] = {}  # sets from which nothing disturbs
        self._disturbed: set[tuple[int, int, int]] = set()

    def is_free(
        self, activity: int, end: Wiring, atoms: int, running: list[int], done: int
    ) -> bool:
        facts = self._facts(atoms, ~atoms & (1 << self._size) - 1)
        for other in running:
            facts |= self._due(2 * other + 1)
        facts |= ((1 << len(self._task.fixed)) - (1 << done)) * self._due(self._ports.first_fixed)
        closed = self._closed.setdefault((activity, id(end)), [])
        for known in closed:
            if facts & known == facts:
                return True
        if (key := (activity, id(end), facts)) in self._disturbed:
            return False
        if (reached := self._close(activity, end, facts)) is None:
            if len(self._disturbed) == REMEMBERED:
                self._disturbed.clear()
            self._disturbed.add(key)
            return False
        # The relaxation is monotone, so the larger the set, the more states it answers for.
        if closed and (joint := self._close(activity, end, reached | closed[0])):
            closed[0] = joint
        else:
            closed[:] = [reached, *closed[:15]]
        return True

    def _close(self, activity: int, end: Wiring, facts: int) -> int | None:
        raised, invariant = mask(end.raises), self._rules[2 * activity][3]
        waiting = [
            rule
            for number, rule in self._rules.items()
            if number // 2 != activity and not rule[2] & invariant
        ]
        while True:
            before, rest = facts, []
            for rule in waiting:
                requires, gives, _, lasting, needs = rule
                if facts & requires == requires:
                    facts |= gives
                    if not needs & raised:
                        continue
                    if facts & lasting == lasting:
                        return None
                rest.append(rule)
            if facts == before:
                return facts
            waiting = rest

    def _facts(self, true: int, false: int) -> int:
        return true | false << self._size

    def _due(self, number: int) -> int:
        return 1 << 2 * self._size + number
