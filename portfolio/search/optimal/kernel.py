"""The loop of A*, as one kernel that can be left and entered again.

A state's record is its words, then one with its depth, its estimate, the edition of the estimates
that gave it, and its parent. Open states lie in a stack for each bound and depth, and the deepest
are taken first. A state is judged anew when it is taken, if the estimates have improved.
"""

from typing import NamedTuple

from portfolio.search.optimal.landmarks import Relaxed, count_cuts
from portfolio.search.optimal.lookup import FAR, Databases, look_up
from portfolio.search.optimal.orbits import Swaps, normalise
from portfolio.search.optimal.successors import Scratch, Space, all_hold, list_successors, set_gates
from portfolio.trusted.compiled import Int32s, Int64s

# Registers.
STATES, ENTRIES, FREE, BOUND, DEPTH, WAITING, EXPANDED, LISTED, CURRENT, TOUCHED = range(10)
# Why the kernel returns.
PAUSED, RAISED, SOLVED, EXHAUSTED, CROWDED, FULL, TOO_WIDE = range(7)

PARENT_SHIFT = 32
_ESTIMATE_SHIFT, _EDITION_SHIFT = 12, 24
_LOW = (1 << 32) - 1


class Store(NamedTuple):
    capacity: int  # states
    room: int  # successors of one state
    slot_bits: int
    slots: Int64s  # a hash in the high half, and one more than the state's number in the low
    records: Int64s
    tops: Int32s
    entries: Int32s  # a state and the entry below it; twice as many as the capacity
    hashes: Int32s  # scratch
    registers: Int64s


class Errand(NamedTuple):
    effort: int  # at which to pause
    ceiling: int
    edition: int
    #: If not negative, only list at most `room` successors of this state, and return how many.
    traced: int
    room: int


def advance(
    space: Space,
    scratch: Scratch,
    swaps: Swaps,
    bases: Databases,
    relaxed: Relaxed,
    store: Store,
    errand: Errand,
) -> int:
    """At first it starts from the one in `scratch.out`."""
    words, registers, records, out = space.words, store.registers, store.records, scratch.out
    while True:
        state, depth, count = 0, -1, 1
        if registers[EXPANDED]:
            state = errand.traced
            if state < 0:
                if scratch.effort[0] >= errand.effort:
                    return PAUSED
                if registers[WAITING] == 0:
                    return EXHAUSTED
                state = _top(store)
                if state < 0:
                    return RAISED
            at = state * (words + 1)
            for word in range(words):
                scratch.now[word] = records[at + word]
            depth = records[at + words] & FAR
            if errand.traced < 0:
                estimate = records[at + words] >> _ESTIMATE_SHIFT & FAR
                current = depth == registers[DEPTH]
                if current and records[at + words] >> _EDITION_SHIFT & 255 != errand.edition:
                    estimate = max(estimate, look_up(bases, scratch.now, 0, words))
                    scratch.effort[0] += bases.effort + 20
                    edition = 0 if relaxed.facts else errand.edition
                    if relaxed.facts and depth + estimate <= registers[BOUND]:
                        edition = errand.edition
                        estimate = max(estimate, count_cuts(relaxed, scratch.now, scratch.effort))
                    parent = records[at + words] >> PARENT_SHIFT
                    records[at + words] = _about(depth, estimate, edition, parent)
                if not current or depth + estimate > registers[BOUND]:
                    _pop(store)
                    if current and depth + estimate < errand.ceiling and estimate < FAR:
                        _push(store, state, depth, estimate)
                    continue
            set_gates(space, scratch)
            if all_hold(scratch.now, space.goal, space.goal[0], space.goal[1]):
                registers[CURRENT] = state
                return SOLVED
            count = list_successors(space, scratch, errand.room)
            if count < 0:
                return TOO_WIDE
        touched = 0
        for child in range(count):
            if swaps.total:
                applied = normalise(swaps, out, child * words, store.hashes, 0)
                scratch.effort[0] += swaps.pairs[swaps.total] // 2 + 20 * applied
            store.hashes[child] = _hash(out, child * words, words)
            # Reading all the slots first lets their cache misses overlap.
            touched |= store.slots[store.hashes[child] >> 31 - store.slot_bits]
        registers[TOUCHED] = touched
        if errand.traced >= 0:
            return count
        if max(registers[STATES], registers[ENTRIES] >> 1) + count >= store.capacity:
            return FULL
        if 3 * (registers[STATES] + count) > 2 << store.slot_bits:
            return CROWDED
        if depth >= 0:
            _pop(store)
        registers[EXPANDED] += 1
        registers[LISTED] += count
        scratch.effort[0] += 30 + count * (20 + 2 * words)
        for child in range(count):
            _enter(space, scratch, bases, store, errand, child, state, depth + 1, relaxed.facts)


def _enter(
    space: Space,
    scratch: Scratch,
    bases: Databases,
    store: Store,
    errand: Errand,
    child: int,
    parent: int,
    depth: int,
    provisional: int,
) -> None:
    """Open a successor, unless it is known at this depth or less, or lies beyond the ceiling."""
    words, records, out, code = space.words, store.records, scratch.out, store.hashes[child]
    start, slot, state = child * words, code >> 31 - store.slot_bits, -1
    while state < 0 and store.slots[slot]:
        if store.slots[slot] >> 32 == code:
            state = (store.slots[slot] & _LOW) - 1
            differ = 0
            for word in range(words):
                differ |= records[state * (words + 1) + word] ^ out[start + word]
            state = -1 if differ else state
        slot = slot + 1 & (1 << store.slot_bits) - 1
    if state >= 0:
        about = records[state * (words + 1) + words]
        if about & FAR <= depth:
            return
        estimate, edition = about >> _ESTIMATE_SHIFT & FAR, about >> _EDITION_SHIFT & 255
    else:
        unmet = 0
        for word in range(words):
            bits = out[start + word]
            unmet |= space.goal_bits[word] & ~bits | space.goal_bits[words + word] & bits
        estimate = max(look_up(bases, out, start, words), 1 if unmet else 0)
        edition = 0 if provisional else errand.edition
        scratch.effort[0] += bases.effort + 20
    if estimate == FAR or depth + estimate >= errand.ceiling:
        return
    if state < 0:
        state = store.registers[STATES]
        store.registers[STATES] += 1
        store.slots[slot] = code << 32 | state + 1
        for word in range(words):
            records[state * (words + 1) + word] = out[start + word]
    records[state * (words + 1) + words] = _about(depth, estimate, edition, parent)
    _push(store, state, depth, estimate)


def _about(depth: int, estimate: int, edition: int, parent: int) -> int:
    return depth | estimate << _ESTIMATE_SHIFT | edition << _EDITION_SHIFT | parent << PARENT_SHIFT


def _hash(words: Int64s, start: int, count: int) -> int:
    """Of 31 bits. No product overflows, which machine code may not do."""
    code = 0
    for word in range(count):
        bits = words[start + word]
        code = (code ^ bits & _LOW) * 0x2C1B3C6D + (bits >> 32) * 0x297A2D39
        code = (code ^ code >> 29) & _LOW
    return (code * 0x61C88647 & _LOW) >> 1


def _stack(bound: int, depth: int) -> int:
    return bound * (bound + 1) // 2 + depth


def _top(store: Store) -> int:
    """The next state, or -1 after raising the bound because none is left within it."""
    registers = store.registers
    while registers[DEPTH] >= 0:
        entry = store.tops[_stack(registers[BOUND], registers[DEPTH])]
        if entry:
            return store.entries[2 * entry]
        registers[DEPTH] -= 1
    registers[BOUND] += 1
    registers[DEPTH] = registers[BOUND]
    return -1


def _pop(store: Store) -> None:
    registers = store.registers
    stack = _stack(registers[BOUND], registers[DEPTH])
    entry = store.tops[stack]
    store.tops[stack] = store.entries[2 * entry + 1]
    store.entries[2 * entry + 1] = registers[FREE]
    registers[FREE] = entry
    registers[WAITING] -= 1


def _push(store: Store, state: int, depth: int, estimate: int) -> None:
    registers = store.registers
    bound = max(depth + estimate, registers[BOUND])
    if bound == registers[BOUND]:
        registers[DEPTH] = max(registers[DEPTH], depth)
    entry = registers[FREE]
    if entry:
        registers[FREE] = store.entries[2 * entry + 1]
    else:
        registers[ENTRIES] += 1
        entry = registers[ENTRIES]
    store.entries[2 * entry], store.entries[2 * entry + 1] = state, store.tops[_stack(bound, depth)]
    store.tops[_stack(bound, depth)] = entry
    registers[WAITING] += 1


def rehash(old: Int64s, old_bits: int, new: Int64s, new_bits: int) -> int:
    for index in range(1 << old_bits):
        if old[index]:
            slot = old[index] >> 63 - new_bits
            while new[slot]:
                slot = slot + 1 & (1 << new_bits) - 1
            new[slot] = old[index]
    return 0
