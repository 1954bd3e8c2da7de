"""Expand quantifiers and fold static atoms, as the step rule says, and no more."""

from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter

from portfolio.trusted.ground.bindings import Binding, Statics, free_variables
from portfolio.trusted.read.model import Formula, Junction, Literal, Model, Quantified

#: A formula without variables, quantifiers, static atoms or inner constants.
Ground = bool | Literal | Junction
#: A formula, as the function that gives it under a binding of its free variables.
Expansion = Callable[[Binding], Ground]


class Expander:
    def __init__(self, model: Model, static: set[str], statics: Statics) -> None:
        self._init, self._static, self._statics = model.init, static, statics

    def prepare(self, formula: Formula) -> Expansion:
        if isinstance(formula, Literal):
            return _remembering(formula, partial(self._literal, formula))
        if isinstance(formula, Quantified):
            return _remembering(formula, self._quantified(formula))
        conjunctive, parts = formula.conjunctive, [self.prepare(part) for part in formula.parts]

        def junction(binding: Binding) -> Ground:
            kept = []
            for part in parts:
                ground = part(binding)
                if ground is not conjunctive:
                    if isinstance(ground, bool):
                        return ground
                    kept.append(ground)
            return kept[0] if len(kept) == 1 else combine(conjunctive, kept)

        return junction

    def _literal(self, literal: Literal, binding: Binding) -> Ground:
        predicate, terms, sign = literal
        terms = tuple(map(binding.get, terms, terms))
        if predicate == "=":
            return (terms[0] == terms[1]) == sign
        if predicate in self._static:
            return ((predicate, terms) in self._init) == sign
        return Literal(predicate, terms, sign)

    def _quantified(self, formula: Quantified) -> Expansion:
        """It is merged with those of its kind directly inside it."""
        universal, parameters, body = formula
        while isinstance(body, Quantified) and body.universal == universal:
            parameters, body = parameters + body.parameters, body.body
        binder, inner = self._statics.binder(parameters, body, not universal), self.prepare(body)
        return lambda binding: combine(universal, map(inner, binder(binding)))


def _remembering(formula: Formula, work: Expansion) -> Expansion:
    """Work once for the same values of the formula's free variables."""
    free = free_variables(formula)
    values = itemgetter(*free) if free else lambda _: ()
    known: dict[object, Ground] = {}

    def expansion(binding: Binding) -> Ground:
        ground = known.get(key := values(binding))
        if ground is None:
            ground = known[key] = work(binding)
        return ground

    return expansion


def combine(conjunctive: bool, parts: Iterable[Ground]) -> Ground:
    kept: list[Formula] = []
    for part in parts:
        if isinstance(part, bool):
            if part != conjunctive:
                return part
        elif isinstance(part, Junction) and part.conjunctive == conjunctive:
            kept += part.parts
        else:
            kept.append(part)
    if len(kept) == 1 and not isinstance(kept[0], Quantified):
        return kept[0]
    return Junction(conjunctive, tuple(kept)) if kept else conjunctive
