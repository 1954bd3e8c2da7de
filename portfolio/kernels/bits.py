"""States as buffers of 64-bit words. The *place* of a bit is 64 times its word, plus its position.

A word's sign bit stays clear, so that Python's integers and machine code agree.
"""

from portfolio.trusted.compiled import Int32s, Int64s
from portfolio.trusted.literals import is_positive, node_of

BITS = 63  # that are used in each word


def words_for(count: int) -> int:
    return count // BITS + 1


def place_of(number: int) -> int:
    """Of the bit that is used after `number` others."""
    return number + number // BITS


def write_words(bits: int, words: Int64s) -> None:
    """Spread the bits of one of Python's integers over the words. This is not for kernels."""
    for word in range(len(words)):
        words[word] = bits & (1 << BITS) - 1
        bits >>= BITS


def holds(words: Int64s, literal: int) -> bool:
    """The literal's node is a place."""
    place = node_of(literal)
    return (words[place >> 6] >> (place & 63) & 1 == 1) == is_positive(literal)


def all_hold(words: Int64s, literals: Int32s, first: int, end: int) -> bool:
    while first < end and holds(words, literals[first]):
        first += 1
    return first == end


def popcount(word: int) -> int:
    word -= word >> 1 & 0x5555555555555555
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333)
    word = word + (word >> 4) & 0x0F0F0F0F0F0F0F0F
    word += word >> 8
    word += word >> 16
    return word + (word >> 32) & 127


def trailing_zeros(word: int) -> int:
    """The position of the lowest bit of a word that is not 0."""
    return popcount((word & -word) - 1)
