"""Show that a clause holds in every tick of every plan, since a rule is broken if it is false."""

from collections.abc import Sequence
from itertools import product
from math import prod

from portfolio.trusted.bits import members
from portfolio.trusted.verify.ticks.signals import (
    Meaning,
    Move,
    Reading,
    Signals,
    readings,
    shifted,
)
from portfolio.trusted.verify.ticks.view import may_hold

_MOST_CASES = 1 << 22
_MOST_STATES = 1 << 16

Followed = tuple[int, int]  # the items whose being true is followed, and those whose being false


class Prover:
    def __init__(self, signals: Signals, mutexes: list[int], meanings: list[Meaning]) -> None:
        self._signals, self._mutexes, self._meanings = signals, mutexes, meanings

    def proves(self, clause: Sequence[Sequence[int]], followed: Followed | None) -> bool:
        """Each literal is a variable with its sign, and how many ticks ago."""
        false: Meaning = {}
        true = []
        for literal, ago in clause:
            meaning = shifted(self._meanings[abs(literal)], ago)
            if literal < 0:
                true.append(meaning)
            for signal, agos in meaning.items() if literal > 0 else ():
                false[signal] = false.get(signal, 0) | agos
        if self._excluded(true) or self._two_sinks(true, false):
            return True
        cases = [[x for x in readings(meaning) if not _has(false, x)] for meaning in true]
        return prod(map(len, cases)) <= _MOST_CASES and all(
            _Case(self._signals, set(case), false).is_impossible(followed)
            for case in product(*cases)
        )

    def _excluded(self, true: list[Meaning]) -> bool:
        """The first says that one of some items holds, the last one of others: all are mutex."""
        if not true:
            return False
        ones, others = (
            [self._signals.item_of(*entry) for entry in meaning.items()]
            for meaning in (true[0], true[-1])
        )
        against = -1
        for item in ones:
            against &= 0 if item is None else self._mutexes[item]
        return all(item is not None and against >> item & 1 for item in others)

    def _two_sinks(self, true: list[Meaning], false: Meaning) -> bool:
        """An atom without a surplus cannot be used up twice, or once and hold after the tick."""
        if len(true) != 2 or any(agos & true[1].get(x, 0) for x, agos in true[0].items()):
            return False
        atoms = (1 << self._signals.first) - 1
        for reading in (x for meaning in true for x in readings(meaning)):
            if move := self._signals.at.get(reading):
                atoms &= move.condition.true & move.must_delete
            else:
                (kind, item), ago = reading
                atoms &= (kind == "item" and not ago) << item
            if not atoms:
                return False
        return any(
            _has(false, (("surplus", atom), 0)) or not self._signals.makers(atom, True)
            for atom in members(atoms)
        )


def _has(meaning: Meaning, reading: Reading) -> bool:
    return bool(meaning.get(reading[0], 0) >> reading[1] & 1)


class _Case:
    """Some readings are known to be true, and some to be false."""

    def __init__(self, signals: Signals, true: set[Reading], false: Meaning) -> None:
        self._signals, self._true, self._false = signals, true, false
        #: The items that are known to be true, and false: after the tick, and before it.
        self._on, self._off = [0, 0], [0, 0]
        for (kind, item), ago in true:
            if kind == "item" and ago < 2:
                self._on[ago] |= 1 << item
        for (kind, item), agos in false.items():
            for ago in (0, 1) if kind == "item" else ():
                self._off[ago] |= (agos >> ago & 1) << item

    def is_impossible(self, followed: Followed | None) -> bool:
        if followed:
            return self._has_no_order(*followed)
        on, off = self._on, self._off
        return any(map(self._contradicts, self._true)) or self._has_no_order(
            off[1] | on[0], on[1] | off[0]
        )

    def _contradicts(self, reading: Reading) -> bool:
        (kind, place), ago = reading
        signals = self._signals
        if kind == "surplus":
            sources = [1 + x.repeats for x in self._possible(signals.makers(place, True))]
            return not ago and sum(sources) + (not self._off[1] >> place & 1) < 2
        if kind == "end":
            return not ago and signals.spans[place][0] > 0 and self._is_off(place, 1)
        item = signals.item_of(reading[0], 1 << ago)
        if item is None or item < signals.first:
            return False
        place = item - signals.first  # It runs after this tick.
        if not may_hold(signals.task.activities[place].invariant, self._off[0], self._on[0]):
            return True
        if kind == "start":  # If that was earlier, it runs through the whole tick.
            own = (("start", place), 0), (("end", place), 0)
            return self._is_off(place, 0) or (ago > 0 and not self._true.isdisjoint(own))
        most, no_starts = signals.spans[place][1], self._false.get(("start", place), 0)
        return most is not None and (no_starts ^ no_starts + 1).bit_length() > most

    def _is_off(self, place: int, ago: int) -> bool:
        return bool(self._off[ago] >> self._signals.first + place & 1)

    def _possible(self, moves: list[Move]) -> list[Move]:
        return [move for move in moves if not _has(self._false, move.reading)]

    def _has_no_order(self, trues: int, falses: int) -> bool:
        """Follow whether `trues` may be true and `falses` may be false, through every order of the
        events that are known to happen and of those that may happen and could help."""
        signals = self._signals
        moves = {x: signals.at[x] for x in self._true if x in signals.at}
        required = (1 << len(moves)) - 1
        for items, value in (trues, True), (falses, False):
            for item in members(items):
                moves |= {x.reading: x for x in self._possible(signals.makers(item, value))}
        stack = [(trues & self._off[1], falses & self._on[1], 0)]
        seen = set(stack)
        while stack:
            not_true, not_false, done = stack.pop()
            fits = not (not_true & self._on[0] or not_false & self._off[0])
            if (fits and done & required == required) or len(seen) > _MOST_STATES:
                return False
            for number, move in enumerate(moves.values()):
                if move.repeats or not done >> number & 1:
                    state = (
                        (not_true | move.must_delete & trues) & ~move.may_add,
                        (not_false | move.must_add & falses) & ~move.may_delete,
                        done | 1 << number,
                    )
                    if state not in seen and may_hold(move.condition, not_true, not_false):
                        seen.add(state)
                        stack.append(state)
        return True
