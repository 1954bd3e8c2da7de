"""Formulas with comparisons."""

from collections.abc import Callable

from portfolio.trusted.ground.conditions import Conditions
from portfolio.trusted.ground.expansion import Ground
from portfolio.trusted.read.model import Formula, Literal


class WithComparisons(Conditions):
    """It has `more` atoms than `plain`. `compare` gives a comparison's literal, and `doubt` the
    literal under which a derived atom's value is not known, so that it passes either way."""

    def __init__(
        self,
        plain: Conditions,
        more: int,
        compare: Callable[[Literal], int],
        doubt: Callable[[Literal], int],
    ) -> None:
        super().__init__(plain.model, plain.static, plain.atoms)
        self.atom_count += more
        self._compare, self._doubt = compare, doubt

    def literal(self, formula: Ground | Formula) -> int:
        if isinstance(formula, Literal):
            if formula.predicate in self.model.comparisons:
                return self._compare(formula)
            if formula.predicate in self.rules:
                return self.any_of([super().literal(formula), self._doubt(formula)])
        return super().literal(formula)

    def support(self, leaf: Literal) -> frozenset[int]:
        return frozenset() if leaf.predicate in self.model.comparisons else super().support(leaf)
