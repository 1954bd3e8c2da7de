"""What each ground action, and the goal, does with fluents."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

from portfolio.trusted.ground.bindings import Binding, binding_of
from portfolio.trusted.ground.comparisons import bound
from portfolio.trusted.ground.conditions import Conditions, leaves
from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.ground.expansion import Ground
from portfolio.trusted.ground.numeric.terms import Term, divisors, fold
from portfolio.trusted.ground.reachable import conjuncts
from portfolio.trusted.numbers import ADDITIVE, OPERATORS
from portfolio.trusted.read.expressions import OPPOSITE, fluents, substitute
from portfolio.trusted.read.model import (
    Atom,
    Expression,
    Fluent,
    Formula,
    Junction,
    Literal,
    Operation,
    Schema,
    Update,
)

Key = tuple[int, Row]  # of an action: the number of its schema, and its arguments

#: A way in which a term may lack a value: a fluent that has none at first, a reciprocal, or None.
Gap: TypeAlias = "Term | None"
#: Rules may be recursive. To look through only so many of them is safe, and merely costs gates.
_RULE_DEPTH = 2


class Test(NamedTuple):
    """A ground comparison: `term` stands in the relation to 0."""

    relation: str
    term: "Term | None"
    reads: tuple[Fluent, ...]


class Change(NamedTuple):
    when: Ground
    additive: bool
    term: "Term | None"  # what is added, or else the new value


class Use(NamedTuple):
    precondition: Ground
    tests: list[Test]  # those of its precondition
    switches: list[Test]  # those of its effects' conditions
    reads: set[Fluent]
    changes: dict[Fluent, list[Change]]
    valued: list[Test]  # those of its tests and switches that have values wherever it can run


class Uses:
    def __init__(self, conditions: Conditions, arguments: list[list[Row]]) -> None:
        self.model = model = conditions.model
        self._conditions = conditions
        self._body = cache(conditions.body)
        self._tests: dict[Literal, Test] = {}
        self._ruled_out_by_rules = cache(self._ruled_out_by_body)
        #: The tests that may lack a value where their action runs, or where the goal holds.
        self.optional: set[Test] = set()
        updates = {
            (number, row): list(self._updates(schema, binding_of(schema, row)))
            for number, schema in enumerate(model.schemas)
            for row in arguments[number]
        }
        #: Every other fluent is a constant.
        self.changing = {update.target for own in updates.values() for _, update in own}
        self.actions: dict[Key, Use] = {
            (number, row): self._use(model.schemas[number], row, own)
            for (number, row), own in updates.items()
        }
        goal = conditions.expand(model.goal, {})
        self.goal = self.tests([goal])
        self.valued_in_goal = self._sort_out(self.goal, self._ruled_out(goal))

    def test(self, leaf: Literal) -> Test:
        """Where its term has a value, the leaf holds just if the test passes."""
        if leaf not in self._tests:
            variables, relation, left, right = self.model.comparisons[leaf.predicate]
            if not leaf.positive:
                relation = OPPOSITE[relation]
            difference = substitute(Operation("-", (left, right)), dict(zip(variables, leaf.terms)))
            term = fold(difference, self.changing, self.model.values)
            self._tests[leaf] = Test(relation, term, self._reads(difference))
        return self._tests[leaf]

    def tests(self, formulas: Iterable[Ground]) -> list[Test]:
        """Those in the formulas, and those on which their derived atoms depend."""
        found = dict.fromkeys(leaf for formula in formulas for leaf in leaves(formula))
        queue = list(found)
        for leaf in queue:
            if leaf.predicate in self._conditions.rules:
                new = dict.fromkeys(x for x in leaves(self._body(leaf[:2])) if x not in found)
                found |= new
                queue += new
        return [self.test(leaf) for leaf in queue if leaf.predicate in self.model.comparisons]

    def required(self, formula: Ground) -> list[Test]:
        """The tests that pass wherever the formula holds."""
        parts = () if isinstance(formula, bool) else conjuncts(formula)
        literals = (part for part in parts if isinstance(part, Literal))
        compared = (x for x in literals if x.predicate in self.model.comparisons)
        return [self.test(x) for x in compared if x.positive or self.test(x) not in self.optional]

    def _gaps(self, term: "Term | None") -> set[Gap]:
        if term is None:
            return {None}
        gaps: set[Gap] = {fluent for fluent in fluents(term) if fluent not in self.model.values}
        return gaps.union(Operation("/", (divisor,)) for divisor in divisors(term))

    def _ruled_out(self, formula: Ground | Formula, depth: int = 0) -> set[Gap]:
        """Gaps that have a value wherever the formula holds."""
        if isinstance(formula, Junction):
            parts = [self._ruled_out(part, depth) for part in formula.parts]
            return set.union(*parts) if formula.conjunctive else set.intersection(*parts)
        if not isinstance(formula, Literal) or not formula.positive:
            return set()
        if formula.predicate in self.model.comparisons:
            return self._gaps(self.test(formula).term)
        if formula.predicate in self._conditions.rules and depth < _RULE_DEPTH:
            return self._ruled_out_by_rules(formula[:2], depth + 1)
        return set()

    def _ruled_out_by_body(self, atom: Atom, depth: int) -> set[Gap]:
        return self._ruled_out(self._body(atom), depth)

    def _sort_out(self, tests: list[Test], ruled_out: set[Gap]) -> list[Test]:
        """The tests that have no other gaps than these. The rest are noted as optional."""
        valued = []
        for test in tests:
            if None in ruled_out or self._gaps(test.term) <= ruled_out:
                valued.append(test)
            else:
                self.optional.add(test)
        return valued

    def _reads(self, expression: Expression) -> tuple[Fluent, ...]:
        return tuple(x for x in dict.fromkeys(fluents(expression)) if x in self.changing)

    def _updates(self, schema: Schema, binding: Binding) -> Iterator[tuple[Ground, Update]]:
        for update in schema.updates:
            for inner, when in self._conditions.cases(update.parameters, update.condition, binding):
                target, amount = bound(update.target, inner), substitute(update.amount, inner)
                yield when, update._replace(target=target, amount=amount)

    def _use(self, schema: Schema, row: Row, updates: list[tuple[Ground, Update]]) -> Use:
        binding, conditions = binding_of(schema, row), self._conditions
        precondition = conditions.expand(schema.precondition, binding)
        whens = [when for when, _ in updates]
        for parameters, condition in dict.fromkeys(effect[:2] for effect in schema.effects):
            whens += [when for _, when in conditions.cases(parameters, condition, binding)]
        use = Use(precondition, self.tests([precondition]), self.tests(whens), set(), {}, [])
        ruled_out = set(self._ruled_out(precondition))
        use.reads.update(fluent for test in use.tests + use.switches for fluent in test.reads)
        for when, (_, _, operator, target, amount) in updates:
            use.reads.update(self._reads(amount))
            if operator != "assign":
                old = 0 if operator in ADDITIVE else target
                amount = Operation(OPERATORS[operator], (old, amount))
            term = fold(amount, self.changing, self.model.values)
            use.changes.setdefault(target, []).append(Change(when, operator in ADDITIVE, term))
            if when is True:
                ruled_out |= self._gaps(term)
                if operator in ADDITIVE:
                    ruled_out |= self._gaps(target)
        use.valued.extend(self._sort_out(use.tests + use.switches, ruled_out))
        return use
