"""Why a condition is not met, in words."""

from portfolio.trusted.plans.arithmetic import NoValue, Values, describe, evaluate
from portfolio.trusted.plans.instances import Binding, Instances, State, bound, conjuncts, holds
from portfolio.trusted.read.expressions import OPPOSITE, written
from portfolio.trusted.read.model import (
    DEFINED,
    NONZERO,
    Atom,
    Comparison,
    Formula,
    Junction,
    Literal,
)
from portfolio.trusted.read.strata import literals

#: Words that follow the name of an action, and an atom or a term to blame.
Reason = tuple[str, str | None]


def explain(
    instances: Instances, formula: Formula, binding: Binding, state: State, values: Values
) -> Reason:
    """Why a formula is false."""
    for part in conjuncts(formula):
        ground = instances.ground(part, binding)
        true = instances.derive(state, [ground], values)
        if not holds(ground, true):
            break
    for literal in literals(part):
        if literal.predicate.endswith((DEFINED, NONZERO)):
            return _explain_cost(bound(literal, binding))
    culprit = bound(part, binding) if isinstance(part, Literal) else ground
    certain = True
    while isinstance(culprit, Junction) and culprit.parts:
        certain &= culprit.conjunctive
        culprit = next(part for part in culprit.parts if not holds(part, true))
    if not isinstance(culprit, Literal):
        return "needs a condition that the unchanging facts rule out", None
    if culprit.predicate in instances.model.comparisons:
        comparison = instances.comparison(culprit[:2])
        if not culprit.positive:
            comparison = comparison._replace(relation=OPPOSITE[comparison.relation])
        cause, atom = _explain_comparison(comparison, values)
    else:
        atom = show(culprit[:2])
        cause = f"needs {atom}, which is false" if culprit.positive else f"needs {atom} to be false"
    return cause + ("" if certain else ", and no alternative holds either"), atom


def _explain_comparison(comparison: Comparison, values: Values) -> tuple[str, str]:
    _, relation, left, right = comparison
    try:
        evaluate(left, values)
        evaluate(right, values)
    except NoValue as error:
        return str(error), error.term
    sides = f"{written(left)} {written(right)}"
    text = f"(not (= {sides}))" if relation == "!=" else f"({relation} {sides})"
    facts = describe((left, right), values)
    return f"needs {text}, " + (f"but {facts}" if facts else "which is false"), text


def _explain_cost(literal: Literal) -> tuple[str, str]:
    function, *terms = (word.partition(";")[0] for word in (literal.predicate, *literal.terms))
    term = show((function, tuple(terms)))
    if literal.predicate.endswith(NONZERO):
        return f"has a cost that divides by {term}, which is 0 or has no value", term
    return f"has a cost that needs {term}, which has no value in :init", term


def show(atom: Atom) -> str:
    return f"({' '.join((atom[0], *atom[1]))})"
