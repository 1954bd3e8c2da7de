"""Kernel code that reads a state's estimate from pattern databases."""

from typing import NamedTuple

from portfolio.kernels.rows import Rows
from portfolio.trusted.compiled import Bytes, Int32s, Int64s

DEAD = 255  # in a table
FAR = 4095  # the estimate of a dead end, and more than any depth
MODULUS = 67  # The powers of two in a word all leave different remainders.


class Databases(NamedTuple):
    lanes: int  # what a step may cost
    effort: int  # of one estimate
    variables: int
    bits: Int64s  # the atoms that are in a variable
    meaning: Int32s  # by `key_of`: an atom's variable and value
    patterns: int
    strides: Rows  # for each pattern: variables and their factors
    sums: int
    terms: Rows  # for each sum: patterns and where their tables start
    tables: Bytes
    values: Int32s  # scratch, by variable
    entries: Int32s  # scratch, by pattern


def key_of(word: int, bit: int) -> int:
    """A small number for a power of two in a state's word."""
    return word * MODULUS + bit % MODULUS


def look_up(bases: Databases, words: Int64s, start: int, count: int) -> int:
    """A lower bound on the steps from the state of `count` words at `start`."""
    if not bases.sums:
        return 0
    values, strides, terms = bases.values, bases.strides, bases.terms
    for variable in range(bases.variables):
        values[variable] = 0
    for word in range(count):
        bits = words[start + word] & bases.bits[word]
        while bits:
            key = 2 * key_of(word, bits & -bits)
            values[bases.meaning[key]] = bases.meaning[key + 1]
            bits &= bits - 1
    for pattern in range(bases.patterns):
        entry, index = 0, strides[pattern]
        while index < strides[pattern + 1]:
            entry += values[strides[index]] * strides[index + 1]
            index += 2
        bases.entries[pattern] = entry
    best = 0
    for row in range(bases.sums):
        total, index = 0, terms[row]
        while index < terms[row + 1]:
            distance = bases.tables[terms[index + 1] + bases.entries[terms[index]]]
            if distance == DEAD:
                return FAR
            total += distance
            index += 2
        best = max(best, total)
    return min((best + bases.lanes - 1) // bases.lanes, FAR - 1)
