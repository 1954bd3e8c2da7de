"""The comparisons whose truth no action changes, by which grounding prunes."""

from collections.abc import Mapping

from portfolio.trusted.ground.bindings import Binding
from portfolio.trusted.numbers import RELATIONS, Number, calculate
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import (
    DURATION,
    Atom,
    Comparison,
    Expression,
    Fluent,
    Model,
    Operation,
)


def bound(fluent: Fluent, binding: Binding) -> Fluent:
    return Fluent(fluent.function, tuple(map(binding.get, fluent.terms, fluent.terms)))


def value_of(
    expression: Expression, binding: Binding, values: Mapping[Atom, Number]
) -> "Number | None":
    if isinstance(expression, Fluent):
        return values.get(bound(expression, binding))
    if isinstance(expression, Operation):
        operands = [value_of(operand, binding, values) for operand in expression.operands]
        return calculate(expression.operator, operands)
    return expression


class Failures:
    """The rows for which a comparison is false at first, or lacks a value."""

    def __init__(self, model: Model, comparison: Comparison) -> None:
        self._values, self._comparison = model.values, comparison

    def __contains__(self, row: object) -> bool:
        assert isinstance(row, tuple)
        variables, relation, *sides = self._comparison
        left, right = (value_of(side, dict(zip(variables, row)), self._values) for side in sides)
        return left is None or right is None or not RELATIONS[relation](left, right)


def static_failures(model: Model) -> dict[str, Failures]:
    """For each comparison of static functions, the rows for which it never holds."""
    changing = {x.target.function for schema in model.events for x in schema.updates + schema.costs}
    changing.add(DURATION.function)
    return {
        name: Failures(model, comparison)
        for name, comparison in model.comparisons.items()
        if changing.isdisjoint(x.function for x in fluents(comparison.left, comparison.right))
    }
