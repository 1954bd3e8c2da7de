"""Arithmetic on whole numbers whose binary digits are literals.

A word is in two's complement, lowest digit first. Its last digit is the sign, which stands for
all higher ones too. Results are as wide as they need to be, so nothing overflows.
"""

from collections.abc import Iterable, Iterator

from portfolio.trusted.ground.conditions import Conditions
from portfolio.trusted.literals import FALSE, TRUE, opposite

Word = tuple[int, ...]
ZERO, ONE = (FALSE,), (TRUE, FALSE)
MOST_GATES = 500_000
_ADDER = 9  # gates for each digit


class TooLarge(Exception):
    pass


def constant(number: int) -> Word:
    return trimmed(
        TRUE if number >> place & 1 else FALSE for place in range(number.bit_length() + 1)
    )


def trimmed(digits: Iterable[int]) -> Word:
    word = list(digits)
    while len(word) > 1 and word[-1] == word[-2]:
        word.pop()
    return tuple(word)


def widened(word: Word, width: int) -> Word:
    return word + word[-1:] * (width - len(word))


def _columns(one: Word, other: Word, more: int = 0) -> Iterator[tuple[int, int]]:
    width = max(len(one), len(other)) + more
    return zip(widened(one, width), widened(other, width))


class Words:
    def __init__(self, conditions: Conditions) -> None:
        self._gates = conditions.gates
        self.all_of, self.any_of = conditions.all_of, conditions.any_of

    def _afford(self, digits: int) -> None:
        if len(self._gates) + _ADDER * digits > MOST_GATES:
            raise TooLarge

    def _differ(self, x: int, y: int) -> int:
        for known, other in (x, y), (y, x):
            if known in (TRUE, FALSE):
                return other if known == FALSE else opposite(other)
        return self.all_of((self.any_of([x, y]), opposite(self.all_of((x, y)))))

    def _majority(self, x: int, y: int, z: int) -> int:
        if TRUE in (x, y, z):
            return self.any_of(sorted((x, y, z))[1:])
        if FALSE in (x, y, z):
            return self.all_of(sorted((x, y, z))[1:])
        return self.any_of([self.all_of((x, y)), self.all_of((z, self.any_of([x, y])))])

    def choose(self, test: int, one: Word, other: Word) -> Word:
        """`one` if the literal holds, else `other`."""
        return trimmed(
            x if x == y else self.any_of([self.all_of((test, x)), self.all_of((opposite(test), y))])
            for x, y in _columns(one, other)
        )

    def add(self, one: Word, other: Word, subtract: int = FALSE) -> Word:
        """The sum, or where the literal `subtract` holds the difference."""
        if subtract == FALSE and ZERO in (one, other):
            return other if one == ZERO else one
        self._afford(max(len(one), len(other)))
        digits, carry = [], subtract
        for x, given in _columns(one, other, 1):
            y = self._differ(given, subtract)
            digits.append(self._differ(self._differ(x, y), carry))
            carry = self._majority(x, y, carry)
        return trimmed(digits)

    def multiply(self, one: Word, other: Word) -> Word:
        if ONE in (one, other):
            return other if one == ONE else one
        one, other = sorted((one, other), key=lambda word: sum(x >= 0 for x in word), reverse=True)
        places = [place for place, digit in enumerate(other) if digit != FALSE]
        self._afford(len(one) * len(places))
        product: Word = ZERO
        for place in places:
            row = ZERO * place + self.choose(other[place], one, ZERO)
            product = self.add(product, row, TRUE if place == len(other) - 1 else FALSE)
        return product

    def divide(self, top: Word, bottom: Word) -> tuple[Word, int]:
        """The quotient by a positive word, and the literal that says that nothing is left over."""
        if bottom == ONE:
            return top, TRUE
        self._afford(len(top) * len(bottom))
        digits: list[int] = []
        rest: Word = ZERO
        for digit in reversed(self.add(ZERO, top, top[-1])[: len(top)]):
            rest = trimmed((digit, *rest))
            fits = opposite(self.less(rest, bottom))
            less = widened(self.choose(fits, self.add(rest, bottom, TRUE), rest), len(bottom))
            rest = *less[: len(bottom) - 1], FALSE
            digits.append(fits)
        return self.add(ZERO, (*reversed(digits), FALSE), top[-1]), self.equal(rest, ZERO)

    def less(self, one: Word, other: Word) -> int:
        self._afford(max(len(one), len(other)))
        *digits, signs = _columns(one, other)
        below = FALSE
        for x, y in (*digits, signs[::-1]):
            below = self._majority(opposite(x), y, below)
        return below

    def equal(self, one: Word, other: Word) -> int:
        return self.all_of([opposite(self._differ(x, y)) for x, y in _columns(one, other)])
