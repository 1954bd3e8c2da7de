"""The bindings under which a conjunction can hold, by backtracking with forward checking."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache, partial
from operator import itemgetter

from portfolio.trusted.plans.instances import Binding, bound, conjuncts, holds
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import DURATION, Formula, Junction, Literal, Parameter
from portfolio.trusted.read.strata import literals
from portfolio.trusted.verify.grounding.meaning import Meaning

_Test = Callable[[Binding], bool]
#: What a binding gives for some variables, and the rows of a table that agree with that.
_Index = tuple[Callable[[Binding], Hashable], dict[Hashable, list[Binding]]]


def picker(variables: Iterable[str]) -> Callable[[Binding], Hashable]:
    """The function that gives a binding's values for these variables, as a key."""
    return itemgetter(*names) if (names := sorted(variables)) else lambda _: ()


class Bindings:
    def __init__(self, meaning: Meaning) -> None:
        self._instances, self._model = meaning.instances, meaning.model
        static = [atom for atom in self._model.init if atom[0] not in self._instances.fluent]
        self._possible = {*static, *meaning.numbers}
        self._rows: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        for predicate, row in sorted(self._possible):
            self._rows[predicate].append(row)
        updates = (x for event in self._model.events for x in event.updates + event.costs)
        changing = {DURATION.function, *(update.target.function for update in updates)}
        self._static_comparisons = {
            name
            for name, (_, _, left, right) in self._model.comparisons.items()
            if changing.isdisjoint(fluent.function for fluent in fluents(left, right))
        }

    def of(self, parameters: tuple[Parameter, ...], parts: Sequence[Formula]) -> Iterator[Binding]:
        """Each binding once, but for some under which the parts cannot all hold within R."""
        types = dict(parameters)
        choices = [x for x in parts if isinstance(x, Junction) and not x.conjunctive]
        if not choices or not types:
            yield from self._matching(types, parts)
            return
        # A disjunction may be all that ties some parameters together, so split on the widest.
        widest = max(choices, key=lambda x: len({t for y in literals(x) for t in y.terms}))
        key, seen = picker(types), set()
        for alternative in widest.parts:
            for binding in self._matching(types, [*parts, *conjuncts(alternative)]):
                if key(binding) not in seen:
                    seen.add(key(binding))
                    yield binding

    def _matching(self, types: dict[str, str], parts: Iterable[Formula]) -> Iterator[Binding]:
        """The bindings that no literal among the parts rules out."""
        tables = [
            ({name}, [{name: item} for item in self._model.types[kind]])
            for name, kind in types.items()
        ]
        tests: list[tuple[set[str], _Test]] = []
        for part in parts:
            if isinstance(part, Literal) and (test := self._test(part)):
                variables = types.keys() & part.terms
                if not variables and not test({}):
                    return
                if variables and part.positive and part.predicate in self._model.predicates:
                    tables.append((variables, self._table(part, types)))
                elif variables:
                    tests.append((variables, test))
        yield from _backtrack(tables, tests) if types else [{}]

    def _test(self, literal: Literal) -> _Test | None:
        """None if the literal rules out no binding."""
        name, terms, wanted = literal
        if name == "=":
            one, other = terms
            return lambda binding: (binding.get(one, one) == binding.get(other, other)) == wanted
        if name in self._model.comparisons:
            return partial(self._compares, literal) if name in self._static_comparisons else None
        if name in self._instances.stratum or (name in self._instances.fluent and not wanted):
            return None
        return lambda binding: (bound(literal, binding)[:2] in self._possible) == wanted

    def _compares(self, comparison: Literal, binding: Binding) -> bool:
        ground = bound(comparison, binding)
        return holds(ground, self._instances.derive(frozenset(), [ground], self._model.values))

    def _table(self, literal: Literal, types: dict[str, str]) -> list[Binding]:
        """The bindings of the literal's variables under which it can be true."""
        table = []
        for row in self._rows[literal.predicate]:
            binding = {term: item for term, item in zip(literal.terms, row) if term in types}
            typed = all(self._instances.has_type(x, types[name]) for name, x in binding.items())
            if typed and bound(literal, binding).terms == row:
                table.append(binding)
        return table


def _backtrack(
    tables: list[tuple[set[str], list[Binding]]], tests: list[tuple[set[str], _Test]]
) -> Iterator[Binding]:
    """The bindings that agree with a row of each table, and pass each test.

    Both come with their variables. A binding grows by the table that has the fewest rows for it.
    """

    @cache
    def index(number: int, known: frozenset[str]) -> _Index:
        key, rows = picker(known), defaultdict(list)
        for row in tables[number][1]:
            rows[key(row)].append(row)
        return key, rows

    @cache
    def stage(before: frozenset[str], known: frozenset[str]) -> tuple[list[_Test], list[_Index]]:
        """The tests that the new variables make due, and the tables that can give further ones."""
        due = [test for own, test in tests if own <= known and not own <= before]
        unfinished = []
        for number, (own, _) in enumerate(tables):
            if not own <= known:
                unfinished.append(index(number, known & own))
            elif not own <= before:
                due.append(partial(_has_row, *index(number, known & own)))
        return due, unfinished

    todo: list[tuple[frozenset[str], Binding]] = [(frozenset(), {})]
    while todo:
        before, binding = todo.pop()
        known = frozenset(binding)
        due, unfinished = stage(before, known)
        if not all(test(binding) for test in due):
            continue
        if unfinished:
            fewest = min([rows.get(key(binding), ()) for key, rows in unfinished], key=len)
            todo += [(known, binding | row) for row in fewest]
        else:
            yield binding


def _has_row(
    key: Callable[[Binding], Hashable], rows: dict[Hashable, list[Binding]], binding: Binding
) -> bool:
    return key(binding) in rows
