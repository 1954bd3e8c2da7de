"""Ground expressions, with their constants folded.

A term is a number, a fluent that some action changes, a sum or a product of several terms, or the
reciprocal `/` of one. A number among the operands comes last. None has no value in any state.
"""

from collections.abc import Container, Iterator, Mapping
from fractions import Fraction
from math import gcd, lcm, prod
from typing import TypeAlias

from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.read.model import Atom, Expression, Fluent, Operation

Term: TypeAlias = Expression


def fold(
    expression: Expression, changing: Container[Fluent], values: Mapping[Atom, Number]
) -> "Term | None":
    if isinstance(expression, Fluent):
        return expression if expression in changing else values.get(expression)
    if not isinstance(expression, Operation):
        return expression
    symbol, operands = expression
    terms = [term for x in operands if (term := fold(x, changing, values)) is not None]
    if len(terms) < len(operands) or (symbol == "/" and 0 in terms[1:]):
        return None
    if symbol == "-":
        terms[len(terms) > 1 :] = [_join("*", [x, -1]) for x in terms[len(terms) > 1 :]]
    if symbol == "/":
        terms[1:] = [
            Operation("/", (x,)) if isinstance(x, tuple) else ratio(1, x) for x in terms[1:]
        ]
    return _join("+" if symbol in "+-" else "*", terms)


def _join(symbol: str, terms: list[Term]) -> Term:
    numbers = [term for term in terms if not isinstance(term, tuple)]
    number, neutral = (sum(numbers), 0) if symbol == "+" else (prod(numbers), 1)
    kept: list[Term] = [term for term in terms if isinstance(term, tuple)]
    if number != neutral or not kept:
        kept.append(number)
    return Operation(symbol, tuple(kept)) if len(kept) > 1 else kept[0]


def subterms(term: Term) -> Iterator[Term]:
    yield term
    for operand in term.operands if isinstance(term, Operation) else ():
        yield from subterms(operand)


def divisors(term: Term) -> list[Term]:
    operations = (x for x in subterms(term) if isinstance(x, Operation))
    return [x.operands[0] for x in operations if x.operator == "/"]


def linear(term: Term) -> tuple[dict[Fluent, Number], Number] | None:
    """The factor of each of its fluents, and a constant, if the term is such a sum."""
    if isinstance(term, Fluent):
        return {term: 1}, 0
    if not isinstance(term, Operation):
        return {}, term
    forms = [form for form in map(linear, term.operands) if form]
    if len(forms) < len(term.operands) or term.operator == "/":
        return None
    if term.operator == "*":
        (factors, constant), (others, scale) = forms[:2]
        return None if others else ({x: n * scale for x, n in factors.items()}, constant * scale)
    total: dict[Fluent, Number] = {}
    for factors, _ in forms:
        for fluent, factor in factors.items():
            total[fluent] = total.get(fluent, 0) + factor
    return total, sum(constant for _, constant in forms)


def common_unit(*numbers: Number) -> Number:
    """The largest number of which all are whole multiples, or 0 if they are all 0."""
    top, bottom = gcd(*(x.numerator for x in numbers)), lcm(*(x.denominator for x in numbers))
    return top if bottom == 1 else Fraction(top, bottom)


def name(fluent: Fluent, part: str = "") -> str:
    """With a `part`, that of one of its atoms."""
    return f"({' '.join((fluent.function + part, *fluent.terms))})"
