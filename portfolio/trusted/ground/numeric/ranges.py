"""Choose the values that each fluent is given room for."""

from collections import defaultdict
from fractions import Fraction
from math import inf, lcm, prod
from typing import NamedTuple

from portfolio.trusted.ground.numeric.bounds import Rule, find_bounds, rules_of
from portfolio.trusted.ground.numeric.intervals import ALL, EMPTY, Interval, evaluate, hull, plus
from portfolio.trusted.ground.numeric.terms import Term, common_unit, divisors, linear, subterms
from portfolio.trusted.ground.numeric.uses import Uses
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import Fluent, Operation

#: An unbounded fluent that moves by bounded amounts gets room for so many steps beyond its largest
#: known number. Any other gets room for so many times that number.
STEADY, STEEP = 2000, 1 << 32
#: By how much a unit may be finer than that of the task's constants: if all terms are linear, and
#: if not, as the gates of a product grow with the square of its digits.
FINEST, FINE = 1 << 128, 1 << 24
_PARTS = lcm(*range(1, 17), 100)  # A quotient by a fluent gets room for these fractions.


class Range(NamedTuple):
    """The values `n * unit`, for `n` from `low` to `high`."""

    unit: Number
    low: int
    high: int
    #: Whether `low` stands for all values below it too, and `high` for all above.
    saturates: tuple[bool, bool]
    leaks: bool  # It may take a value that has no room, or one computed from such a value.


class Ranges:
    def __init__(self, uses: Uses, writers: dict[Fluent, int]) -> None:
        """`writers` says how many actions of one step can change a fluent, where several can."""
        self._writers = writers
        rules = list(dict.fromkeys(rules_of(uses)))
        tests = (x for use in uses.actions.values() for x in use.tests + use.switches)
        terms = dict.fromkeys(x.term for x in (*uses.goal, *tests) if x.term is not None)
        first = {x: uses.model.values.get(x) for x in sorted(uses.changing)}
        self._early, self.bounds = find_bounds(rules, {x: evaluate(first[x], {}) for x in first})
        sources = list(dict.fromkeys((rule.target, x) for rule in rules for x in rule.terms))
        fineness = FINEST if all(map(linear, [*terms, *(x for _, x in sources)])) else FINE
        self._units, self._inexact = _units(sources, {x: first[x] or 0 for x in first}, fineness)
        self._rules: dict[Fluent, list[Rule]] = defaultdict(list)
        self._feeds: dict[Fluent, set[Fluent]] = defaultdict(set)
        self._tested: dict[Fluent, list[Term]] = defaultdict(list)
        self._dividing = {x for _, term in sources for x in fluents(*divisors(term))}
        for rule in rules:
            self._rules[rule.target].append(rule)
        for target, term in sources:
            for fluent in fluents(term):
                self._feeds[fluent].add(target)
        for term in terms:
            for fluent in set(fluents(term)):
                self._tested[fluent].append(term)

    def choose(self) -> dict[Fluent, Range]:
        ranges = {fluent: self._range(fluent) for fluent in self.bounds}
        leaking = [fluent for fluent, room in ranges.items() if room.leaks]
        for source in leaking:
            for fluent in self._feeds[source]:
                if not ranges[fluent].leaks:
                    ranges[fluent] = ranges[fluent]._replace(leaks=True)
                    leaking.append(fluent)
        return ranges

    def _range(self, fluent: Fluent) -> Range:
        unit, bounds = self._units[fluent] or 1, self.bounds[fluent]
        private = self._feeds[fluent] <= {fluent} and fluent not in self._dividing
        if bounds.is_empty or (private and not self._tested[fluent]):
            return Range(unit, 0, 0, (True, True), False)  # Its value never matters.
        caps = self._caps(fluent, unit) if private else ALL
        low, high = max(bounds.low, caps.low), min(bounds.high, caps.high)
        leaks = low == -inf or high == inf or fluent in self._inexact
        low = -self._reach(fluent) if low == -inf else low
        high = self._reach(fluent) if high == inf else high
        return Range(unit, low // unit, -(-high // unit), (caps.low > -inf, caps.high < inf), leaks)

    def _caps(self, fluent: Fluent, unit: Number) -> Interval:
        """For a fluent that feeds no other: the values from which on all behave alike.

        Beyond them each test has one answer, and no change leads back unless it ignores the value.
        """
        (low, high), turns = self.bounds[fluent], []
        for form in map(linear, self._tested[fluent]):
            if form is None or len(form[0]) > 1:
                return ALL
            turns.append(ratio(-form[1], form[0][fluent] or 1))
        if low != -inf and high == inf:
            most = (max(low, *turns) // unit + 1) * unit
            return Interval(-inf, most) if self._stays(fluent, Interval(most, inf)) else ALL
        if low == -inf and high != inf:
            least = -(-min(high, *turns) // unit + 1) * unit
            return Interval(least, inf) if self._stays(fluent, Interval(-inf, least)) else ALL
        return ALL

    def _stays(self, fluent: Fluent, far: Interval) -> bool:
        for rule in self._rules[fluent]:
            before = rule.before(self.bounds, far)
            if before is not None and (rule.additive or fluent in fluents(*rule.terms)):
                amount = rule.amount(before)
                if hull(far, plus(far, amount) if rule.additive else amount) != far:
                    return False
        return True

    def _reach(self, fluent: Fluent) -> Number:
        """How far from 0 it gets room where it has no bound."""
        rules = self._rules[fluent]
        amounts = hull(EMPTY, *(rule.amount(self.bounds) for rule in rules))
        terms = [fluent, *self._tested[fluent], *(term for rule in rules for term in rule.terms)]
        parts = {part for term in terms for part in subterms(term)}
        ends = (x for part in parts for y in (self._early, self.bounds) for x in evaluate(part, y))
        largest: Number = max((abs(x) for x in ends if abs(x) != inf), default=1)
        stride: Number = max(0, -amounts.low, amounts.high) * self._writers.get(fluent, 1)
        return largest * STEEP if stride == inf else largest + stride * STEADY


def _units(
    sources: list[tuple[Fluent, Term]], units: dict[Fluent, Number], fineness: int
) -> tuple[dict[Fluent, Number], set[Fluent]]:
    """A number of which each fluent's values are multiples, and the fluents for which it fails.

    `units` has their first values, and `sources` the terms that are added or assigned to them.
    """

    def unit(term: Term) -> Number:
        if not isinstance(term, Operation):
            return units[term] if isinstance(term, Fluent) else term
        parts = [unit(operand) for operand in term.operands]
        if term.operator == "/":
            return parts[0] and Fraction(1, parts[0] * _PARTS)
        return common_unit(*parts) if term.operator == "+" else prod(parts)

    numbers = [x for _, term in sources for x in subterms(term) if not isinstance(x, tuple)]
    finest = fineness * common_unit(*numbers, *units.values()).denominator
    failed = {target for target, term in sources if divisors(term)}
    before = None
    while before != units:
        before = dict(units)
        for target, term in sources:
            finer = common_unit(units[target], unit(term))
            if finer.denominator <= finest:
                units[target] = finer
            else:
                failed.add(target)
    return units, failed
