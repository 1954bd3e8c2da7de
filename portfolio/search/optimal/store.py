"""Kernel code for the states that A* knows, and those that are open. One thread at a time runs it.

A state's record is its words, then one *about* it: its depth, its estimate, the edition of the
estimates that gave that, and its parent. Open states lie in a stack for each bound and depth, and
the deepest are taken first. A stack is a chain of blocks, each a link and then states.
"""

from typing import NamedTuple

from portfolio.search.optimal.databases import FAR
from portfolio.search.optimal.successors import EXTRA
from portfolio.trusted.compiled import Int32s, Int64s

# Registers of the store.
STATES, BLOCKS, FREE, BOUND, DEPTH, WAITING, TOUCHED = range(7)
# Counts of a batch: of its states, those of them that it has looked at, and new ones.
TAKEN, DONE, FRESH = range(3)

BLOCK = 16
SETTLED = -1  # in a batch, for a state that need not be opened again
_ESTIMATE_SHIFT, _EDITION_SHIFT, _PARENT_SHIFT = 12, 24, 32
_LOW = (1 << 32) - 1
_AHEAD = 32  # slots that are read together, so that their cache misses overlap


class Store(NamedTuple):
    words: int
    capacity: int  # states
    most_blocks: int
    slot_bits: int
    slots: Int64s  # a hash in the high half, and one more than the state's number in the low
    records: Int64s
    tops: Int32s
    blocks: Int32s
    registers: Int64s


def about(depth: int, estimate: int, edition: int, parent: int) -> int:
    return depth | estimate << _ESTIMATE_SHIFT | edition << _EDITION_SHIFT | parent << _PARENT_SHIFT


def depth_of(word: int) -> int:
    return word & FAR


def estimate_of(word: int) -> int:
    return word >> _ESTIMATE_SHIFT & FAR


def edition_of(word: int) -> int:
    return word >> _EDITION_SHIFT & 255


def parent_of(word: int) -> int:
    return word >> _PARENT_SHIFT


def record_of(store: Store, state: int) -> int:
    return store.records[state * (store.words + 1) + store.words]


def hash_of(words: Int64s, start: int, count: int) -> int:
    """Of 31 bits. No product overflows, which machine code may not do."""
    code = 0
    for word in range(count):
        bits = words[start + word]
        code = (code ^ bits & _LOW) * 0x2C1B3C6D + (bits >> 32) * 0x297A2D39
        code = (code ^ code >> 29) & _LOW
    return (code * 0x61C88647 & _LOW) >> 1


def home(store: Store, code: int) -> int:
    return code >> 31 - store.slot_bits


def state_in(store: Store, slot: int) -> int:
    """-1 if it is empty."""
    return (store.slots[slot] & _LOW) - 1


def likely_state(store: Store, code: int) -> int:
    """The state in the first slot for this hash if it has the hash, or else the first of all."""
    slot = home(store, code)
    return max(0, state_in(store, slot)) if store.slots[slot] >> 32 == code else 0


def find(store: Store, out: Int64s, at: int) -> int:
    """The slot of a listed state, or the empty one where it would go."""
    words, code = store.words, out[at + store.words + 1]
    slot = home(store, code)
    while store.slots[slot]:
        if store.slots[slot] >> 32 == code:
            own, differ = state_in(store, slot) * (words + 1), 0
            for word in range(words):
                differ |= store.records[own + word] ^ out[at + word]
            if not differ:
                break
        slot = slot + 1 & (1 << store.slot_bits) - 1
    return slot


def is_crowded(store: Store, more: int) -> bool:
    """Whether so many more states would leave under a third of the slots empty."""
    return 3 * min(store.registers[STATES] + more, store.capacity) >= 2 << store.slot_bits


def take(store: Store, states: Int64s, counts: Int64s, most: int) -> int:
    """Move open states within the bound to a batch, each with its depth. Returns how many."""
    registers, taken = store.registers, 0
    while taken < most and registers[DEPTH] >= 0:
        stack = _stack(registers[BOUND], registers[DEPTH])
        top = store.tops[stack]
        if not top:
            registers[DEPTH] -= 1
            continue
        states[2 * taken], states[2 * taken + 1] = store.blocks[top], registers[DEPTH]
        taken, top = taken + 1, top - 1
        if top % BLOCK == 0:
            below, store.blocks[top] = store.blocks[top], registers[FREE]
            registers[FREE], top = top, below
        store.tops[stack] = top
    registers[WAITING] -= taken
    counts[TAKEN], counts[DONE], counts[FRESH] = taken, 0, 0
    return taken


def enter(store: Store, states: Int64s, counts: Int64s, out: Int64s) -> int:
    """Open what is left of a batch, and the new states. Returns 0 if there is no room for them."""
    words, records, registers = store.words, store.records, store.registers
    for task in range(counts[TAKEN] - 1, -1, -1):
        state, word = states[2 * task], states[2 * task + 1]
        if word != SETTLED and depth_of(record_of(store, state)) == depth_of(word):
            if task < counts[DONE]:
                records[state * (words + 1) + words] = word
            if not _push(store, state, word):
                return 0
    for child in range(counts[FRESH]):
        at = child * (words + EXTRA)
        if child % _AHEAD == 0:
            touched = 0
            for later in range(child, min(child + _AHEAD, counts[FRESH])):
                touched |= store.slots[home(store, out[later * (words + EXTRA) + words + 1])]
            registers[TOUCHED] = touched
        slot = find(store, out, at)
        state = state_in(store, slot)
        if state < 0:
            state = registers[STATES]
            if state == store.capacity:
                return 0
            registers[STATES] += 1
            store.slots[slot] = out[at + words + 1] << 32 | state + 1
        elif depth_of(record_of(store, state)) <= depth_of(out[at + words]):
            continue
        for word in range(words + 1):
            records[state * (words + 1) + word] = out[at + word]
        if not _push(store, state, out[at + words]):
            return 0
    return 1


def _stack(bound: int, depth: int) -> int:
    return bound * (bound + 1) // 2 + depth


def _push(store: Store, state: int, word: int) -> bool:
    registers, depth = store.registers, depth_of(word)
    bound = max(depth + estimate_of(word), registers[BOUND])
    if bound == registers[BOUND]:
        registers[DEPTH] = max(registers[DEPTH], depth)
    top = store.tops[_stack(bound, depth)]
    if top == 0 or top % BLOCK == BLOCK - 1:
        block = registers[FREE]
        if block:
            registers[FREE] = store.blocks[block]
        elif registers[BLOCKS] == store.most_blocks:
            return False
        else:
            registers[BLOCKS] += 1
            block = registers[BLOCKS] * BLOCK
        store.blocks[block], top = top, block
    store.blocks[top + 1], store.tops[_stack(bound, depth)] = state, top + 1
    registers[WAITING] += 1
    return True


def rehash(old: Int64s, old_bits: int, new: Int64s, new_bits: int) -> int:
    for index in range(1 << old_bits):
        if old[index]:
            slot = old[index] >> 63 - new_bits
            while new[slot]:
                slot = slot + 1 & (1 << new_bits) - 1
            new[slot] = old[index]
    return 0


KERNELS = take, enter, rehash
