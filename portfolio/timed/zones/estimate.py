"""Earliest times in the delete relaxation: bounds on the plan's end and each port's next use."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from portfolio.kernels.rows import int32s, int64s, rows
from portfolio.timed.zones.early_ends import settled_literals
from portfolio.timed.zones.kernel import NEVER, Graph, Scratch, spread
from portfolio.timed.zones.moves import Moves, Situation
from portfolio.timed.zones.pairs import Pairs, is_affordable
from portfolio.timed.zones.ports import FINISH, Ports
from portfolio.timed.zones.zone import ORIGIN, Column, Frozen, Zone, plus, point_of
from portfolio.trusted.bits import members
from portfolio.trusted.compiled import Int64s
from portfolio.trusted.gradual import Gradual
from portfolio.trusted.timed_task import Condition, Event, Outcome

PRECISION = 44  # bits of the longest duration. The kernel's times are rounded down to match.
LATEST = NEVER // 4


class _Rule(NamedTuple):
    requires: list[int]
    gives: list[int]
    delay: int = 0


class Estimator:
    def __init__(self, ports: Ports, moves: Moves) -> None:
        self._ports, task = ports, ports.task
        self._fixed = [moves.bound(time) for time, _ in task.fixed]
        delays = [moves.bound(activity.shortest) for activity in task.activities]
        self._shift = max(max([0, *delays, *self._fixed]).bit_length() - PRECISION, 0)
        self._facts: dict[Hashable, int] = {port: port for port in ports.numbers.values()}
        self._rules: list[_Rule] = []
        self._goal = self._rule([FINISH, *self._condition(task.goal, "final")], [])
        self._rule_of: dict[int, int] = {}
        self._due: dict[int, int] = {}
        for number, settled in enumerate(settled_literals(task)):
            self._activity(number, settled, delays[number] >> self._shift)
        for number in range(ports.first_fixed, ports.first_fixed + len(task.fixed)):
            self._event(number, [self._fact_due(number)], [])
            self._finally(ports.events[number], [self._fact("pending", number)], [])
        self._held = list(map(ports.held_by, range(len(task.activities))))
        self._graph = self._pack()
        self._scratches: dict[int, Scratch] = {}
        self._spread = Gradual(spread, 10 * len(self._rules))
        coarse = [delay >> self._shift for delay in delays]
        self._pairs = Pairs(ports, coarse) if is_affordable(ports) else None
        self._fired: Int64s  # for the origin of the zone last looked at
        self._usable: dict[int, Int64s] = {}  # by point, for the zone last looked at
        self._raised: Zone = {}

    def look(self, situation: Situation, zone: Zone) -> int | None:
        """A bound on the end of the plans that go on from here, or None if there are none."""
        atoms = memoryview(bytearray(situation.atoms.to_bytes(self._width, "little")))
        shift = self._shift
        for place, (point, column) in enumerate(zone.items()):
            if place not in self._scratches:
                self._scratches[place] = self._scratch()
            scratch = self._scratches[place]
            self._run(scratch, atoms, self._given(situation, point, column))
            finish = scratch.fired[self._goal]
            raised = self._raised[point] = dict(column) if situation.running else column
            for run in situation.running:
                end = scratch.fired[self._rule_of[2 * run.activity + 1]]
                finish = max(finish, end)
                if run.longest is not None:
                    key, start = point_of(run.activity), (end << shift) - run.longest
                    raised[key] = max(raised.get(key, start), start)
            if finish >= NEVER or raised[point] > 0:
                return None
            scratch.usable[FINISH] = finish
            self._usable[point] = scratch.usable
            if point == ORIGIN:
                self._fired = scratch.fired
        return max(self._usable[ORIGIN][FINISH] << shift, zone[ORIGIN].get(FINISH, 0))

    def look_closer(self, situation: Situation) -> int | None:
        """Another such bound for the zone last looked at, which takes longer."""
        if not self._pairs:
            return 0
        floors = [self._fired[self._rule_of[number]] for number in self._ports.events]
        fixed = len(self._fixed)
        floors[len(floors) - fixed :] = [NEVER * (x < situation.done) for x in range(fixed)]
        ends = [self._fired[self._rule_of[2 * run.activity + 1]] for run in situation.running]
        bound = self._pairs.bound(situation, floors, ends)
        return bound << self._shift if bound < NEVER else None

    def covers(self, other: Frozen) -> bool:
        """Whether `other` allows all plans that go on from the zone last looked at."""
        shift = self._shift
        for point, keys, bounds in other:
            column, usable = self._raised[point], self._usable[point]
            for key, bound in zip(keys, bounds):
                if key in column and bound <= column[key]:
                    continue
                if key < 0 or (bound > usable[key] << shift and usable[key] < NEVER):
                    return False
        return True

    def trimmed(self, zone: Zone) -> Zone:
        """The zone last looked at, without the ports that can hold nothing up."""
        result = {}
        for point, column in zone.items():
            usable = self._usable[point]
            result[point] = {k: x for k, x in column.items() if k < 0 or usable[k] < NEVER}
        # The other columns count on every event being after their points, which no port enforces.
        usable, shift = self._usable[ORIGIN], self._shift
        column = result[ORIGIN]
        result[ORIGIN] = {k: x for k, x in column.items() if k < 0 or 0 < x >= usable[k] << shift}
        return result

    def _given(self, situation: Situation, point: int, column: Column) -> Column:
        given = dict(column)
        for run in situation.running:
            start = column.get(point_of(run.activity))
            due = 0 if start is None else max(plus(start, run.shortest), 0)
            given[self._due[2 * run.activity + 1]] = due
            given[self._facts["pending", 2 * run.activity + 1]] = 0
            for port in self._held[run.activity]:
                given[port] = max(due, given.get(port, 0))
        for place in range(situation.done, len(self._fixed)):
            number = self._ports.first_fixed + place
            origin = column.get(ORIGIN)
            given[self._due[number]] = 0 if origin is None else origin + self._fixed[place]
            given[self._facts["pending", number]] = 0
        return given

    def _run(self, scratch: Scratch, atoms: "memoryview[int]", given: Column) -> None:
        times = [*given.values()]
        if self._shift or max(times) > LATEST or min(times) < -LATEST:
            times = [max(min(time >> self._shift, LATEST), 0) for time in times]
        self._spread(self._graph, scratch, atoms, len(times), int64s([*given, *times]))

    def _activity(self, number: int, settled: Condition, delay: int) -> None:
        activity = self._ports.task.activities[number]
        over = self._fact("over", number)
        begun = [over, *self._condition(settled, "final")]
        if not activity.end:
            self._event(2 * number, [], [over])
            self._finally(activity.start, begun, [])
            return
        started, due = self._fact("started", number), self._fact_due(2 * number + 1)
        self._event(2 * number, self._condition(settled, "holds"), [started])
        self._rule([started, *self._condition(activity.invariant, "holds")], [due], delay)
        self._event(2 * number + 1, [due], [over])
        pending = self._fact("pending", 2 * number + 1)
        self._finally(activity.start, begun, [pending])
        lasting = self._condition(activity.invariant, "final")
        self._finally(activity.end, [over, pending, *lasting], [])

    def _finally(self, event: Event, requires: list[int], gives: list[int]) -> None:
        requires = requires + self._condition(event.condition, "final")
        self._rule(requires, gives + self._literals(event.outcomes, "final"))

    def _event(self, number: int, requires: list[int], gives: list[int]) -> None:
        event = self._ports.events[number]
        requires += self._condition(event.condition, "holds") + self._ports.must_need(number)
        self._rule_of[number] = self._rule(
            requires, gives + self._literals([event.always], "holds")
        )
        for outcome in event.sometimes:
            when = self._condition(outcome.when, "holds")
            self._rule(when + requires, self._literals([outcome], "holds"))

    def _condition(self, condition: Condition, kind: str) -> list[int]:
        """A literal `holds` from the event that makes it true, and is `final` once all the actions
        on which it rests have ended. Numbers are left out."""
        facts = self._literals([Outcome(add=condition.true, delete=condition.false)], kind)
        for choice in condition.choices:
            if ("choice", kind, choice) not in self._facts:
                fact = self._fact("choice", kind, choice)
                for part in choice:
                    self._rule(self._condition(part, kind), [fact])
            facts.append(self._fact("choice", kind, choice))
        return facts

    def _literals(self, outcomes: Iterable[Outcome], kind: str) -> list[int]:
        return [
            self._fact(kind, 2 * atom + truth)
            for outcome in outcomes
            for truth, atoms in enumerate((outcome.delete, outcome.add))
            for atom in members(atoms)
        ]

    def _fact(self, *key: Hashable) -> int:
        return self._facts.setdefault(key, len(self._facts))

    def _fact_due(self, number: int) -> int:
        return self._due.setdefault(number, self._fact("due", number))

    def _rule(self, requires: list[int], gives: list[int], delay: int = 0) -> int:
        self._rules.append(_Rule(requires, gives, delay))
        return len(self._rules) - 1

    def _pack(self) -> Graph:
        self._width = len(self._ports.task.atoms) // 8 + 1
        ports = len(self._ports.numbers)
        waiting: list[list[int]] = [[] for _ in self._facts]
        for place, rule in enumerate(self._rules):
            for fact in set(rule.requires):
                waiting[fact].append(place)
        literals = [
            key[1] if isinstance(key, tuple) and key[0] in ("holds", "final") else -1
            for key in self._facts
        ]
        users: list[list[int]] = [[] for _ in range(ports)]
        for number, needs in self._ports.may_need.items():
            for port in needs:
                users[port].append(self._rule_of[number])
        gives = [[x for x in rule.gives if waiting[x]] for rule in self._rules]
        counts = [sum(fact >= ports for fact in set(rule.requires)) for rule in self._rules]
        delays = [rule.delay for rule in self._rules]
        tables = int64s(literals), int64s(counts), int64s(delays)
        sizes = ports, len(self._facts), len(self._rules)
        return Graph(*sizes, *tables, *map(rows, (waiting, gives, users)))

    def _scratch(self) -> Scratch:
        ports, facts, rules = self._graph[:3]
        edges = facts + len(self._graph.gives)
        times = (int64s([0] * count) for count in (facts, rules, rules, ports, edges))
        return Scratch._make([*times, int32s([0] * edges)])


KERNELS = (spread,)
