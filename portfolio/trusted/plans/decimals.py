"""Exact numbers as decimal text."""

from portfolio.trusted.numbers import Number

_ROUNDED_PLACES = 9


def places(number: Number) -> int | None:
    """How many digits it has after the point. None if they never end."""
    bottom = number.denominator
    if pow(10, bottom.bit_length(), bottom):
        return None
    return next(count for count in range(bottom.bit_length()) if 10**count % bottom == 0)


def is_decimal(number: Number) -> bool:
    return places(number) is not None


def decimal(number: Number, least_places: int = 0) -> str:
    """Without an exponent, and exact unless its digits never end."""
    count = places(number)
    count = max(least_places, _ROUNDED_PLACES if count is None else count)
    whole, rest = divmod(round(abs(number) * 10**count), 10**count)
    return f"{'-' * (number < 0)}{whole}" + (f".{rest:0{count}}" if count else "")
