"""The variables and clauses of one tick, which every other tick repeats.

Layer 0 is the initial state, in which nothing happens, and stands for all earlier ones too. Tick
`t` is layer `t + 1`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SHIFT = 32  # A literal is ±(its variable + (how many layers ago << _SHIFT)).
_CHUNK = 1 << 17  # literals

Table = NDArray[np.int64]


def ago(literal: int, layers: int = 1) -> int:
    """The same so many layers earlier. 0, which stands for false, stays."""
    return literal + (layers << _SHIFT) * ((literal > 0) - (literal < 0))


def parts(literal: int) -> list[int]:
    """Its variable, with its sign, and how many layers ago."""
    variable = abs(literal) & (1 << _SHIFT) - 1
    return [variable if literal > 0 else -variable, abs(literal) >> _SHIFT]


class Layer:
    def __init__(self) -> None:
        self.definitions: list[list[Any]] = []  # as in a certificate
        self.literals = 0
        self._new: dict[int, list[Sequence[int]]] = defaultdict(list)  # by width
        self._ors: dict[frozenset[int], int] = {}
        self._tables: list[Table] = []

    def variable(self, *definition: object) -> int:
        self.definitions.append(list(definition))
        return len(self.definitions)

    def add(self, *clause: int) -> None:
        """A 0 stands for false."""
        clause = tuple(filter(None, clause))
        self._new[len(clause)].append(clause)
        self.literals += len(clause)

    def any_of(self, literals: Iterable[int | None]) -> int:
        """A literal that is true just if one of these positive ones is; 0 if there are none."""
        inputs = frozenset(filter(None, literals))
        if len(inputs) < 2:
            return next(iter(inputs), 0)
        if inputs not in self._ors:
            ordered = sorted(inputs)
            self._ors[inputs] = gate = self.variable("or", list(map(parts, ordered)))
            self.add(-gate, *ordered)
            for literal in ordered:
                self.add(-literal, gate)
        return self._ors[inputs]

    def lately(self, literal: int, layers: int) -> int:
        """It is true in one of the last so many layers, this one among them."""
        length = 1
        while length < layers:
            longer = layers if layers <= 6 * length else 4 * length
            places = {*range(0, longer - length, length), longer - length}
            literal, length = self.any_of(ago(literal, place) for place in places), longer
        return literal if layers > 0 else 0

    def at_most_one(self, literals: Sequence[int], unless: int = 0) -> None:
        before = 0
        for first in range(0, len(literals), 3):
            group = [before] * bool(before) + list(literals[first : first + 3])
            for place, one in enumerate(group):
                for other in group[:place]:
                    self.add(-one, -other, unless)
            if first + 3 < len(literals):
                before = self.any_of(group)

    def at_least_two(self, literals: Sequence[int], when: int) -> None:
        """Without any one of them, another is true."""
        if len(literals) < 5:
            for left_out in literals:
                self.add(-when, *(x for x in literals if x != left_out))
            return
        before, after = [0], [0]
        for first, last in zip(literals[:-1], literals[:0:-1]):
            before.append(self.any_of((before[-1], first)))
            after.append(self.any_of((after[-1], last)))
        for one, other in zip(before, reversed(after)):
            self.add(-when, one, other)

    def placed(self, literal: int, layer: int) -> int:
        """As DIMACS."""
        variable, back = parts(literal)
        moved = abs(variable) + max(0, layer - back) * len(self.definitions)
        return moved if variable > 0 else -moved

    def tables(self) -> list[Table]:
        """All clauses, in tables of one width each. Later calls only add to the list."""
        self._tables += [np.array(clauses, dtype=np.int64) for clauses in self._new.values()]
        self._new.clear()
        return self._tables

    def spread(self, table: Table, layers: int) -> Iterator[NDArray[np.int32]]:
        """As DIMACS, in the layers from 1 to `layers`, a few at a time."""
        sign, size = np.sign(table), np.abs(table)
        variable, back = size & (1 << _SHIFT) - 1, size >> _SHIFT
        many = 1 + _CHUNK // table.size
        for first in range(1, layers + 1, many):
            layer = np.arange(first, min(first + many, layers + 1))[:, None, None]
            moved = variable + np.maximum(0, layer - back) * len(self.definitions)
            yield (sign * moved).astype(np.int32).ravel()


def listed(table: Table) -> list[list[list[int]]]:
    """As a certificate has it."""
    return [list(map(parts, clause)) for clause in table.tolist()]
