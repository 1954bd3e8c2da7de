"""Closed intervals of exact numbers. The only floats are the two infinities."""

from collections.abc import Iterable, Mapping
from functools import reduce
from math import inf
from typing import Any, NamedTuple

from portfolio.trusted.ground.numeric.terms import Term, linear
from portfolio.trusted.ground.numeric.uses import Test
from portfolio.trusted.numbers import RELATIONS, ratio
from portfolio.trusted.read.model import Fluent, Operation

_HUGE = 1 << 1024  # Products beyond it are rounded outwards, or squaring would fill the memory.


class Interval(NamedTuple):
    low: Any
    high: Any

    @property
    def is_empty(self) -> bool:
        return bool(self.low > self.high)


EMPTY, ALL = Interval(inf, -inf), Interval(-inf, inf)
Bounds = Mapping[Fluent, Interval]


def hull(*intervals: Interval) -> Interval:
    return Interval(min(x.low for x in intervals), max(x.high for x in intervals))


def plus(one: Interval, other: Interval) -> Interval:
    if one.is_empty or other.is_empty:
        return EMPTY
    low = -inf if -inf in (one.low, other.low) else one.low + other.low
    return Interval(low, inf if inf in (one.high, other.high) else one.high + other.high)


def times(one: Interval, other: Interval) -> Interval:
    if one.is_empty or other.is_empty:
        return EMPTY
    corners = [_product(x, y) for x in one for y in other]
    low, high = min(*corners, _HUGE), max(*corners, -_HUGE)
    return Interval(-inf if low < -_HUGE else low, inf if high > _HUGE else high)


def _product(x: Any, y: Any) -> Any:
    if inf not in (abs(x), abs(y)):
        return x * y
    return 0 if 0 in (x, y) else inf if (x > 0) == (y > 0) else -inf


def evaluate(term: "Term | None", bounds: Bounds) -> Interval:
    """An interval that holds every value of the term."""
    if isinstance(term, Fluent):
        return bounds[term]
    if not isinstance(term, Operation):
        return EMPTY if term is None else Interval(term, term)
    parts = [evaluate(operand, bounds) for operand in term.operands]
    if term.operator != "/":
        return reduce(plus if term.operator == "+" else times, parts)
    if parts[0].is_empty:
        return EMPTY
    if parts[0].low <= 0 <= parts[0].high:
        return ALL
    return Interval(*(0 if abs(x) == inf else ratio(1, x) for x in reversed(parts[0])))


def decided(test: Test, bounds: Bounds) -> bool | None:
    """Its answer wherever it has one, if the bounds leave just one."""
    low, high = evaluate(test.term, bounds)
    cases = [x for x in (low, 0, high) if low <= x <= high]
    answers = {RELATIONS[test.relation](x, 0) for x in cases}
    return None if len(answers) > 1 else True in answers


def narrowed(bounds: Bounds, tests: Iterable[Test]) -> dict[Fluent, Interval] | None:
    """The bounds where all the tests pass, going by the linear ones. None if that is nowhere."""
    result = dict(bounds)
    for relation, term, _ in tests:
        factors, constant = (term is not None and linear(term)) or ({}, 0)
        wanted = Interval(-inf if relation[0] in "<!" else 0, inf if relation[0] in ">!" else 0)
        for fluent, factor in factors.items():
            if not factor:
                continue
            room = plus(wanted, Interval(-constant, -constant))
            for other, n in factors.items():
                if other != fluent:
                    room = plus(room, times(result[other], Interval(-n, -n)))
            low, high = times(room, Interval(ratio(1, factor), ratio(1, factor)))
            result[fluent] = Interval(max(low, result[fluent].low), min(high, result[fluent].high))
            if result[fluent].is_empty:
                return None
    return result
