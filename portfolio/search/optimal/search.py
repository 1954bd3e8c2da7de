"""One run of A*, in rounds: take batches of open states, expand each on a thread, and enter what
they have found. The bound rises only between rounds."""

import mmap
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from portfolio.kernels.rows import int64s
from portfolio.search.optimal import expansion, store
from portfolio.search.optimal.databases import FAR, Databases
from portfolio.search.optimal.expansion import Batch, Limits
from portfolio.search.optimal.lmcut import Relaxed
from portfolio.search.optimal.orbits import normalise
from portfolio.search.optimal.packing import Packing
from portfolio.search.optimal.store import Store
from portfolio.search.optimal.successors import EFFORT, EXAMINED, EXTRA, NARROW
from portfolio.search.optimal.symmetry import Symmetry
from portfolio.trusted.compiled import Int32s, Int64s, Kernel, compiled, zeros
from portfolio.trusted.gradual import break_even

if TYPE_CHECKING:
    from concurrent.futures import Executor

MOST_STEPS = 1 << 17  # of one state
#: A batch is at most this part of the states expanded so far, so that a search which would go
#: straight to the goal wastes little. Under `FOR_A_THREAD` states, one thread takes it all.
BATCH_PART, LARGEST_BATCH, FOR_A_THREAD = 64, 4096, 256
#: Forced steps are taken without storing their states once so many states have been examined, if
#: this part of them had at most one choice. It costs a look at each successor.
TUNNEL_AFTER, TUNNEL_PART, LONGEST_TUNNEL = 2000, 1 / 3, 255
_FRESH = 1 << 14  # new states, at which a thread leaves the rest of its batch
_MOST_HELPERS = 63  # The pool starts a thread only when all of its others are busy.
_INTERPRETED_STEPS = 500  # Python must not be caught in a state with very many steps.


def _use_huge_pages(buffer: Any) -> None:
    """Most probes of a large table would otherwise miss the TLB as well as the cache."""
    with suppress(OSError, AttributeError):
        buffer.obj.madvise(mmap.MADV_HUGEPAGE)


@cache
def _pool() -> "Executor":
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_MOST_HELPERS)


def _unused(group: Any) -> Any:
    """A kernel's named tuple with all its counts 0."""
    return group(*(0 if kind is int else zeros(kind, 1) for kind in group.__annotations__.values()))


def _with_own(group: Any, scratch: Sequence[str]) -> Any:
    copies = {name: memoryview(bytearray(getattr(group, name))).cast("i") for name in scratch}
    return group._replace(**copies)


class Thread:
    """What one thread writes."""

    def __init__(self, packing: Packing, room: int) -> None:
        self.scratch = packing.scratch(room)
        self.counts: Int64s = zeros(Int64s, expansion.TOUCHED + 1)
        self.batch = Batch(
            zeros(Int64s, 2 * LARGEST_BATCH), zeros(Int32s, expansion.RECENT), self.counts
        )
        self.bases: Databases = _unused(Databases)
        self.relaxed: Relaxed = _unused(Relaxed)

    def use(self, bases: Databases, relaxed: Relaxed) -> None:
        self.bases = _with_own(bases, Databases._fields[Databases._fields.index("values") :])
        self.relaxed = _with_own(relaxed, Relaxed._fields[Relaxed._fields.index("level") :])


class Search:
    def __init__(self, packing: Packing, symmetries: Sequence[Symmetry], memory: int) -> None:
        self.packing, self.symmetries = packing, symmetries
        words = packing.words
        listable = memory // 8 // (8 * (words + EXTRA))  # by all threads together
        self._fresh = min(_FRESH, listable // 4 + 1)
        self.room = min(MOST_STEPS, listable - self._fresh)
        self._most_threads = max(1, listable // (self.room + self._fresh + 1))
        self.threads = [Thread(packing, self.room + self._fresh)]
        self.swaps = packing.swaps(symmetry.pairs for symmetry in symmetries)
        self.bases: Databases = _unused(Databases)
        self.relaxed: Relaxed = _unused(Relaxed)
        # A state has its record, two places in stacks, and under 36 bytes of slots as those move.
        capacity = max(1, min(memory * 7 // 8 // (8 * words + 8 + 8 + 36), 1 << 29))
        blocks = 2 * capacity // store.BLOCK + FAR
        self._store = Store(
            words,
            capacity,
            blocks,
            10,
            zeros(Int64s, 1 << 10),
            zeros(Int64s, capacity * (words + 1)),
            zeros(Int32s, 2 * (FAR + 1) ** 2),
            zeros(Int32s, (blocks + 1) * store.BLOCK),
            zeros(Int64s, store.TOUCHED + 1),
        )
        self._registers = self._store.registers
        self._edition = 1
        self._interpreted = break_even(expansion.advance)
        #: The state that has ended the search.
        self.goal = -1
        self._start()

    @property
    def effort(self) -> int:
        return self._tally(EFFORT)

    @property
    def bound(self) -> int:
        """No plan has fewer steps, if this is below every ceiling so far."""
        return self._registers[store.BOUND]

    @property
    def states(self) -> int:
        return self._registers[store.STATES]

    @property
    def passed(self) -> int:
        """The states that were not stored since they had at most one choice, with repetitions."""
        return self._count(expansion.PASSED)

    @property
    def expanded(self) -> int:
        return self._count(expansion.EXPANDED)

    @property
    def listed(self) -> int:
        return self._count(expansion.LISTED)

    def state(self, number: int) -> Int64s:
        words = self.packing.words
        return self._store.records[number * (words + 1) :][:words]

    def about(self, number: int) -> int:
        return store.record_of(self._store, number)

    def anew(self, symmetries: Sequence[Symmetry], memory: int) -> "Search":
        """Another search from the start, without estimates."""
        search = Search(self.packing, symmetries, memory)
        search._interpreted = max(0, self._interpreted - self.effort)
        return search

    def improve(self, bases: Databases, relaxed: Relaxed) -> None:
        """Go on with better estimates."""
        self.bases, self.relaxed = bases, relaxed
        self._edition += 1
        for thread in self.threads:
            thread.use(bases, relaxed)

    def run(self, effort: int, ceiling: int, cores: int) -> int:
        """Search for about this much more effort. Returns how that has ended."""
        until = self.effort + effort
        while (reason := self._round(until, ceiling, cores)) == expansion.PAUSED:
            if self.effort >= until:
                break
        return reason

    def fitting(self, kernel: Kernel) -> Kernel:
        """As machine code, once the search is large enough for that to pay."""
        return compiled(kernel) if self.effort >= self._interpreted else kernel

    def _tally(self, index: int) -> int:
        return sum(thread.scratch.tallies[index] for thread in self.threads)

    def _count(self, index: int) -> int:
        return sum(thread.counts[index] for thread in self.threads)

    def _start(self) -> None:
        thread, words = self.threads[0], self.packing.words
        out = thread.scratch.out
        out[:words] = int64s(self.packing.pack(self.packing.task.init))
        normalise(self.swaps, out, 0, thread.scratch.results, thread.scratch.nodes, 0)
        out[words + 1], thread.counts[store.FRESH] = store.hash_of(out, 0, words), 1
        store.enter(self._store, thread.batch.states, thread.counts, out)

    def _round(self, until: int, ceiling: int, cores: int) -> int:
        registers, effort = self._registers, self.effort
        if not registers[store.WAITING]:
            return expansion.EXHAUSTED
        interpreted = effort < self._interpreted
        advance = self.fitting(expansion.advance)
        take, enter = self.fitting(store.take), self.fitting(store.enter)
        count, size = self._batches(1 if interpreted else cores)
        threads = self.threads[:count]
        if not (busy := [x for x in threads if take(self._store, x.batch.states, x.counts, size)]):
            registers[store.DEPTH] = registers[store.BOUND] = self.bound + 1
            return expansion.RAISED
        examined = self._tally(EXAMINED)
        narrow = examined >= TUNNEL_AFTER and self._tally(NARROW) >= TUNNEL_PART * examined
        each = ((min(until, self._interpreted) if interpreted else until) - effort) // len(busy)
        room = min(self.room, _INTERPRETED_STEPS) if interpreted else self.room
        rest = self._fresh, room, self.bound, ceiling, self._edition, LONGEST_TUNNEL * narrow

        def work(thread: Thread) -> int:
            tables = self.packing.space, thread.scratch, self.swaps, thread.bases, thread.relaxed
            limits = Limits(thread.scratch.tallies[EFFORT] + each, size * (count == 1), *rest)
            return advance(*tables, self._store, thread.batch, limits)

        others = [_pool().submit(work, thread) for thread in busy[1:]]
        reasons = [work(busy[0]), *(other.result() for other in others)]
        if expansion.SOLVED in reasons:
            self.goal = busy[reasons.index(expansion.SOLVED)].counts[expansion.GOAL]
            return expansion.SOLVED
        if expansion.FULL in reasons:
            return expansion.FULL
        if expansion.TOO_WIDE in reasons:
            if not interpreted:
                return expansion.TOO_WIDE
            self._interpreted = 0
        for thread in reversed(busy):
            self._make_room(thread.counts[store.FRESH])
            if not enter(self._store, thread.batch.states, thread.counts, thread.scratch.out):
                return expansion.FULL
        return expansion.PAUSED

    def _batches(self, cores: int) -> tuple[int, int]:
        """How many, and their size. There is then a thread for each."""
        expanded = self.expanded
        size = 1 + expanded // BATCH_PART
        count = max(1, min(cores, self._most_threads, size // FOR_A_THREAD))
        size = min(size // count, LARGEST_BATCH, 1 + self._fresh * expanded // (1 + self.listed))
        while len(self.threads) < count:
            self.threads.append(Thread(self.packing, self.room + self._fresh))
            self.threads[-1].use(self.bases, self.relaxed)
        return count, size

    def _make_room(self, more: int) -> None:
        old = self._store
        if not store.is_crowded(old, more):
            return
        needed = (3 * min(self.states + more, old.capacity) // 2).bit_length()
        bits = needed + (needed < 18)
        self._store = old._replace(slot_bits=bits, slots=zeros(Int64s, 1 << bits))
        if bits > 17:
            for large in self._store.slots, old.records, old.blocks:
                _use_huge_pages(large)
        self.fitting(store.rehash)(old.slots, old.slot_bits, self._store.slots, bits)
