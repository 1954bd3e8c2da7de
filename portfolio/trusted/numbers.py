"""Exact numbers, and the arithmetic of PDDL. None stands for "no value"."""

import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:  # Its import would slow the start of every job.
    from fractions import Fraction

Number: TypeAlias = "int | Fraction"

RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
#: The operator by which each effect but `assign` joins the old value and its amount.
OPERATORS = {"increase": "+", "decrease": "-", "scale-up": "*", "scale-down": "/"}
ADDITIVE = ("increase", "decrease")
#: Of a numerator or a denominator. A fluent that is squared again and again would fill any memory.
MAX_BITS = 14_000


def ratio(top: Number, bottom: Number) -> Number:
    """An int if it is whole."""
    if top % bottom == 0:
        return top // bottom
    from fractions import Fraction

    return Fraction(top, bottom)


def parse_decimal(text: str) -> Number:
    """Digits, with a point and an exponent after `e` if need be."""
    digits, _, exponent = text.partition("e")
    whole, _, rest = digits.partition(".")
    shift = int(exponent or 0) - len(rest)
    return ratio(int(whole + rest) * 10 ** max(shift, 0), 10 ** max(-shift, 0))


def is_too_large(number: Number) -> bool:
    return max(abs(number.numerator), number.denominator).bit_length() > MAX_BITS


def exact(number: float) -> Number:
    """The number that an option's float stands for: the shortest decimal that rounds to it."""
    if number == int(number):
        return int(number)
    from fractions import Fraction

    return Fraction(repr(number))


def calculate(symbol: str, operands: Sequence["Number | None"]) -> "Number | None":
    """`+`, `-`, `*` or `/`. A `-` with one operand negates it."""
    result, *rest = operands
    if result is None:
        return None
    if not rest:
        return -result if symbol == "-" else result
    for operand in rest:
        if operand is None or (symbol == "/" and operand == 0):
            return None
        if symbol == "/":
            result = ratio(result, operand)
        elif symbol == "*":
            result *= operand
        else:
            result += operand if symbol == "+" else -operand
    return result
