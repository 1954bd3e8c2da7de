"""The Held-Karp dynamic program over sets of stops, for a fleet whose routes must beat a limit.

It lists the sets that each kind of agent can visit in time, and then looks for one for each agent
that cover all stops together. trusted/verify/tours/tables.py checks its tables.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portfolio.tours.routing import FAR, Bound, Matrix, Routes, Routing

Integers = NDArray[np.int32]
Family = NDArray[np.bool_]  # whether each set of stops belongs to it


class Table(NamedTuple):
    sets: Integers  # in rising order
    times: Integers  # for each set and each last stop, or FAR


def decide(routing: Routing, limit: int, most_rows: int) -> Routes | Bound | None:
    """Routes that cover all stops and are each shorter than the limit, or the proof that there are
    none. A stop may be in several routes. None if the tables would have too many rows."""
    tables = []
    for matrix in routing.matrices:
        if (table := _table(matrix, limit, most_rows)) is None:
            return None
        tables.append(table)
        most_rows -= len(table.sets)
    choices = [
        np.append(table.sets, 0) if matrix[0][0] < limit else table.sets
        for matrix, table in zip(routing.matrices, tables)
    ]
    if (cover := _cover([choices[kind] for kind in routing.kinds], routing.stops)) is None:
        data = [array.astype("<u4") for table in tables for array in table]
        sizes = [len(table.sets) for table in tables]
        return Bound(limit, range(1, routing.stops + 1), {"tables": sizes}, data)
    return [
        _route(routing.matrices[kind], tables[kind], stops)
        for kind, stops in zip(routing.kinds, cover)
    ]


def _table(matrix: Matrix, limit: int, most_rows: int) -> Table | None:
    entries, stops = np.array(matrix, np.int32), len(matrix) - 1
    # A layer has the sets of one size, and a row of their times for each node.
    sets, times = np.zeros(1, np.int32), np.full((stops + 1, 1), FAR, np.int32)
    times[0] = 0
    layers = []
    while len(sets):
        steps = []
        for stop in range(1, stops + 1):
            reached = times[0] + entries[0, stop]
            for last in range(1, stops + 1):
                np.minimum(reached, times[last] + entries[last, stop], out=reached)
            bit = 1 << stop - 1
            kept = (sets & bit == 0) & (reached < limit - matrix[stop][0])
            steps.append((sets[kept] | bit, reached[kept]))
        is_reached = np.zeros(1 << stops, bool)
        for larger, _ in steps:
            is_reached[larger] = True
        sets = np.flatnonzero(is_reached).astype(np.int32)
        most_rows -= len(sets)
        if most_rows < 0:
            return None
        times = np.full((stops + 1, len(sets)), FAR, np.int32)
        for stop, (larger, reached) in enumerate(steps, 1):
            times[stop, np.searchsorted(sets, larger)] = reached
        layers.append(Table(sets, times[1:].T))
    sets = np.concatenate([layer.sets for layer in layers])
    order = np.argsort(sets)
    return Table(sets[order], np.concatenate([layer.times for layer in layers])[order])


def _cover(choices: list[Integers], stops: int) -> list[int] | None:
    """One of each agent's sets, such that each stop is in some."""
    coverable = [np.arange(1 << stops) == 0]  # by none of the agents, by the first, and so on
    for sets in choices[:-1]:
        family = _with_subsets(sets, stops)
        coverable.append(_unions(coverable[-1], family) if len(coverable) > 1 else family)
    left, cover = (1 << stops) - 1, []
    for sets, by_earlier in zip(choices[::-1], coverable[::-1]):
        fitting = sets[by_earlier[left & ~sets]]
        if not len(fitting):
            return None
        cover.append(int(fitting[0]))
        left &= ~cover[-1]
    return cover[::-1]


def _with_subsets(sets: Integers, stops: int) -> Family:
    family = np.zeros(1 << stops, bool)
    family[sets] = True
    for bit in range(stops):
        halves = family.reshape(-1, 2, 1 << bit)
        halves[:, 0] |= halves[:, 1]
    return family


def _unions(one: Family, other: Family) -> Family:
    """The covering product of Björklund, Husfeldt, Kaski and Koivisto."""
    bits = range(len(one).bit_length() - 1)
    counts = np.array([one, other], np.int32)
    for bit in bits:
        halves = counts.reshape(-1, 2, 1 << bit)
        halves[:, 1] += halves[:, 0]
    pairs = counts[0].astype(np.int64) * counts[1]
    for bit in bits:
        halves = pairs.reshape(-1, 2, 1 << bit)
        halves[:, 1] -= halves[:, 0]
    return np.asarray(pairs > 0)


def _route(matrix: Matrix, table: Table, stops: int) -> list[int]:
    entries, route = np.array(matrix, np.int32), [0]
    while stops:
        times = table.times[np.searchsorted(table.sets, stops)]
        last = int(np.argmin(np.where(times < FAR, times + entries[1:, route[-1]], 2 * FAR)))
        route.append(last + 1)
        stops ^= 1 << last
    return route[:0:-1]
