"""Kernel code that moves a state towards the first of its orbit."""

from typing import NamedTuple

from portfolio.trusted.compiled import Int32s, Int64s


class Swaps(NamedTuple):
    total: int
    pairs: Int32s  # a row for each symmetry: the places that it exchanges, in rising order


def bit(words: Int64s, start: int, place: int) -> int:
    return words[start + (place >> 6)] >> (place & 63) & 1


def improve(swaps: Swaps, swap: int, words: Int64s, start: int) -> bool:
    """Apply the symmetry if that makes the first atom which it changes true."""
    pairs = swaps.pairs
    index, end = pairs[swap], pairs[swap + 1]
    while index < end and bit(words, start, pairs[index]) == bit(words, start, pairs[index + 1]):
        index += 2
    if index == end or bit(words, start, pairs[index]):
        return False
    while index < end:
        one, other = pairs[index], pairs[index + 1]
        differ = bit(words, start, one) ^ bit(words, start, other)
        words[start + (one >> 6)] ^= differ << (one & 63)
        words[start + (other >> 6)] ^= differ << (other & 63)
        index += 2
    return True


def normalise(swaps: Swaps, words: Int64s, start: int, log: Int32s, room: int) -> int:
    """Improve until no symmetry does. Returns how many were applied, and logs the first `room`.

    Going back after each success sorts a run of interchangeable objects in one pass.
    """
    applied, before = 0, -1
    while applied != before:
        before, swap = applied, 0
        while swap < swaps.total:
            if improve(swaps, swap, words, start):
                if applied < room:
                    log[applied] = swap
                applied += 1
                swap = max(swap - 1, 0)
            else:
                swap += 1
    return applied
