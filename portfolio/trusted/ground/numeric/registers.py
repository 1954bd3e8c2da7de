"""The atoms that hold each fluent.

A fluent's value is the sum of its registers. Actions that only add to it may share a step, and no
two of a step may write to one atom, so each group of rivals among them adds to its own register.
Any other change puts the whole value in the first register, and empties the rest.
"""

from collections.abc import Iterable
from typing import NamedTuple

from portfolio.trusted.ground.numeric.ranges import Range
from portfolio.trusted.ground.numeric.terms import Term, name
from portfolio.trusted.ground.numeric.values import Value, Values
from portfolio.trusted.ground.numeric.words import Word, Words, constant, widened
from portfolio.trusted.literals import FALSE, literals_of, opposite
from portfolio.trusted.numbers import Number
from portfolio.trusted.read.model import Fluent
from portfolio.trusted.task import OUT_OF_RANGE


class Register(NamedTuple):
    """Each field but the range holds atoms, and the last two at most one."""

    range: Range
    digits: tuple[int, ...]  # lowest first, and with a sign only if the range needs one
    leak: tuple[int, ...]  # True while the digits mean nothing.
    lock: tuple[int, ...]  # Always true. Readers need it, and writers lock it.

    def value(self) -> Value:
        return Value(self.range.unit, self._word(literals_of(self.digits)))

    def _word(self, digits: Iterable[int]) -> Word:
        return (*digits, FALSE) if self.range.low >= 0 else tuple(digits)

    def holding(self, value: Value, unknown: int, words: Words) -> Iterable[tuple[int, int]]:
        """Each atom, with the literal that it must equal for the register to hold the value."""
        unit, low, high, (floored, capped), _ = self.range
        word, whole = Values(words).count(value, unit)
        if floored:
            word = words.choose(words.less(word, constant(low)), constant(low), word)
        if capped:
            word = words.choose(words.less(constant(high), word), constant(high), word)
        digits = widened(word, len(self.digits))[: len(self.digits)]
        yield from zip(self.digits, digits)
        for atom in self.leak:
            fits = words.equal(word, self._word(digits))
            yield atom, words.any_of([unknown, opposite(whole), opposite(fits)])


class Store(NamedTuple):
    registers: list[Register]
    valued: tuple[int, ...]  # the atom "has a value", unless it has one from the start


class Layout:
    """Numbers the new atoms from `first` on. With `locks`, a step may hold several actions."""

    def __init__(self, first: int, locks: bool) -> None:
        self._first, self._locks = first, locks
        self.names: list[str] = []
        self.init: set[int] = set()

    def atom(self, text: str, true: bool = False) -> int:
        atom = self._first + len(self.names)
        self.names.append(text)
        if true:
            self.init.add(atom)
        return atom

    def store(
        self, fluent: Fluent, whole: Range, value: "Number | None", more: list[list[Term]]
    ) -> Store:
        """`more` has, for each register after the first, the amounts that are added to it."""
        count = min(max(whole.low, (value or 0) // whole.unit), whole.high)
        registers = [self._register(fluent, 0, whole, 0 if value is None else count)]
        for number, amounts in enumerate(more, 1):
            registers.append(self._register(fluent, number, _share(whole, amounts), 0))
        return Store(registers, (self.atom(name(fluent, ";valued")),) if value is None else ())

    def _register(self, fluent: Fluent, number: int, room: Range, count: int) -> Register:
        def atom(part: object, true: bool = False) -> int:
            return self.atom(name(fluent, f";{number};{part}"), true)

        width = max(room.low.bit_length(), room.high.bit_length()) + (room.low < 0)
        return Register(
            room,
            tuple(atom(place, bool(count >> place & 1)) for place in range(width)),
            (atom(OUT_OF_RANGE),) if room.leaks else (),
            (atom("lock", True),) if self._locks else (),
        )


def _share(whole: Range, amounts: list[Term]) -> Range:
    """The range of a sum of such amounts. Where the whole saturates, they all lead that way."""
    floored, capped = whole.saturates
    falls = not capped and any(isinstance(x, tuple) or x < 0 for x in amounts)
    rises = not floored and any(isinstance(x, tuple) or x > 0 for x in amounts)
    span = whole.high - whole.low
    return whole._replace(low=-span * falls, high=span * rises)
