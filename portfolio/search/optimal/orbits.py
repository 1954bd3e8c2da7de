"""Kernel code for orbit search: move a state towards the first of those symmetric to it."""

from typing import NamedTuple

from portfolio.kernels.bits import trailing_zeros
from portfolio.search.optimal.databases import key_of
from portfolio.trusted.compiled import Int32s, Int64s


class Swaps(NamedTuple):
    """Each symmetry has a run of *pieces*: the atoms of one word that it moves."""

    total: int
    starts: Int32s
    words: Int32s  # of each piece
    masks: Int64s  # of each piece
    images: Int32s  # by `key_of` a piece and a bit: the place that it goes to


def _is_true(state: Int64s, start: int, place: int) -> bool:
    return state[start + (place >> 6)] >> (place & 63) & 1 == 1


def _improves(swaps: Swaps, swap: int, state: Int64s, start: int) -> bool:
    """Whether the symmetry makes the first atom which it changes true."""
    falling = rising = 1 << 30
    for piece in range(swaps.starts[swap], swaps.starts[swap + 1]):
        bits = state[start + swaps.words[piece]] & swaps.masks[piece]
        while bits:
            bit = bits & -bits
            bits ^= bit
            image = swaps.images[key_of(piece, bit)]
            if not _is_true(state, start, image):
                falling = min(falling, 64 * swaps.words[piece] + trailing_zeros(bit))
                rising = min(rising, image)
    return rising < falling


def _apply(swaps: Swaps, swap: int, state: Int64s, start: int, before: Int64s) -> None:
    first, end = swaps.starts[swap], swaps.starts[swap + 1]
    for piece in range(first, end):
        before[piece - first] = state[start + swaps.words[piece]] & swaps.masks[piece]
        state[start + swaps.words[piece]] ^= before[piece - first]
    for piece in range(first, end):
        bits = before[piece - first]
        while bits:
            image = swaps.images[key_of(piece, bits & -bits)]
            state[start + (image >> 6)] |= 1 << (image & 63)
            bits &= bits - 1


def normalise(
    swaps: Swaps, state: Int64s, start: int, spare: Int64s, log: Int32s, room: int
) -> int:
    """Improve until no symmetry does. Returns how many were applied, and logs the first `room`.

    Going back after each success sorts a run of interchangeable objects in one pass. `spare` is
    scratch of a state's size.
    """
    applied, before = 0, -1
    while applied != before:
        before, swap = applied, 0
        while swap < swaps.total:
            if _improves(swaps, swap, state, start):
                _apply(swaps, swap, state, start, spare)
                if applied < room:
                    log[applied] = swap
                applied += 1
                swap = max(swap - 1, 0)
            else:
                swap += 1
    return applied
