"""The gates that compute terms and tests from the registers.

A test on a value that is out of range passes, so the task allows all that the user's does.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import reduce

from portfolio.errors import Unsupported
from portfolio.trusted.ground.numeric.intervals import Bounds, decided
from portfolio.trusted.ground.numeric.registers import Store
from portfolio.trusted.ground.numeric.terms import Term, divisors, linear, name
from portfolio.trusted.ground.numeric.uses import Test
from portfolio.trusted.ground.numeric.values import Value, Values
from portfolio.trusted.ground.numeric.words import TooLarge, Words
from portfolio.trusted.literals import FALSE, TRUE, literals_of
from portfolio.trusted.numbers import Number
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import Fluent, Operation


def too_large(culprits: Iterable[Fluent]) -> Unsupported:
    names = " and ".join(map(name, list(culprits)[:3]))
    return Unsupported(f"the range of {names} is too large to encode")


@contextmanager
def blaming(culprits: Iterable[Fluent]) -> Iterator[None]:
    try:
        yield
    except TooLarge:
        raise too_large(culprits) from None


class Circuits:
    def __init__(self, stores: dict[Fluent, Store], bounds: Bounds, words: Words) -> None:
        self._stores, self._words, self._values = stores, words, Values(words)
        self._bounds = bounds
        self._known: dict[Term, Value] = {}
        self._passes: dict[Test, int] = {}

    def value(self, term: Term) -> Value:
        if not isinstance(term, tuple):
            return Value(term)
        if term not in self._known:
            self._known[term] = self._compute(term)
        return self._known[term]

    def _compute(self, term: Fluent | Operation) -> Value:
        if isinstance(term, Fluent):
            return self._values.total([x.value() for x in self._stores[term].registers])
        parts = [self.value(operand) for operand in term.operands]
        if term.operator == "/":
            return self._values.reciprocal(parts[0])
        if term.operator == "*":
            return reduce(self._values.times, parts)
        return self._values.total(parts)

    def unknown(self, *terms: "Term | None") -> int:
        """The literal that says that one of their fluents is out of range."""
        read = fluents(*(term for term in terms if term is not None))
        registers = (x for fluent in read for x in self._stores[fluent].registers)
        return self._words.any_of(literals_of(atom for x in registers for atom in x.leak))

    def valued(self, term: "Term | None") -> list[int]:
        """The literals that together say that it has a value."""
        if term is None:
            return [FALSE]
        needs = literals_of(atom for x in fluents(term) for atom in self._stores[x].valued)
        nonzero = (Test("!=", x, tuple(fluents(x))) for x in divisors(term))
        return needs + list(map(self.passes, nonzero))

    def passes(self, test: Test) -> int:
        """Where the term has no value, the literal means nothing."""
        if test.term is None:
            return FALSE
        if test not in self._passes:
            if (answer := decided(test, self._bounds)) is not None:
                return TRUE if answer else FALSE
            term = test.term
            constant: Number = 0
            if form := linear(term):  # Tests that differ only in the constant then share their sum.
                parts = (Operation("*", pair) for pair in sorted(form[0].items()))
                term, constant = Operation("+", tuple(parts)), form[1]
            with blaming(test.reads):
                holds = self._values.compare(test.relation, self.value(term), -constant)
            self._passes[test] = self._words.any_of([holds, self.unknown(test.term)])
        return self._passes[test]
