"""The values that quantified variables can take, less those that a static atom rules out."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product

from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.read.model import Formula, Junction, Literal, Model, Parameter

Binding = dict[str, str]
Binder = Callable[[Binding], Iterator[Binding]]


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
        names, domains = joined + rest, [types[name] for name in rest]

        def extend(outer: Binding) -> Iterator[Binding]:
            for values in table.get(tuple(map(outer.get, given, given)), ()):
                for others in product(*domains):
                    yield outer | dict(zip(names, values + others))

        return extend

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
