"""Find for each fluent an interval that it never leaves."""

from collections.abc import Iterator
from functools import reduce
from math import inf
from typing import NamedTuple

from portfolio.trusted.ground.numeric.intervals import (
    Bounds,
    Interval,
    evaluate,
    hull,
    narrowed,
    plus,
)
from portfolio.trusted.ground.numeric.terms import Term
from portfolio.trusted.ground.numeric.uses import Test, Uses
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import Fluent

_ROUNDS = 3  # before a moving bound is given up, and of winning bounds back


class Rule(NamedTuple):
    """One way in which an action may change a fluent."""

    target: Fluent
    tests: tuple[Test, ...]  # They pass.
    additive: bool
    terms: tuple[Term, ...]  # the new value, or amounts of which any may be added
    certain: bool  # all of them are

    def amount(self, bounds: Bounds) -> Interval:
        parts = [evaluate(term, bounds) for term in self.terms]
        return reduce(plus, parts if self.certain else [hull(x, Interval(0, 0)) for x in parts])

    def before(self, bounds: Bounds, own: Interval) -> Bounds | None:
        used = [*fluents(*self.terms), *(x for test in self.tests for x in test.reads)]
        return narrowed({x: bounds[x] for x in used} | {self.target: own}, self.tests)


def rules_of(uses: Uses) -> Iterator[Rule]:
    for use in uses.actions.values():
        needed = tuple(uses.required(use.precondition))
        for target, changes in use.changes.items():
            live = [(when, adds, term) for when, adds, term in changes if term is not None]
            summed = [(when, term) for when, adds, term in live if adds]
            if len(summed) > 1:
                whens, terms = zip(*summed)
                yield Rule(target, needed, True, terms, all(when is True for when in whens))
            for when, adds, term in live:
                if not adds or len(summed) == 1:
                    yield Rule(target, (*needed, *uses.required(when)), adds, (term,), True)


def find_bounds(rules: list[Rule], first: Bounds) -> tuple[Bounds, Bounds]:
    """Bounds after a few actions, and bounds that hold in every reachable state.

    A step ends where some order of its actions does, so single actions reach all of those.
    """

    def reached(bounds: Bounds) -> Bounds:
        """Bounds that hold for as long as the given ones have held."""
        result = dict(first)
        for rule in rules:
            if (before := rule.before(bounds, bounds[rule.target])) is None:
                continue
            amount = after = rule.amount(before)
            if rule.additive:
                low, high = plus(before[rule.target], amount)
                after = Interval(low if amount.low < 0 else inf, high if amount.high > 0 else -inf)
            result[rule.target] = hull(result[rule.target], after)
        return result

    bounds = first
    for _ in range(_ROUNDS):
        bounds = reached(bounds)
    early = bounds
    while (wider := {x: _widened(bounds[x], y) for x, y in reached(bounds).items()}) != bounds:
        bounds = wider
    for _ in range(_ROUNDS):
        bounds = reached(bounds)
    return early, bounds


def _widened(old: Interval, new: Interval) -> Interval:
    if old.is_empty:
        return new
    low = old.low if new.low >= old.low else 0 if new.low >= 0 else -inf
    return Interval(low, old.high if new.high <= old.high else 0 if new.high <= 0 else inf)
