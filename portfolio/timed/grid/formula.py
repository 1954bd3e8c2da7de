"""The formula that every plan satisfies when its times are rounded down to whole ticks.

It says which events happen in each tick, and what holds after it. Of their order within the tick it
says little, and of numbers nothing. So it allows any chain of events, and some that cannot happen.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from portfolio.timed.grid.cliques import cover
from portfolio.timed.grid.layer import Layer, ago, parts
from portfolio.timed.mutexes import Mutexes
from portfolio.trusted.bits import mask, members
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import Activity, Condition, Event, TimedTask

_MOST_CLAUSES = 32  # for one disjunction; the rest are left out

Fact = tuple[int, bool]  # an item and its value


class Move(NamedTuple):
    """An event, as the formula sees it."""

    literal: int
    place: int  # of its activity, or for a fixed event ~ its own
    ends: bool
    needs: list[list[Fact]]  # one of each list
    makes: list[Fact]  # perhaps
    undoes: list[Fact]  # for sure
    repeats: bool  # it may happen twice in a tick


def span(activity: Activity, tick: Number) -> tuple[int, int | None]:
    """The fewest and the most ticks between its start and its end."""
    longest = activity.longest
    return activity.shortest // tick, None if longest is None else -(-longest // tick)


def clauses_of(condition: Condition) -> Iterator[list[Fact]]:
    """Clauses that follow from it."""
    yield from ([fact] for fact in _facts(condition.true, condition.false))
    for choice in condition.choices:
        for picked in islice(product(*(list(clauses_of(x)) for x in choice)), _MOST_CLAUSES):
            yield [fact for clause in picked for fact in clause]


def _facts(true: int, false: int) -> list[Fact]:
    return [(item, True) for item in members(true)] + [(item, False) for item in members(false)]


class Grid:
    def __init__(self, task: TimedTask, mutexes: Mutexes, tick: Number) -> None:
        self.task, self.tick, self.mutexes = task, tick, mutexes
        self.layer = layer = Layer()
        #: The literal of each item that may hold.
        self.items = {atom: layer.variable("atom", name) for atom, name in enumerate(task.atoms)}
        self.moves: list[Move] = []
        self.hints: list[tuple[list[list[int]], list[int], list[int]]] = []  # as in a certificate
        for place, possible in enumerate(mutexes.possible):
            if possible:
                self._activity(place)
        self._fixed = [layer.variable("fixed", place) for place in range(len(task.fixed))]
        for place, (_, event) in enumerate(task.fixed):
            self._move(self._fixed[place], ~place, event)
        self.makers: dict[Fact, list[Move]] = defaultdict(list)
        self._undoers: dict[Fact, list[Move]] = defaultdict(list)
        for move in self.moves:
            for fact in move.makes:
                self.makers[fact].append(move)
            for fact in move.undoes:
                self._undoers[fact].append(move)
        self._made = {fact: self._any(moves) for fact, moves in self.makers.items()}
        self._conditions()
        for item in [x for x in self.items if x < len(task.atoms) or (x, True) in self._made]:
            self._frame((item, True))
            self._frame((item, False))
        #: Assumed, it rules out every surplus, which few plans need and most false models have.
        self.tidy = layer.variable("or", [])
        for atom in range(len(task.atoms)):
            self._count(atom)
        self._exclude()
        self._busy = layer.any_of(x for item, x in self.items.items() if item >= len(task.atoms))

    def literal(self, fact: Fact) -> int:
        return self.items[fact[0]] if fact[1] else -self.items[fact[0]]

    def units(self, layers: int) -> list[int]:
        """The initial state, the fixed events, and the goal after the last of so many layers."""
        task, placed = self.task, self.layer.placed
        true = {self.items[atom] for atom in members(task.init)}
        for number, (kind, *rest) in enumerate(self.layer.definitions, 1):
            if kind == "or" and any(variable in true for variable, _ in rest[0]):
                true.add(number)
        units = [x if x in true else -x for x in range(1, len(self.layer.definitions) + 1)]
        later = 0
        for literal, (time, event) in zip(self._fixed, task.fixed):
            due = time // self.tick + 1
            units += [placed(literal if x == due else -literal, x) for x in range(1, layers + 1)]
            if due > layers:
                later |= event.may_add | event.may_delete
        goal = map(self.literal, _facts(task.goal.true & ~later, task.goal.false & ~later))
        return units + [placed(literal, layers) for literal in (*goal, -self._busy) if literal]

    def learn(self, clause: Sequence[int], followed: Sequence[Fact]) -> None:
        """Add a clause which holds since no order of a tick's events fits the `followed` facts."""
        self.layer.add(*clause)
        true, false = ([item for item, value in followed if value == x] for x in (True, False))
        self.hints.append((list(map(parts, clause)), true, false))

    def _any(self, moves: list[Move]) -> int:
        return self.layer.any_of(move.literal for move in moves)

    def _activity(self, place: int) -> None:
        layer, activity = self.layer, self.task.activities[place]
        start = layer.variable("start", activity.name)
        if not activity.end:
            self._move(start, place, activity.start, repeats=True)
            return
        item, (fewest, most) = len(self.task.atoms) + place, span(activity, self.tick)
        going = ago(layer.lately(start, fewest - 1))  # It started earlier, and cannot end yet.
        if fewest == most:
            end, running, own = ago(start, fewest), layer.any_of((start, going)), 0
        else:
            end, running = (layer.variable(kind, activity.name) for kind in ("end", "running"))
            own = 1 << item
            self._flexible(start, end, running, going, fewest, most)
        if going:
            layer.add(-start, -going)
        self.items[item] = running
        for clause in clauses_of(activity.invariant):
            layer.add(-running, *map(self.literal, clause))
        self._move(start, place, activity.start, repeats=not fewest, own=own)
        self._move(end, place, activity.end, repeats=not fewest, own=own, ends=True)

    def _flexible(
        self, start: int, end: int, running: int, going: int, fewest: int, most: int | None
    ) -> None:
        if fewest:
            self.layer.add(-start, running)
            self.layer.add(-end, ago(running))
        if going:
            self.layer.add(-going, running)
            self.layer.add(-going, -end)
        if most is not None:
            self.layer.add(-running, self.layer.lately(start, most))

    def _move(
        self,
        literal: int,
        place: int,
        event: Event,
        *,
        repeats: bool = False,
        own: int = 0,
        ends: bool = False,
    ) -> None:
        """`own` has its activity's item, if that does not follow from the starts alone."""
        on, off = (0, own) if ends else (own, 0)
        needs = [*clauses_of(event.condition), *([fact] for fact in _facts(off, on))]
        makes = _facts(event.may_add | on, event.may_delete | off)
        undoes = _facts(event.must_delete | off, event.always.add | on)
        self.moves.append(Move(literal, place, ends, needs, makes, undoes, repeats))

    def _conditions(self) -> None:
        """What an event needs held before the tick, or another event has made it true."""
        for move in self.moves:
            for clause in move.needs:
                ways = [ago(self.literal(fact)) for fact in clause]
                for fact in clause:
                    if fact in move.makes:
                        ways += [other.literal for other in self.makers[fact] if other is not move]
                    else:
                        ways.append(self._made.get(fact, 0))
                self.layer.add(-move.literal, *ways)

    def _frame(self, fact: Fact) -> None:
        """A fact holds after a tick only if it is made in it, or held and is not undone."""
        holds, made = self.literal(fact), self._made.get(fact, 0)
        self.layer.add(-holds, ago(holds), made)
        if undone := self._any(self._undoers[fact]):
            self.layer.add(-holds, -undone, made)

    def _count(self, atom: int) -> None:
        """To be used up twice, or once and then be true, an atom must have two sources."""
        fact, layer, first = (atom, True), self.layer, len(self.task.atoms)
        consumers = [move for move in self._undoers[fact] if [fact] in move.needs]
        items = [atom, *(atom if x.ends or x.repeats else first + x.place for x in consumers)]
        together = mask(items)
        if together.bit_count() == len(items) and all(
            together & ~self.mutexes.sets[item] & ~(1 << item) == 0 for item in items
        ):
            return  # The mutexes say so.
        surplus = 0
        if adders := self.makers.get(fact):
            surplus = layer.variable("surplus", self.task.atoms[atom])
            layer.add(-self.tidy, -surplus)
            if any(move.repeats for move in adders):
                layer.add(-surplus, self._made[fact])
            else:
                layer.at_least_two([ago(self.items[atom]), *(x.literal for x in adders)], surplus)
        layer.at_most_one([*(move.literal for move in consumers), self.items[atom]], surplus)

    def _exclude(self) -> None:
        for groups in cover(self.task, self.mutexes.sets):
            self.layer.at_most_one([self.layer.any_of(map(self.items.get, x)) for x in groups])
        for item, literal in self.items.items():
            if self.mutexes.sets[item] >> item & 1:
                self.layer.add(-literal)
