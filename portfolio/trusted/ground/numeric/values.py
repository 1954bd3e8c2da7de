"""Arithmetic on fractions of words."""

from math import ceil, floor
from typing import NamedTuple

from portfolio.trusted.ground.numeric.terms import common_unit
from portfolio.trusted.ground.numeric.words import ONE, ZERO, Word, Words, constant
from portfolio.trusted.literals import FALSE, TRUE, opposite
from portfolio.trusted.numbers import RELATIONS, Number, ratio


class Value(NamedTuple):
    """`unit * top / bottom`. Unless something was divided by 0, `bottom` is positive."""

    unit: Number
    top: Word = ONE
    bottom: Word = ONE


class Values:
    def __init__(self, words: Words) -> None:
        self._words = words

    def total(self, values: list[Value]) -> Value:
        """Summed as a tree, which keeps the words narrow."""
        if len(values) < 2:
            return values[0] if values else Value(0)
        halves = self.total(values[::2]), self.total(values[1::2])
        one, other = sorted(halves, key=lambda value: value.unit < 0)
        subtract = other.unit < 0
        unit, x, y = self._aligned(one, other._replace(unit=-other.unit) if subtract else other)
        top = self._words.add(x, y, TRUE if subtract else FALSE)
        return Value(unit, top, self._words.multiply(one.bottom, other.bottom))

    def times(self, one: Value, other: Value) -> Value:
        multiply = self._words.multiply
        top, bottom = multiply(one.top, other.top), multiply(one.bottom, other.bottom)
        return Value(one.unit * other.unit, top, bottom)

    def reciprocal(self, value: Value) -> Value:
        top, bottom = (self._words.add(ZERO, x, value.top[-1]) for x in (value.bottom, value.top))
        return Value(value.unit and ratio(1, value.unit), top, bottom)

    def only_if(self, test: int, value: Value) -> Value:
        """0 unless the literal holds."""
        choose = self._words.choose
        return Value(value.unit, choose(test, value.top, ZERO), choose(test, value.bottom, ONE))

    def compare(self, relation: str, value: Value, number: Number) -> int:
        if number and value.bottom != ONE:
            return self.compare(relation, self.total([value, Value(-number)]), 0)
        if not value.unit:
            return TRUE if RELATIONS[relation](0, number) else FALSE
        count = ratio(number, value.unit)
        down, up = constant(floor(count)), constant(ceil(count))
        if relation in ("=", "!="):
            holds = self._words.equal(value.top, down) if down == up else FALSE
        elif (relation in ("<", ">=")) == (value.unit > 0):
            holds = self._words.less(value.top, up)
        else:
            holds = self._words.less(down, value.top)
        return holds if relation in ("=", "<", ">") else opposite(holds)

    def count(self, value: Value, unit: Number) -> tuple[Word, int]:
        """How many units the value is, and the literal that says that this is a whole number."""
        _, top, bottom = self._aligned(value, Value(unit))
        return self._words.divide(top, bottom)

    def _aligned(self, one: Value, other: Value) -> tuple[Number, Word, Word]:
        """A positive unit, and the tops of both values in it, over the product of their bottoms."""
        unit, multiply = common_unit(one.unit, other.unit) or 1, self._words.multiply
        x, y = (multiply(v.top, constant(v.unit // unit)) for v in (one, other))
        return unit, multiply(x, other.bottom), multiply(y, one.bottom)
