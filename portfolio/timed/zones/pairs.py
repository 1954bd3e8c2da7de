"""A stronger estimate: how early each two facts can hold together (h², with durations).

A fact is a literal, or that an action runs. Row `f` of the table has, for each fact `g`, a bound
for the states that have both: on the time if `f` is a literal, and else on the end of that run.
It takes a happening's ends first, and its starts last. Fixed events take no time, as they do not
lengthen a plan.
"""

from collections.abc import Sequence
from typing import NamedTuple

from portfolio.kernels.rows import Rows, int64s, rows
from portfolio.timed.zones.early_ends import settled_literals
from portfolio.timed.zones.kernel import NEVER
from portfolio.timed.zones.moves import Situation
from portfolio.timed.zones.ports import Ports
from portfolio.trusted.bits import members
from portfolio.trusted.compiled import Int64s
from portfolio.trusted.gradual import Gradual

LARGEST = 1_500_000  # facts times events, or times facts if those are more


class Tables(NamedTuple):
    facts: int
    events: int
    delays: Int64s  # of each fact: 0, or the least duration of its action
    # For each event, a row of facts:
    requires: Rows
    gives: Rows
    excludes: Rows  # those that cannot last through it
    # To work on:
    table: Int64s
    changed: Int64s  # the last round in which each fact's row or column did
    ahead: Int64s
    behind: Int64s


def relax(tables: Tables, floors: Int64s, count: int, given: Int64s) -> int:
    """`given` has the `count` facts of a state, and then their bounds."""
    size, table, changed, requires = tables.facts, tables.table, tables.changed, tables.requires
    for place in range(size * size):
        table[place] = NEVER
    for fact in range(size):
        changed[fact] = 0
    for one in range(count):
        for other in range(count):
            table[given[one] * size + given[other]] = given[count + one]
    turn, moved = 0, 1
    while moved:
        turn, moved = turn + 1, 0
        for event in range(tables.events):
            time, latest = floors[event], 0
            for one in range(requires[event], requires[event + 1]):
                latest = max(latest, changed[requires[one]])
                for other in range(requires[event], requires[event + 1]):
                    time = max(time, table[requires[one] * size + requires[other]])
            if time < NEVER and latest >= turn - 1:
                moved |= _fire(tables, event, time, turn)
    return 0


def _fire(tables: Tables, event: int, time: int, turn: int) -> int:
    size, table, ahead, behind = tables.facts, tables.table, tables.ahead, tables.behind
    requires, gives, excludes = tables.requires, tables.gives, tables.excludes
    for fact in range(size):
        ahead[fact], behind[fact] = time, time
    for edge in range(requires[event], requires[event + 1]):
        required = requires[edge]
        for fact in range(size):
            ahead[fact] = max(ahead[fact], table[required * size + fact])
        for fact in range(size):
            behind[fact] = max(behind[fact], table[fact * size + required])
    for edge in range(excludes[event], excludes[event + 1]):
        ahead[excludes[edge]] = NEVER
    for edge in range(gives[event], gives[event + 1]):
        ahead[gives[edge]] = time
        behind[gives[edge]] = min(time + tables.delays[gives[edge]], NEVER - 1)
    moved = 0
    for edge in range(gives[event], gives[event + 1]):
        given = gives[edge]
        delay = tables.delays[given]
        for fact in range(size):
            if ahead[fact] < NEVER:
                row, column = min(ahead[fact] + delay, NEVER - 1), max(ahead[fact], behind[fact])
                if row < table[given * size + fact] or column < table[fact * size + given]:
                    table[given * size + fact] = min(table[given * size + fact], row)
                    table[fact * size + given] = min(table[fact * size + given], column)
                    tables.changed[given], tables.changed[fact], moved = turn, turn, 1
    return moved


def is_affordable(ports: Ports) -> bool:
    facts = len(ports.task.atoms) + len(ports.task.activities)
    return max(len(ports.events), facts) * facts <= LARGEST


class Pairs:
    """Fact 0 always holds. The runs follow, and then the literals that something requires."""

    def __init__(self, ports: Ports, delays: list[int]) -> None:
        self._task = task = ports.task
        settled = settled_literals(task)
        self._literals: dict[tuple[int, int], int] = {}
        self._goal = [0, *self._required(*task.goal[:2])]
        requires, gives, excludes = [], [], []
        for number, event in ports.events.items():
            true, false = event.condition[:2]
            is_start = number < ports.first_fixed and number % 2 == 0
            if is_start:
                true, false = true | settled[number // 2].true, false | settled[number // 2].false
            run = [1 + number // 2] if number < ports.first_fixed and not is_start else []
            requires.append(self._required(true, false) + run or [0])
        for number, event in ports.events.items():
            add = delete = 0
            for outcome in event.outcomes:
                add, delete = add | outcome.add, delete | outcome.delete
            true, false = event.always.add, event.always.delete & ~add
            gives.append(self._known(add, delete & ~true))
            excludes.append(self._known(false, true))
            if number < ports.first_fixed:
                excludes[-1].append(1 + number // 2)
                if number % 2:
                    continue
                gives[-1] += [1 + number // 2] if task.activities[number // 2].end else []
            excludes[-1] += [
                place
                for place, other in enumerate(task.activities, 1)
                if other.invariant.true & false or other.invariant.false & true
            ]
        size = 1 + len(task.activities) + len(self._literals)
        spans = int64s([0, *delays, *[0] * len(self._literals)])
        desk = (int64s([0] * count) for count in (size * size, size, size, size))
        self._tables = Tables(
            size, len(gives), spans, *map(rows, (requires, gives, excludes)), *desk
        )
        self._relax = Gradual(relax, 20 * size * len(gives))

    def bound(self, situation: Situation, floors: Sequence[int], ends: list[int]) -> int:
        """`floors` are the events' earliest times, and `ends` those of the running actions'."""
        atoms = situation.atoms
        facts = [
            0,
            *(x for (atom, truth), x in self._literals.items() if atoms >> atom & 1 == truth),
        ]
        bounds = [0] * len(facts) + ends
        facts += [1 + run.activity for run in situation.running]
        self._relax(self._tables, int64s(floors), len(facts), int64s(facts + bounds))
        table, size = self._tables.table, self._tables.facts
        return max([table[one * size + other] for one in self._goal for other in self._goal])

    def _required(self, true: int, false: int) -> list[int]:
        first = 1 + len(self._task.activities)
        keys = _literals(true, false)
        return [self._literals.setdefault(key, first + len(self._literals)) for key in keys]

    def _known(self, true: int, false: int) -> list[int]:
        return [self._literals[key] for key in _literals(true, false) if key in self._literals]


def _literals(true: int, false: int) -> list[tuple[int, int]]:
    return [(atom, truth) for truth, atoms in enumerate((false, true)) for atom in members(atoms)]


KERNELS = (relax,)
