"""How long after a point each event can be at the earliest, if deletes and numbers are ignored."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from portfolio.trusted.bits import members
from portfolio.trusted.compiled import Int64s
from portfolio.trusted.gradual import Gradual
from portfolio.trusted.timed_task import Condition, Outcome
from portfolio.trusted.verify.zones.order import (
    END,
    FIXED,
    LAST,
    START,
    Order,
    prior_literals,
)
from portfolio.trusted.verify.zones.semantics import effects_of
from portfolio.trusted.verify.zones.steps import State
from portfolio.trusted.verify.zones.zone import ZERO, point, total

INFINITE, FAR = 1 << 62, 1 << 60  # A finite time is never taken to be later than FAR.
BITS = 44  # of the longest duration. Lower bits are dropped, which only makes times earlier.


class Outlook(NamedTuple):
    """What holds for every plan that goes on from a state, counted from one point."""

    row: dict[int, int]  # the zone's, with later starts where running actions must end late
    needed: Int64s  # when each port is next needed, in coarse units
    times: Int64s  # of all facts, likewise


def sweep(
    rules: Int64s, size: int, ports: int, facts: int, given: Int64s, count: int, times: Int64s
) -> int:
    """A rule is a delay and two lists of facts, each after its length: those that it waits for and
    those that it gives. `given` has facts and their times. A port without one has time 0."""
    for fact in range(facts):
        times[fact] = 0 if fact < ports else INFINITE
    for place in range(count):
        times[given[place]] = given[count + place]
    changed = True
    while changed:
        changed, place = False, 0
        while place < size:
            middle = place + 2 + rules[place + 1]
            stop = middle + 1 + rules[middle]
            time = 0
            for item in range(place + 2, middle):
                time = max(time, times[rules[item]])
                if time == INFINITE:
                    break
            if time < INFINITE:
                time = min(time + rules[place], FAR)
                for item in range(middle + 1, stop):
                    if time < times[rules[item]]:
                        times[rules[item]] = time
                        changed = True
            place = stop
    return 0


class Earliest:
    """The facts are the ports, then "port n is needed" for each, and then the others."""

    def __init__(self, order: Order, clock: list[int], unit: int) -> None:
        self._order, self._clock = order, clock
        delays = [2 * (activity.shortest * unit // 1) for activity in order.task.activities]
        self.shift = max(0, max([0, *delays, *clock]).bit_length() - BITS)
        self.delays = [delay >> self.shift for delay in delays]
        self._ports = len(order.ports)
        self._facts: dict[Hashable, int] = defaultdict(lambda: 2 * self._ports + len(self._facts))
        self._rules = array("q")
        self._read = {"now": [0, 0], "in the end": [0, 0]}  # the atoms that have such facts
        for number, (snap, prior) in enumerate(zip(order.snaps, prior_literals(order))):
            happens, due = self._facts["happens", number], self._facts["due", number]
            waits = [due] if snap.kind in (END, FIXED) else self._all(prior, "now")
            waits += [*self._all(snap.event.condition, "now"), *order.certain[number]]
            self._rule(waits, [happens, *(self._ports + port for port in order.possible[number])])
            for outcome in snap.event.outcomes:
                self._rule([happens, *self._all(outcome.when, "now")], self._made([outcome], "now"))
            if snap.kind == START:
                waits = [happens, *self._all(snap.invariant, "now")]
                self._rule(waits, [self._facts["due", number + 1]], self.delays[snap.owner])
            self._in_the_end(number, prior)
        self._rule([LAST, *self._all(order.task.goal, "in the end")], [self._ports + LAST])
        self._blocked = {n: order.blocked_by(x) for n, x in enumerate(order.snaps) if x.kind == END}
        self._sweep = Gradual(sweep, 2 * len(self._rules))

    def true_facts(self, atoms: int) -> dict[int, int]:
        return {
            self._facts[when, atom, truth]: 0
            for when, (false, true) in self._read.items()
            for truth, bits in enumerate((false & ~atoms, true & atoms))
            for atom in members(bits)
        }

    def happenings(self, outlook: Outlook) -> list[int]:
        """The earliest time of each snap."""
        return [outlook.times[self._facts["happens", n]] for n in range(len(self._order.snaps))]

    def outlook(
        self, state: State, true: dict[int, int], source: int, row: dict[int, int]
    ) -> Outlook | None:
        """None if no plan goes on. No event that is still to come is before the point `source`."""
        given = {key: time for key, time in row.items() if key >= 0}
        for run in state.running:
            given[self._facts["ahead", run.end]] = 0
            due = total(row[point(run.end)], run.least) if point(run.end) in row else 0
            for fact in (self._facts["due", run.end], *self._blocked[run.end]):
                given[fact] = max(due, given.get(fact, 0))
        for number in range(state.fixed, len(self._clock)):
            given[self._facts["ahead", number]] = 0
            given[self._facts["due", number]] = (
                row[ZERO] + self._clock[number] if ZERO in row else 0
            )
        times = self._times(true, given)
        needed, row = times[self._ports : 2 * self._ports], dict(row)
        for run in state.running:
            end = times[self._facts["happens", run.end]]
            needed[LAST] = max(needed[LAST], end)
            if run.most is not None:
                start = (end << self.shift) - run.most
                row[point(run.end)] = max(start, row.get(point(run.end), start))
        return None if needed[LAST] == INFINITE or row[source] > 0 else Outlook(row, needed, times)

    def _in_the_end(self, number: int, prior: Condition) -> None:
        """A plan lasts until every action has ended on which its goal rests, however indirectly."""
        snap = self._order.snaps[number]
        waits = self._all(snap.event.condition, "in the end")
        waits += self._all(snap.invariant if snap.kind == END else prior, "in the end")
        gives = self._made(snap.event.outcomes, "in the end")
        if snap.kind in (END, FIXED):
            waits.append(self._facts["ahead", number])
        if snap.kind != FIXED:
            waits.append(self._facts["happens", number + (snap.kind == START)])
        if snap.kind == START:
            gives.append(self._facts["ahead", number + 1])
        self._rule(waits, gives)

    def _times(self, true: dict[int, int], given: dict[int, int]) -> Int64s:
        coarse = [time >> self.shift if time > 0 else 0 for time in given.values()]
        coarse = [time if time < FAR else FAR for time in coarse]
        pairs = memoryview(array("q", [*true, *given, *true.values(), *coarse]))
        facts = 2 * self._ports + len(self._facts)
        times = memoryview(bytearray(8 * facts)).cast("q")
        rules = memoryview(self._rules)
        self._sweep(rules, len(rules), self._ports, facts, pairs, len(pairs) // 2, times)
        return times

    def _all(self, condition: Condition, when: str) -> list[int]:
        self._read[when][0] |= condition.false
        self._read[when][1] |= condition.true
        facts = self._literals(condition.true, condition.false, when)
        for choice in condition.choices:
            known = (when, choice) in self._facts
            facts.append(either := self._facts[when, choice])
            for option in () if known else choice:
                self._rule(self._all(option, when), [either])
        return facts

    def _made(self, parts: Iterable[Outcome], when: str) -> list[int]:
        return self._literals(*effects_of(parts), when)

    def _literals(self, true: int, false: int, when: str) -> list[int]:
        pairs = enumerate((false, true))
        return [self._facts[when, atom, truth] for truth, bits in pairs for atom in members(bits)]

    def _rule(self, waits: list[int], gives: Iterable[int], delay: int = 0) -> None:
        if given := list(gives):
            self._rules.extend([delay, len(waits), *waits, len(given), *given])


KERNELS = (sweep,)
