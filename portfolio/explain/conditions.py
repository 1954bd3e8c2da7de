"""The user's goal conditions, and formulas as PDDL text."""

from collections.abc import Iterator

from portfolio.trusted.ground.bindings import Binding, Statics
from portfolio.trusted.read.model import Formula, Junction, Literal, Model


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

    return list({text(part): part for part in parts(model.goal)}.values())


def static_predicates(model: Model) -> set[str]:
    changed = {effect.literal.predicate for schema in model.schemas for effect in schema.effects}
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


def text(formula: Formula) -> str:
    if isinstance(formula, Literal):
        return atom_text(formula) if formula.positive else f"(not {atom_text(formula)})"
    if isinstance(formula, Junction):
        return f"({' '.join(['and' if formula.conjunctive else 'or', *map(text, formula.parts)])})"
    variables = " ".join(f"{_written(name)} - {kind}" for name, kind in formula.parameters)
    return f"({'forall' if formula.universal else 'exists'} ({variables}) {text(formula.body)})"
