"""How text and numbers are shown, so that nothing reads as more than it is.

Names, paths and messages may come from anyone. They are kept as they are inside the program, in
JSON and in plan files, and are escaped only where they are printed for people.

An exact number is rounded so that what is said of it stays true: a lower bound down, and the
duration of a plan up. So a bound that is below a duration is never shown as equal to it.
"""

import math
from typing import TextIO, overload

from portfolio.trusted.numbers import Number, exact

SHOWN_DIGITS = 12
_FLOATS_ARE_WHOLE_FROM = 1 << 52


def escape(text: str) -> str:
    """The text on one line, with each character that is not printable written as Python would.

    That covers control characters, line separators and the marks that reorder text.
    """
    if text.isprintable():
        return text
    return "".join(x if x.isprintable() else repr(x)[1:-1] for x in text)


def say(*lines: str, file: TextIO | None = None) -> None:
    """Print each as exactly one line, whatever it holds."""
    print("".join(f"{escape(line)}\n" for line in lines), end="", file=file)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


@overload
def float_down(number: Number) -> float: ...
@overload
def float_down(number: None) -> None: ...
def float_down(number: "Number | None") -> float | None:
    """For a lower bound in JSON: an int or a float that, as it is written, is not above it."""
    if number is None:
        return None
    if number.denominator == 1 or abs(math.floor(number)) >= _FLOATS_ARE_WHOLE_FROM:
        return math.floor(number)
    rounded = float(number)
    if exact(rounded) != number:
        while rounded > number or exact(rounded) > number:
            rounded = math.nextafter(rounded, -math.inf)
    return rounded


@overload
def float_up(number: Number) -> float: ...
@overload
def float_up(number: None) -> None: ...
def float_up(number: "Number | None") -> float | None:
    """For a duration in JSON: an int or a float that, as it is written, is not below it."""
    return None if number is None else 0 - float_down(-number)


def text_down(number: "Number | float") -> str:
    """For a lower bound that people read. A float must be one that `float_down` gave."""
    return _text(number, "ROUND_FLOOR")


def text_up(number: "Number | float") -> str:
    """For a duration that people read. A float must be one that `float_up` gave."""
    return _text(number, "ROUND_CEILING")


def _text(number: "Number | float", rounding: str) -> str:
    from decimal import Context, Decimal

    value = exact(number) if isinstance(number, float) else number
    if value.denominator == 1:
        return f"{Decimal(value.numerator):f}"  # `str` refuses an int of over 4,300 digits.
    context = Context(SHOWN_DIGITS, rounding)
    return f"{context.normalize(context.divide(value.numerator, value.denominator)):f}"
