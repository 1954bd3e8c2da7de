"""Split actions in two, so that m·n actions need only m + n variables.

A *family* is a set of actions of which no step can hold two, since each ends a value of one state
variable. Each of its actions is cut by its atoms into a left and a right half, which many actions
share. The family lists the pairs of halves that make up an action.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain, combinations
from operator import itemgetter
from typing import NamedTuple, TypeVar

from portfolio.analysis.analysis import Analysis
from portfolio.trusted.bits import mask
from portfolio.trusted.ground.datalog import Row, picker
from portfolio.trusted.ground.reachable import conjuncts
from portfolio.trusted.literals import TRUE, positive
from portfolio.trusted.read.model import ALWAYS, Literal, Schema
from portfolio.trusted.task import Action

#: A family is split if it has this many times as many actions as halves.
GAIN = 1.5
#: Cuts are judged on whole families with about this many actions together.
SAMPLE = 500
#: The search for a cut starts from this many places.
STARTS = 2

T = TypeVar("T")
Scope = frozenset[str]  # parameters


class Family(NamedTuple):
    left: list[Action]
    right: list[Action]
    #: The actions that a left and a right half make up, all by their numbers.
    pairs: dict[tuple[int, int], list[int]]


def families(analysis: Analysis) -> Iterator[Family]:
    schemas = {s.name: s for s in analysis.model.schemas if len(s.parameters) > 1}
    if not schemas:
        return
    rows: dict[str, dict[Row, int]] = defaultdict(dict)
    for number, action in enumerate(analysis.task.actions):
        if not (action.effects or action.guards) and action.condition == TRUE:
            name, *row = action.name[1:-1].split(" ")
            rows[name][tuple(row)] = number
    atoms = {tuple(name[1:-1].split(" ")): atom for atom, name in enumerate(analysis.task.atoms)}
    for name, own in rows.items():
        if name in schemas and len(own) >= 4 * GAIN**2:
            yield from _Splitter(analysis, atoms, schemas[name], own).families()


class _Splitter:
    """The actions of one schema, by their arguments."""

    def __init__(
        self, analysis: Analysis, atoms: dict[Row, int], schema: Schema, rows: dict[Row, int]
    ) -> None:
        self._analysis, self._atoms, self._rows = analysis, atoms, rows
        self._columns = [parameter.name for parameter in schema.parameters]
        fluent = {words[0] for words in atoms}
        parts = conjuncts(schema.precondition)
        needs = [part for part in parts if isinstance(part, Literal)]
        effects = [e.literal for e in schema.effects if not e.parameters and e.condition == ALWAYS]
        self._strips = len(needs) == len(parts) and len(effects) == len(schema.effects)
        self._literals = [x for x in dict.fromkeys(needs + effects) if x.predicate in fluent]
        self._ended = [x for x in needs if x.positive and x._replace(positive=False) in effects]
        self._picker = cache(lambda scope: picker(self._ordered(scope), self._columns))

    def families(self) -> Iterator[Family]:
        scopes = list(dict.fromkeys(map(self._scope, self._literals)))
        scopes = [scope for scope in scopes if not any(scope < other for other in scopes)]
        ways = []
        for fixed, ended in self._groupings().items() if len(scopes) > 1 else ():
            groups = _grouped(list(self._rows), self._picker(fixed))
            sample = list(chain.from_iterable(groups[:: len(self._rows) // SAMPLE + 1]))
            halves, left, right = self._cut(scopes, fixed, sample)
            ways.append((len(sample) / halves, groups, ended, left, right))
        if not ways:
            return
        gain, groups, ended, left, right = max(ways, key=lambda way: way[0])
        if gain < GAIN * 0.8:  # The sample may have missed the best families.
            return
        split = self._splitter(ended, left, right)
        for family in map(split, groups):
            actions = sum(map(len, family.pairs.values()))
            if 0 < GAIN * (len(family.left) + len(family.right)) <= actions:
                yield family

    def _scope(self, literal: Literal) -> Scope:
        return frozenset(literal.terms).intersection(self._columns)

    def _ordered(self, scope: Scope) -> list[str]:
        return [column for column in self._columns if column in scope]

    def _atom(self, literal: Literal, columns: list[str]) -> Callable[[Row], int | None]:
        """The function that gives the literal's atom in a row, if the task has that atom."""
        pick, atoms = picker((literal.predicate, *literal.terms), columns), self._atoms
        return lambda row: atoms.get(pick(row))

    def _groupings(self) -> dict[Scope, Literal]:
        """Parameters that fix the state variable of a literal which the schema ends."""
        found: dict[Scope, Literal] = {}
        for literal in self._ended:
            scope = self._scope(literal)
            columns = self._ordered(scope)
            atom_of = self._atom(literal, columns)
            keys = set(map(self._picker(scope), self._rows))
            values = {key: positive(atom) for key in keys if (atom := atom_of(key)) is not None}
            for fixed in _subsets(columns, 3):
                if not any(earlier.issubset(fixed) for earlier in found):
                    groups = _grouped(list(values), picker(fixed, columns))
                    if all(self._exclusive([values[key] for key in group]) for group in groups):
                        found[frozenset(fixed)] = literal
        return found

    def _exclusive(self, literals: list[int]) -> bool:
        every, mutexes = mask(literals), self._analysis.mutexes
        return all(every & ~mutexes[literal] in (0, 1 << literal) for literal in literals)

    def _cut(self, scopes: list[Scope], fixed: Scope, rows: list[Row]) -> tuple[int, Scope, Scope]:
        """The number of halves, and the parameters of each side. One side has each of `scopes`.

        The right side starts as one scope, and twice gains the one that suits it best.
        """
        columns = dict(zip(self._columns, zip(*rows)))

        @cache
        def size(scope: Scope) -> int:
            if len(scope) == len(columns):
                return len(rows)
            return len(set(zip(*map(columns.__getitem__, scope)))) if scope else 1

        def cut(right: Scope) -> tuple[int, Scope, Scope]:
            left = fixed.union(*[scope for scope in scopes if not scope <= right])
            return size(left) + size(right), left, right

        cuts = []
        for start in scopes[:STARTS]:
            cuts.append(cut(fixed | start))
            for _ in range(2):
                right = cuts[-1][2]
                larger = [cut(right | scope) for scope in scopes if not scope <= right]
                cuts.append(min(larger, key=itemgetter(0), default=cuts[-1]))
        return min(cuts, key=itemgetter(0))

    def _atoms_of(self, literals: list[Literal], scope: Scope) -> Callable[[Row], set[int]]:
        finders = [self._atom(literal, self._ordered(scope)) for literal in literals]
        return cache(lambda key: {atom for find in finders if (atom := find(key)) is not None})

    def _splitter(self, ended: Literal, left: Scope, right: Scope) -> Callable[[list[Row]], Family]:
        on_left = [x for x in self._literals if self._scope(x) <= left]
        left_atoms = self._atoms_of(on_left, left)
        right_atoms = self._atoms_of([x for x in self._literals if x not in on_left], right)
        actions, value_of = self._analysis.task.actions, self._atom(ended, self._columns)

        def split(rows: list[Row]) -> Family:
            lefts: dict[Action, int] = {}
            rights: dict[Action, int] = {}
            pairs: dict[tuple[int, int], list[int]] = defaultdict(list)
            # What a STRIPS action does to an atom depends only on the literals that name it. So
            # while no atom is on both sides, a half depends only on its own arguments.
            known: tuple[dict[Row, int], dict[Row, int]] = {}, {}
            keys = zip(map(self._picker(left), rows), map(self._picker(right), rows))
            for row, (one, other) in zip(rows, keys):
                number, atoms = self._rows[row], right_atoms(other)
                apart = self._strips and atoms.isdisjoint(left_atoms(one))
                first, second = (known[0].get(one), known[1].get(other)) if apart else (None, None)
                if first is None or second is None:
                    action, value = actions[number], value_of(row)
                    if value not in action.delete or positive(value) not in action.pre:
                        continue
                    if first is None:
                        first = lefts.setdefault(_half(action, atoms, False), len(lefts))
                    if second is None:
                        second = rights.setdefault(_half(action, atoms, True), len(rights))
                    if apart:
                        known[0][one], known[1][other] = first, second
                pairs[first, second].append(number)
            return Family(list(lefts), list(rights), pairs)

        return split


def _half(action: Action, atoms: set[int], inside: bool) -> Action:
    pre = tuple(sorted([x for x in action.pre if (x >> 1 in atoms) == inside]))
    part = set.intersection if inside else set.difference
    add, delete = sorted(part(set(action.add), atoms)), sorted(part(set(action.delete), atoms))
    lock = action.lock and sorted(part(set(action.lock), atoms))
    return Action("", pre, tuple(add), tuple(delete), tuple(lock))


def _grouped(rows: list[Row], key: Callable[[Row], Row]) -> list[list[Row]]:
    groups: dict[Row, list[Row]] = defaultdict(list)
    for value, row in zip(map(key, rows), rows):
        groups[value].append(row)
    return list(groups.values())


def _subsets(items: Sequence[T], most: int) -> Iterator[tuple[T, ...]]:
    return chain.from_iterable(combinations(items, size) for size in range(most + 1))
