"""Split actions in two, so that m·n actions need only m + n variables.

A *family* is a set of actions of which no step can hold two, since each ends a value of one state
variable. Each of its actions is cut by its atoms into a left and a right half, which many actions
share. The schema only suggests the cut: the halves are taken from the ground actions, and the
family lists the pairs that make up an action.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, combinations
from typing import NamedTuple, TypeVar

from portfolio.analysis.analysis import Analysis
from portfolio.bits import mask
from portfolio.ground.datalog import Row, picker
from portfolio.ground.reachable import conjuncts
from portfolio.read.model import Literal, Schema
from portfolio.task import TRUE, Action

#: A family is split if it has this many times as many actions as halves.
GAIN = 1.5
#: Cuts are tried among this many sets of parameters at most.
MOST_SCOPES = 9

T = TypeVar("T")
Scope = frozenset[str]
Content = tuple[frozenset[int], ...]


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
        if not (action.effects or action.guards or action.twin) and action.condition == TRUE:
            name, *row = action.name[1:-1].split(" ")
            rows[name][tuple(row)] = number
    atoms = {tuple(name[1:-1].split(" ")): atom for atom, name in enumerate(analysis.task.atoms)}
    for name, own in rows.items():
        if name in schemas and len(own) >= 4 * GAIN**2:
            yield from _Splitter(analysis, atoms, schemas[name], own).families()


class _Splitter:
    """The actions of one schema."""

    def __init__(
        self, analysis: Analysis, atoms: dict[Row, int], schema: Schema, rows: dict[Row, int]
    ) -> None:
        self._analysis, self._atoms, self._rows = analysis, atoms, rows
        self._columns = [parameter.name for parameter in schema.parameters]
        fluent = {words[0] for words in atoms}
        needs = [x for x in conjuncts(schema.precondition) if isinstance(x, Literal)]
        effects = [effect.literal for effect in schema.effects if not effect.parameters]
        self._literals = [x for x in needs + effects if x.predicate in fluent]
        self._ended = [x for x in needs if x.positive and x._replace(positive=False) in effects]
        self._values = cache(lambda scope: set(map(self._picker(scope), rows)))

    def families(self) -> Iterator[Family]:
        def halves(way: tuple[Literal, Scope, Scope, Scope]) -> int:
            _, fixed, left, right = way
            return len(self._values(fixed | left)) + len(self._values(fixed | right))

        cuts = list(self._cuts())
        ways = [(*grouping, *cut) for grouping in self._groupings() for cut in cuts] if cuts else []
        if not ways or GAIN * halves(best := min(ways, key=halves)) > len(self._rows):
            return
        ended, fixed, left, right = best
        groups: dict[Row, list[Row]] = defaultdict(list)
        for key, row in zip(map(self._picker(fixed), self._rows), self._rows):
            groups[key].append(row)
        for rows in groups.values():
            family = self._split(rows, ended, fixed | left, fixed | right)
            if GAIN * (len(family.left) + len(family.right)) <= sum(
                map(len, family.pairs.values())
            ):
                yield family

    def _scope(self, literal: Literal) -> Scope:
        return frozenset(literal.terms).intersection(self._columns)

    def _ordered(self, scope: Scope) -> list[str]:
        return [column for column in self._columns if column in scope]

    def _picker(self, scope: Scope) -> Callable[[Row], Row]:
        return picker(self._ordered(scope), self._columns)

    def _atom(self, literal: Literal, columns: list[str]) -> Callable[[Row], int]:
        """The function that gives the literal's atom in a row, or -1 if the task has none such."""
        pick, atoms = picker((literal.predicate, *literal.terms), columns), self._atoms
        return lambda row: atoms.get(pick(row), -1)

    def _groupings(self) -> Iterator[tuple[Literal, Scope]]:
        """A literal that the schema ends, and parameters that fix its state variable."""
        mutexes = self._analysis.mutexes
        for literal in self._ended:
            scope = self._scope(literal)
            columns = self._ordered(scope)
            atom_of = self._atom(literal, columns)
            atoms = {row: atom for row in self._values(scope) if (atom := atom_of(row)) >= 0}
            found: list[Scope] = []
            for fixed in _subsets(columns, 3):
                if any(earlier.issubset(fixed) for earlier in found):
                    continue
                key = picker(fixed, columns)
                groups: dict[Row, list[int]] = defaultdict(list)
                for row, atom in atoms.items():
                    groups[key(row)].append(2 * atom)
                if all(_exclusive(mutexes, group) for group in groups.values()):
                    found.append(frozenset(fixed))
                    yield literal, found[-1]

    def _cuts(self) -> Iterator[tuple[Scope, Scope]]:
        """Two sets of parameters, one of which holds those of each literal."""
        scopes = list(dict.fromkeys(map(self._scope, self._literals)))
        scopes = [scope for scope in scopes if not any(scope < other for other in scopes)]
        for some in _subsets(scopes[:MOST_SCOPES], min(3, len(scopes) // 2)):
            if some:
                others = (scope for scope in scopes if scope not in some)
                yield frozenset().union(*others), frozenset().union(*some)

    def _split(self, rows: list[Row], ended: Literal, left: Scope, right: Scope) -> Family:
        columns = self._ordered(right)
        chosen = [x for x in self._literals if not self._scope(x) <= left]
        finders = [self._atom(literal, columns) for literal in chosen]

        @cache
        def cut(key: Row) -> tuple[frozenset[int], frozenset[int]]:
            atoms = frozenset([find(key) for find in finders])
            return atoms, frozenset([2 * atom + sign for atom in atoms for sign in (0, 1)])

        lefts: dict[Content, int] = {}
        rights: dict[Content, int] = {}
        pairs: dict[tuple[int, int], list[int]] = defaultdict(list)
        actions, value_of = self._analysis.task.actions, self._atom(ended, self._columns)
        for row, (atoms, literals) in zip(rows, map(cut, map(self._picker(right), rows))):
            number, value = self._rows[row], value_of(row)
            pre, add, delete, lock = map(frozenset, actions[number][1:5])
            if value in delete and 2 * value in pre:
                one = pre - literals, add - atoms, delete - atoms, lock and lock - atoms
                other = pre & literals, add & atoms, delete & atoms, lock and lock & atoms
                pair = lefts.setdefault(one, len(lefts)), rights.setdefault(other, len(rights))
                pairs[pair].append(number)
        return Family(_halves(lefts), _halves(rights), pairs)


def _halves(contents: Iterable[Content]) -> list[Action]:
    sets = (map(tuple, content) for content in contents)
    return [Action("", pre, add, delete, lock) for pre, add, delete, lock in sets]


def _subsets(items: list[T], most: int) -> Iterator[tuple[T, ...]]:
    return chain.from_iterable(combinations(items, size) for size in range(most + 1))


def _exclusive(mutexes: list[int], literals: list[int]) -> bool:
    every = mask(literals)
    return all(every & ~mutexes[literal] in (0, 1 << literal) for literal in literals)
