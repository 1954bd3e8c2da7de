"""No routes shorter than the bound cover all stops, by tables of the Held-Karp dynamic program.

Each kind of agent has a table. A row has a set of stops, and for each stop a time. The table is
*closed* if, for every route shorter than the bound, it has the route's set, with a time for its
last stop that is at most the sum of the route's entries so far. That follows by induction if it
holds for single stops and for each row with one more stop. The sets of the tables are then all that
the agents can visit, and inclusion-exclusion shows that no choice of one for each covers all stops.

A table is stored as its sets in rising order, and then their rows, all in 32 bits, little-endian.
"""

from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from portfolio.trusted.certificate.rejection import require

#: Counts of pairs of sets then fit in 64 bits, and an array with one for each set in 32 MB.
MOST_STOPS = 22
_PIECE = 1 << 20  # bytes

Integers = NDArray[np.int64]


def check_tables(
    matrices: list[list[list[int]]], counts: list[int], bound: int, sizes: list[int], data: BinaryIO
) -> None:
    """`counts` has the number of agents of each kind, and `sizes` the rows of its table."""
    stops = len(matrices[0]) - 1
    require(stops <= MOST_STOPS, f"its tables are for more than {MOST_STOPS} stops")
    require(len(sizes) == len(matrices), "its tables do not match its kinds of agent")
    covered = np.zeros(1 << stops, np.int64)  # 1 for each union of the sets of the agents so far
    covered[0] = 1
    for matrix, count, size in zip(matrices, counts, sizes):
        sets = _read(data, size)
        is_sorted = bool(np.all(np.diff(sets) > 0) and np.all(sets < 1 << stops))
        require(is_sorted, "the sets of a table are not sets of stops in rising order")
        times = _read(data, size * stops).reshape(size, stops)
        _check_closed(np.array(matrix, np.int64), sets, times, bound)
        family = np.zeros(1 << stops, np.int64)
        family[sets] = 1
        family[0] = matrix[0][0] < bound
        _sum_over_subsets(family, 1)
        for _ in range(count):
            _sum_over_subsets(covered, 1)
            covered *= family
            _sum_over_subsets(covered, -1)
            np.minimum(covered, 1, out=covered)
    require(not covered[-1], "its tables allow routes that are shorter than its bound")


def _read(data: BinaryIO, numbers: int) -> Integers:
    found = bytearray()
    while missing := 4 * numbers - len(found):
        piece = data.read(min(missing, _PIECE))
        require(bool(piece), "a table is cut short")
        found += piece
    return np.frombuffer(found, "<u4").astype(np.int64)


def _check_closed(matrix: Integers, sets: Integers, times: Integers, bound: int) -> None:
    for stop in range(len(matrix) - 1):
        lacking = sets >> stop & 1 == 0
        later = (times[lacking] + matrix[1:, stop + 1]).min(axis=1)
        reached = np.append(later, matrix[0, stop + 1])
        in_time = reached + matrix[stop + 1, 0] < bound
        larger = np.append(sets[lacking], 0)[in_time] | 1 << stop
        rows = np.searchsorted(sets, larger)
        is_listed = np.all(rows < len(sets)) and np.all(sets[rows] == larger)
        require(bool(is_listed), "a table lacks a set of stops that an agent can visit")
        is_early = np.all(times[rows, stop] <= reached[in_time])
        require(bool(is_early), "a table has a later time than an agent needs")


def _sum_over_subsets(values: Integers, sign: int) -> None:
    """The zeta transform in place, or with the sign -1 its inverse, the Möbius transform."""
    for bit in range(len(values).bit_length() - 1):
        halves = values.reshape(-1, 2, 1 << bit)
        halves[:, 1] += sign * halves[:, 0]
