"""Whether two definitions of an action say the same."""

from collections import Counter
from collections.abc import Hashable

from portfolio.trusted.read.model import Formula, Junction, Literal, Parameter, Schema

_Numbers = dict[str, int]  # variables, in the order in which they were bound


def same_action(first: Schema, second: Schema) -> bool:
    """Up to the names of variables, and the order of effects and of a junction's parts."""
    return _schema(first) == _schema(second)


def _schema(schema: Schema) -> Hashable:
    types, numbers = _bind(schema.parameters, {})
    effects = set()
    for parameters, condition, literal in schema.effects:
        more, inner = _bind(parameters, numbers)
        effects.add((more, _formula(condition, inner), _formula(literal, inner)))
    return types, _formula(schema.precondition, numbers), frozenset(effects)


def _formula(formula: Formula, numbers: _Numbers) -> Hashable:
    if isinstance(formula, Literal):
        return formula.predicate, formula.positive, *(numbers.get(x, x) for x in formula.terms)
    if isinstance(formula, Junction):
        # Repeats count: the step rule tells `(or p p)` from `p`.
        parts = Counter([_formula(part, numbers) for part in formula.parts])
        return formula.conjunctive, frozenset(parts.items())
    types, inner = _bind(formula.parameters, numbers)
    return formula.universal, types, _formula(formula.body, inner)


def _bind(parameters: tuple[Parameter, ...], outer: _Numbers) -> tuple[Hashable, _Numbers]:
    numbers = {name: number for number, (name, _) in enumerate(parameters, len(outer))}
    return tuple(kind for _, kind in parameters), outer | numbers
