"""A set of packed states that takes them many at a time, and remembers where each came from."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]  # states as columns: one row for each word
Indices = NDArray[np.intp]

_MIX = np.uint64(0x9E3779B97F4A7C15)
_BATCH = 1 << 18


class Store:
    """States are numbered in order of arrival. Whole states are compared, never only hashes."""

    def __init__(self, words: int, memory: int) -> None:
        # A state has its words, a parent, and at most four entries of the table.
        self.capacity = min(memory // (8 * words + 20), 1 << 30)
        self.count = 0
        self.states: Words = np.empty((words, 0), np.uint64)
        self.parents = np.empty(0, np.int32)
        self._table = np.empty(0, np.int32)

    def add(self, states: Words, parents: Indices) -> None:
        """Keep those of `states` that are new. Raises MemoryError when there is no more room."""
        first, end = self.count, self.count + len(parents)
        if end > len(self.parents):
            self._grow(end)
        # They all get a number for now, so that repeats among them are found in the same way.
        self.states[:, first:end] = states
        numbers, slots = self._place(first, end)
        self.count += len(numbers)
        self.states[:, first : self.count] = self.states.take(numbers, axis=1)
        self.parents[first : self.count] = parents[numbers - first]
        self._table[slots] = np.arange(first, self.count)

    def path(self, number: int) -> Words:
        """The states from the first to this one, each the parent of the next."""
        numbers = [number]
        while numbers[-1]:
            numbers.append(int(self.parents[numbers[-1]]))
        return self.states.take(numbers[::-1], axis=1)

    def _place(self, first: int, end: int) -> tuple[Indices, Indices]:
        """Enter states by linear probing. Returns those that were new, and their slots."""
        table = self._table
        hashes = np.zeros(end - first, np.uint64)
        for row in self.states:
            hashes ^= row[first:end]
            hashes *= _MIX
            hashes ^= hashes >> np.uint64(29)
        hashes *= _MIX
        slots = ((hashes >> np.uint64(32)) * np.uint64(len(table)) >> np.uint64(32)).astype(np.intp)
        numbers = np.arange(first, end)
        homes = np.full(end - first, -1)
        while len(numbers):
            holders = table[slots]
            empty = np.flatnonzero(holders < 0)
            claimed = slots[empty]
            table[claimed] = numbers[empty]
            holders[empty] = table[claimed]  # of several that claim a slot, one gets it
            won = empty[holders[empty] == numbers[empty]]
            homes[numbers[won] - first] = slots[won]
            differs = np.zeros(len(numbers), np.bool_)
            for row in self.states:
                differs |= row[holders] != row[numbers]
            again = np.flatnonzero(differs)
            numbers, slots = numbers[again], slots[again] + 1
            slots[slots == len(table)] = 0
        new = np.flatnonzero(homes >= 0)
        return new + first, homes[new]

    def _grow(self, least: int) -> None:
        if least > self.capacity:
            raise MemoryError
        # Pages cost nothing until they are written. Going straight to the full size near the end
        # keeps the old copy and the new within the limit together.
        size = 2 * least + 4096 if 4 * least < self.capacity else self.capacity
        size = min(size, self.capacity)
        self._table = np.empty(0, np.int32)
        states, parents = np.empty((len(self.states), size), np.uint64), np.empty(size, np.int32)
        states[:, : self.count] = self.states[:, : self.count]
        parents[: self.count] = self.parents[: self.count]
        self.states, self.parents = states, parents
        self._table = np.full(3 * size, -1, np.int32)
        for first in range(0, self.count, _BATCH):
            self._place(first, min(first + _BATCH, self.count))
