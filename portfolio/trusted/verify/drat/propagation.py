"""Kernels that check lemmas by unit propagation, with two watched literals.

A lemma passes if taking all its literals to be false makes propagation reach a conflict. It then
follows from the stored clauses. So by induction every stored clause, and every literal that is true
between two lemmas, follows from the formula, whatever has been deleted or kept. A deletion can only
make a later lemma fail. No other rule is applied: a RAT step that is not implied is rejected.

Here the DIMACS literal `v` has the code `2 * v`, and `-v` the next.
"""

from typing import NamedTuple

from portfolio.trusted.compiled import Int8s, Int32s, Int64s
from portfolio.trusted.verify.drat.grammar import DELETE

#: A stored clause: its size (0 once deleted), the room it takes, the next with its hash, its codes.
_SIZE, _ROOM, _NEXT, HEADER = range(4)
USED, _POOL, TRAIL, REFUTED, LIVE, COUNTERS = range(6)


class Store(NamedTuple):
    counters: Int64s
    clauses: Int32s  # from place 1 on
    buckets: Int32s  # the first clause with each hash
    bucket_mask: int
    #: Lists of watches, each another literal of a clause, and the clause or 0 if it is binary.
    #: A list that is full moves to twice the room, so all take under 8 numbers for each literal
    #: of each clause.
    pool: Int32s
    lists: Int64s  # for each code: where its list starts, ends and is full
    values: Int8s  # for each code: 1 if true, -1 if false
    marks: Int8s  # the codes of the current clause
    current: Int32s
    trail: Int32s


def follow(store: Store, steps: Int32s, count: int, checking: int) -> int:
    """Add and delete clauses. Returns 0, or 1 more than the place of a lemma that fails."""
    place = 0
    while place < count and not store.counters[REFUTED]:
        start = place
        deleting = steps[place] == DELETE
        place += 1 if deleting else 0
        size = key = 0
        while steps[place]:
            code = 2 * steps[place] if steps[place] > 0 else 1 - 2 * steps[place]
            if not store.marks[code]:
                store.marks[code] = 1
                store.current[size] = code
                size += 1
                key += (code * 0x9E3779B1 >> 7) & 0xFFFFFFFF
            place += 1
        place += 1
        if deleting:
            _delete(store, size, key & store.bucket_mask)
        elif checking and not _implied(store, size):
            return start + 1
        else:
            _add(store, size, key & store.bucket_mask)
        for index in range(size):
            store.marks[store.current[index]] = 0
    return 0


def survivors(store: Store, out: Int32s) -> int:
    """Write the true literals and the live clauses for a new store. Returns how many numbers."""
    count = 0
    for index in range(store.counters[TRAIL]):
        out[count], out[count + 1] = _dimacs(store.trail[index]), 0
        count += 2
    clause = 1
    while clause <= store.counters[USED]:
        size = store.clauses[clause + _SIZE]
        if size:
            for index in range(size):
                out[count + index] = _dimacs(store.clauses[clause + HEADER + index])
            out[count + size] = 0
            count += size + 1
        clause += store.clauses[clause + _ROOM]
    return count


def _dimacs(code: int) -> int:
    return -(code >> 1) if code & 1 else code >> 1


def _implied(store: Store, size: int) -> bool:
    values, trail, counters = store.values, store.trail, store.counters
    fixed = counters[TRAIL]
    conflict = False
    for index in range(size):
        code = store.current[index]
        if values[code] > 0:
            conflict = True
        elif not values[code]:
            _assign(store, code ^ 1)
    conflict = conflict or _propagate(store, fixed)
    for index in range(fixed, counters[TRAIL]):
        values[trail[index]] = values[trail[index] ^ 1] = 0
    counters[TRAIL] = fixed
    return conflict


def _add(store: Store, size: int, bucket: int) -> None:
    current, clauses, counters = store.current, store.clauses, store.counters
    free = 0
    for index in range(size):
        code = current[index]
        if store.values[code] > 0:
            return  # It will never be needed.
        if not store.values[code]:
            current[index], current[free] = current[free], code
            free += 1
    if free == 0:
        counters[REFUTED] = 1
    elif free == 1:
        _assign(store, current[0])
        counters[REFUTED] = _propagate(store, counters[TRAIL] - 1)
    else:
        clause = counters[USED] + 1
        counters[USED] += HEADER + size
        counters[LIVE] += HEADER + size
        clauses[clause + _SIZE], clauses[clause + _ROOM] = size, HEADER + size
        for index in range(size):
            clauses[clause + HEADER + index] = current[index]
        if size > 2:  # Binary clauses are never deleted.
            clauses[clause + _NEXT], store.buckets[bucket] = store.buckets[bucket], clause
        _watch(store, current[0], current[1], clause if free > 2 else 0)
        _watch(store, current[1], current[0], clause if free > 2 else 0)


def _delete(store: Store, size: int, bucket: int) -> None:
    clauses = store.clauses
    before, clause = 0, store.buckets[bucket]
    while clause:
        same = 0
        if clauses[clause + _SIZE] == size:
            while same < size and store.marks[clauses[clause + HEADER + same]]:
                same += 1
        if same == size > 0:
            clauses[clause + _SIZE] = 0
            store.counters[LIVE] -= HEADER + size
            if before:
                clauses[before + _NEXT] = clauses[clause + _NEXT]
            else:
                store.buckets[bucket] = clauses[clause + _NEXT]
            return
        before, clause = clause, clauses[clause + _NEXT]


def _assign(store: Store, code: int) -> None:
    store.values[code], store.values[code ^ 1] = 1, -1
    store.trail[store.counters[TRAIL]] = code
    store.counters[TRAIL] += 1


def _watch(store: Store, code: int, other: int, clause: int) -> None:
    pool, lists = store.pool, store.lists
    start, end = lists[3 * code], lists[3 * code + 1]
    if end == lists[3 * code + 2]:
        new = store.counters[_POOL]
        store.counters[_POOL] += max(4, 2 * (end - start))
        for index in range(end - start):
            pool[new + index] = pool[start + index]
        end += new - start
        lists[3 * code], lists[3 * code + 2] = new, store.counters[_POOL]
    pool[end], pool[end + 1] = other, clause
    lists[3 * code + 1] = end + 2


def _propagate(store: Store, head: int) -> bool:
    """Whether the trail from `head` on leads to a clause whose literals are all false."""
    values, pool, clauses = store.values, store.pool, store.clauses
    conflict = False
    while head < store.counters[TRAIL] and not conflict:
        false = store.trail[head] ^ 1
        head += 1
        kept = place = store.lists[3 * false]
        end = store.lists[3 * false + 1]
        while place < end:
            other, clause = pool[place], pool[place + 1]
            place += 2
            if values[other] <= 0 and clause and not conflict:
                first, size = clause + HEADER, clauses[clause + _SIZE]
                if not size:
                    continue
                other = clauses[first] ^ clauses[first + 1] ^ false
                if values[other] <= 0:
                    index = first + 2
                    while index < first + size and values[clauses[index]] < 0:
                        index += 1
                    if index < first + size:
                        clauses[first], clauses[first + 1] = other, clauses[index]
                        clauses[index] = false
                        _watch(store, clauses[first + 1], other, clause)
                        continue
            pool[kept], pool[kept + 1] = other, clause
            kept += 2
            if values[other] <= 0 and not conflict:
                if values[other]:
                    conflict = True
                else:
                    _assign(store, other)
        store.lists[3 * false + 1] = kept
    return conflict


KERNELS = follow, survivors
