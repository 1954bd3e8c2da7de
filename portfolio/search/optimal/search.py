"""One run of A*: its buffers, its kernel, and the plan that it ends with."""

import mmap
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from portfolio.search.optimal import kernel
from portfolio.search.optimal.kernel import Errand, Store
from portfolio.search.optimal.landmarks import Relaxed
from portfolio.search.optimal.lookup import FAR, Databases
from portfolio.search.optimal.orbits import Swaps, normalise
from portfolio.search.optimal.packing import Packing
from portfolio.search.optimal.symmetry import Symmetry
from portfolio.search.optimal.tables import int32s, int64s, rows
from portfolio.trusted.compiled import Int32s, Int64s, compiled, is_cached, zeros

MOST_STEPS = 1 << 17  # of one state
DEEPEST = FAR - 2
#: The effort that takes Python about as long as it takes to load the kernel, and to compile it.
LOADING, COMPILING = 20_000, 2_000_000


def _unused(group: Any) -> Any:
    return group(*(0 if kind is int else zeros(kind, 1) for kind in group.__annotations__.values()))


def _use_huge_pages(buffer: Any) -> None:
    """Most probes of a large table would otherwise miss the TLB as well as the cache."""
    with suppress(OSError, AttributeError):
        buffer.obj.madvise(mmap.MADV_HUGEPAGE)


class Search:
    def __init__(self, packing: Packing, symmetries: Sequence[Symmetry], memory: int) -> None:
        self.packing, self.symmetries = packing, symmetries
        words, place = packing.words, packing.place
        room = min(MOST_STEPS, memory // 16 // (8 * words + 4))
        # A state has its record, two entries, and under 36 bytes of slots while those are moved.
        capacity = min(memory * 15 // 16 // (8 * words + 8 + 16 + 36), 1 << 29)
        self.scratch = packing.scratch(room)
        self.scratch.out[:words] = int64s(packing.pack(packing.task.init))[:words]
        pairs = [[place[x] for pair in s.pairs for x in pair if x in place] for s in symmetries]
        self._swaps = Swaps(len(pairs), rows(pairs))
        self.bases: Databases = _unused(Databases)
        self.relaxed: Relaxed = _unused(Relaxed)
        self._store = Store(
            capacity,
            room,
            10,
            zeros(Int64s, 1 << 10),
            zeros(Int64s, capacity * (words + 1)),
            zeros(Int32s, 2 * (FAR + 1) ** 2),
            zeros(Int32s, 4 * capacity + 4),
            zeros(Int32s, room + 1),
            zeros(Int64s, kernel.TOUCHED + 1),
        )
        self.registers = self._store.registers
        self._edition = 1
        self._interpreted = LOADING if is_cached(kernel.advance) else COMPILING

    @property
    def effort(self) -> int:
        return self.scratch.effort[0]

    @property
    def bound(self) -> int:
        """No plan has fewer steps, if this is below every ceiling so far."""
        return self.registers[kernel.BOUND]

    @property
    def states(self) -> int:
        return self.registers[kernel.STATES]

    def state(self, number: int) -> Int64s:
        words = self.packing.words
        return self._store.records[number * (words + 1) :][:words]

    def anew(self, symmetries: Sequence[Symmetry], memory: int) -> "Search":
        """Another search from the start, without estimates."""
        search = Search(self.packing, symmetries, memory)
        search._interpreted = max(0, self._interpreted - self.effort)
        return search

    def improve(self, bases: Databases, relaxed: Relaxed) -> None:
        """Go on with better estimates."""
        self.bases, self.relaxed = bases, relaxed
        self._edition += 1

    def run(self, effort: int, ceiling: int) -> int:
        """Search for about this much more effort. Returns one of the kernel's reasons."""
        until = self.effort + effort
        if self.effort < self._interpreted:
            until = min(until, self._interpreted)
        while (reason := self._call(until, ceiling, -1, self._store.room)) == kernel.CROWDED:
            old, bits = self._store, self._store.slot_bits + (2 if self.states < 1 << 17 else 1)
            self._store = old._replace(slot_bits=bits, slots=zeros(Int64s, 1 << bits))
            if bits > 17:
                for large in self._store.slots, old.records, old.entries:
                    _use_huge_pages(large)
            rehash = compiled(kernel.rehash) if self._is_large() else kernel.rehash
            rehash(old.slots, old.slot_bits, self._store.slots, bits)
        return reason

    def plan(self) -> list[list[int]]:
        """After `SOLVED`: the steps, as numbers of the packed task's actions."""
        words, scratch = self.packing.words, self.scratch
        path = [self.registers[kernel.CURRENT]]
        while path[-1]:
            path.append(self._store.records[path[-1] * (words + 1) + words] >> kernel.PARENT_SHIFT)
        path.reverse()
        applied = self._symmetries_used(self.packing.pack(self.packing.task.init))
        steps = []
        for state, after in zip(path, map(self.state, path[1:])):
            count = self._call(0, 0, state, self._store.room)
            child = next(n for n in range(count) if scratch.out[n * words :][:words] == after)
            self._call(0, 0, state, child)  # It runs out of room at just that step.
            choices = scratch.chosen.tolist()
            step = [scratch.applicable[scratch.order[x]] for x in choices[: choices.index(-1)]]
            for symmetry in reversed(applied):
                step = [symmetry.actions.get(action, action) for action in step]
            steps.append(sorted(set(step)))
            applied += self._symmetries_used(scratch.out[child * words :][:words].tolist())
        return steps

    def _symmetries_used(self, state: list[int]) -> list[Symmetry]:
        count = normalise(self._swaps, int64s(state), 0, int32s(()), 0)
        log = int32s([0] * count)
        normalise(self._swaps, int64s(state), 0, log, count)
        return [self.symmetries[number] for number in log[:count]]

    def _is_large(self) -> bool:
        return self.effort >= self._interpreted

    def _call(self, effort: int, ceiling: int, traced: int, room: int) -> int:
        tables = self.packing.space, self.scratch, self._swaps, self.bases, self.relaxed
        errand = Errand(effort, ceiling, self._edition, traced, room)
        if not self._is_large() and traced < 0:
            # Python must not be caught in a state with very many steps.
            reason = kernel.advance(*tables, self._store, errand._replace(room=min(room, 500)))
            if reason != kernel.TOO_WIDE:
                return reason
            self._interpreted = 0
        advance = compiled(kernel.advance) if self._is_large() else kernel.advance
        return advance(*tables, self._store, errand)


KERNELS = kernel.advance, kernel.rehash
