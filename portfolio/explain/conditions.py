"""The user's goal conditions, and formulas as PDDL text."""

from collections.abc import Iterable, Iterator, Sequence

from portfolio.trusted.ground.bindings import Binding, Statics
from portfolio.trusted.plans.decimals import decimal, is_decimal
from portfolio.trusted.read.expressions import substitute, written
from portfolio.trusted.read.model import (
    Comparison,
    Expression,
    Fluent,
    Formula,
    Junction,
    Literal,
    Model,
    Operation,
    Schema,
)


def goal_conditions(model: Model) -> list[Formula]:
    """The distinct parts of the goal's `and`, with a part for each case of a `forall`."""
    statics = Statics(model, static_predicates(model))

    def parts(formula: Formula) -> Iterator[Formula]:
        if isinstance(formula, Literal) or not formula[0]:  # an `or` or an `exists` stays whole
            yield formula
        elif isinstance(formula, Junction):
            for part in formula.parts:
                yield from parts(part)
        else:
            for binding in statics.binder(formula.parameters, formula.body, False)({}):
                yield from parts(substituted(formula.body, binding))

    return list({text(part, model): part for part in parts(model.goal)}.values())


def markers(conditions: Sequence[Formula]) -> tuple[Schema, ...]:
    """For each condition, an action that needs just that and does nothing. Whatever grounds or
    replays actions can then take the conditions one by one. No name in a file holds a `;`."""
    return tuple(Schema(f"goal;{number}", (), x, ()) for number, x in enumerate(conditions))


def with_goal(model: Model, conditions: Sequence[Formula], chosen: Iterable[int]) -> Model:
    return model._replace(goal=Junction(True, tuple(conditions[n] for n in sorted(chosen))))


def static_predicates(model: Model) -> set[str]:
    changed = {effect.literal.predicate for event in model.events for effect in event.effects}
    return {"=", *model.predicates} - changed - {rule.predicate for rule in model.rules}


def bound(literal: Literal, binding: Binding) -> Literal:
    return literal._replace(terms=tuple(binding.get(term, term) for term in literal.terms))


def substituted(formula: Formula, binding: Binding) -> Formula:
    if isinstance(formula, Literal):
        return bound(formula, binding)
    if isinstance(formula, Junction):
        return formula._replace(parts=tuple(substituted(part, binding) for part in formula.parts))
    return formula._replace(body=substituted(formula.body, binding))


def _written(term: str) -> str:
    """The reader tells variables of one name apart by what it puts after a `;`."""
    return term.partition(";")[0] if term[0] == "?" else term


def atom_text(literal: Literal) -> str:
    """Also the atom's name in a ground task."""
    return f"({' '.join((literal.predicate, *map(_written, literal.terms)))})"


def text(formula: Formula, model: Model) -> str:
    if isinstance(formula, Literal):
        comparison = model.comparisons.get(formula.predicate)
        atom = _comparison_text(comparison, formula.terms) if comparison else atom_text(formula)
        return atom if formula.positive else f"(not {atom})"
    if isinstance(formula, Junction):
        parts = (text(part, model) for part in formula.parts)
        return f"({' '.join(['and' if formula.conjunctive else 'or', *parts])})"
    variables = " ".join(f"{_written(name)} - {kind}" for name, kind in formula.parameters)
    word = "forall" if formula.universal else "exists"
    return f"({word} ({variables}) {text(formula.body, model)})"


def _comparison_text(comparison: Comparison, terms: tuple[str, ...]) -> str:
    variables, relation, *sides = comparison
    binding = dict(zip(variables, map(_written, terms)))
    both = " ".join(_expression_text(substitute(side, binding)) for side in sides)
    return f"(not (= {both}))" if relation == "!=" else f"({relation} {both})"


def _expression_text(expression: Expression) -> str:
    if isinstance(expression, Fluent):
        return written(expression)
    if isinstance(expression, Operation):
        return f"({' '.join([expression.operator, *map(_expression_text, expression.operands)])})"
    if is_decimal(expression):
        return decimal(expression)
    return f"(/ {expression.numerator} {expression.denominator})"
