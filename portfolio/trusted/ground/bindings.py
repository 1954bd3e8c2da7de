"""The values that quantified variables can take, less those that a static atom rules out."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.read.model import (
    Formula,
    Junction,
    Literal,
    Model,
    Parameter,
    Quantified,
    Schema,
)

Binding = dict[str, str]
Binder = Callable[[Binding], Iterator[Binding]]
#: For a binding, a set that holds every value of one more variable that is worth trying.
_Sieve = Callable[[Binding], set[str]]


def binding_of(schema: Schema, row: Row) -> Binding:
    return {parameter.name: item for parameter, item in zip(schema.parameters, row)}


def free_variables(formula: Formula) -> set[str]:
    if isinstance(formula, Literal):
        return {term for term in formula.terms if term[0] == "?"}
    if isinstance(formula, Junction):
        return set().union(*map(free_variables, formula.parts))
    return free_variables(formula.body) - {parameter.name for parameter in formula.parameters}


class Statics:
    def __init__(self, model: Model, static: set[str]) -> None:
        self._types = model.types
        self._rows: dict[str, list[Row]] = {predicate: [] for predicate in static - {"="}}
        for predicate, row in model.init:
            if predicate in self._rows:
                self._rows[predicate].append(row)

    def binder(self, parameters: tuple[Parameter, ...], body: Formula, truth: bool) -> Binder:
        """The function that extends a binding in each way under which `body` may have `truth`."""
        parts = body.parts if isinstance(body, Junction) and body.conjunctive == truth else (body,)
        types = {parameter.name: self._types[parameter.type] for parameter in parameters}
        needs = [
            part
            for part in parts
            if isinstance(part, Literal) and part.positive == truth and part.predicate in self._rows
        ]
        needed = max(needs, key=lambda x: len(types.keys() & x.terms), default=None)
        joined = [name for name in types if needed and name in needed.terms]
        rest = [name for name in types if name not in joined]
        given: list[str] = []
        table: dict[Row, list[Row]] = {(): [()]}
        if needed and joined:
            given = [term for term in needed.terms if term not in types]
            table = self._table(needed, given, joined, types)
        stages = [
            partial(
                _spread, name, _places(types[name]), self._sieve(name, {*rest[n:]}, body, truth)
            )
            for n, name in enumerate(rest)
        ]

        def extend(outer: Binding) -> Iterator[Binding]:
            rows = table.get(tuple(map(outer.get, given, given)), ())
            bindings: Iterator[Binding] = (outer | dict(zip(joined, row)) for row in rows)
            for stage in stages:
                bindings = stage(bindings)
            return bindings

        return extend

    def _sieve(self, name: str, unbound: set[str], body: Formula, truth: bool) -> _Sieve | None:
        """For any other value of `name`, static atoms alone keep `body` from having `truth`."""
        if isinstance(body, Quantified):
            inner = unbound.union(parameter.name for parameter in body.parameters)
            return None if body.universal == truth else self._sieve(name, inner, body.body, truth)
        if isinstance(body, Junction):
            found = [self._sieve(name, unbound, part, truth) for part in body.parts]
            sieves = [sieve for sieve in found if sieve]
            needs_all = body.conjunctive == truth
            if not sieves or (len(sieves) < len(found) and not needs_all):
                return None
            merge = set.intersection if needs_all else set.union
            return lambda binding: merge(*[sieve(binding) for sieve in sieves])
        if body.positive != truth or body.predicate not in self._rows or name not in body.terms:
            return None
        given = [term for term in body.terms if term not in unbound]
        table: dict[Row, set[str]] = defaultdict(set)
        for row in self._rows[body.predicate]:
            key = tuple([item for term, item in zip(body.terms, row) if term not in unbound])
            table[key].add(row[body.terms.index(name)])
        return lambda binding: table.get(tuple(map(binding.get, given, given)), set())

    def _table(
        self, literal: Literal, given: list[str], wanted: list[str], types: dict[str, Row]
    ) -> dict[Row, list[Row]]:
        """For the values of the `given` terms, those of the `wanted` that make the atom true."""
        allowed = {name: set(types[name]) for name in wanted}
        table = defaultdict(list)
        for row in sorted(self._rows[literal.predicate]):
            value = dict(zip(literal.terms, row))
            consistent = tuple([value[term] for term in literal.terms]) == row
            if consistent and all(value[name] in allowed[name] for name in wanted):
                table[tuple([value[x] for x in given])].append(tuple([value[x] for x in wanted]))
        return table


def _places(objects: Row) -> dict[str, int]:
    return {item: place for place, item in enumerate(objects)}


def _spread(
    name: str, places: dict[str, int], sieve: _Sieve | None, bindings: Iterator[Binding]
) -> Iterator[Binding]:
    """Extend each binding by each object of `places` that passes the sieve, in their order."""
    for binding in bindings:
        items = sieve(binding) & places.keys() if sieve else places
        for item in sorted(items, key=places.__getitem__):
            yield binding | {name: item}
