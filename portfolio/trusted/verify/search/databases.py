"""Check that sums of pattern databases never overestimate the steps to the goal.

An action costs 1 for each lane that holds it, and no step has two actions of a lane. So a step,
taken one action at a time, costs at most the number of lanes. A table is 0 at its goals, and the
most by which an action lowers each table of a sum adds up to no more than the action's cost.
"""

from collections import defaultdict
from itertools import combinations
from math import prod
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.literals import false_nodes, literals_of, negative, positive, true_nodes
from portfolio.trusted.verify.search.estimates import DEAD_END, REMAINDERS, WIDTH, Databases
from portfolio.trusted.verify.search.tables import buffer, in_rows, packed
from portfolio.trusted.verify.search.view import Literals, View

_MOST_VARIABLES = 30  # of a pattern
_MOST_BYTES = 1 << 30  # of all tables
_UNKNOWN = -1


def check_databases(
    view: View, lanes: list[Any], claimed: list[Any], sums: list[list[list[int]]], data: BinaryIO
) -> Databases:
    costs = _costs(view, lanes) if view.parallel else np.ones(len(view.moves), np.int64)
    variables = _Variables(view, claimed)
    tables = bytearray()
    patterns: dict[tuple[int, ...], int] = {}
    terms: list[list[int]] = []
    for own in sums:
        left = costs.copy()
        terms.append([])
        for pattern in own:
            valid = 0 < len(set(pattern)) == len(pattern) <= _MOST_VARIABLES
            require(valid and max(pattern) < len(claimed), "one of its patterns is not one")
            size = prod(variables.sizes[variable] for variable in pattern)
            require(len(tables) + size <= _MOST_BYTES, "its tables are too large")
            table = data.read(size)
            require(len(table) == size, "its tables end too soon")
            left -= variables.falls(pattern, table)
            terms[-1] += patterns.setdefault(tuple(pattern), len(patterns)), len(tables)
            tables += table
        require((left >= 0).all(), "an action lowers one of its estimates by more than it costs")
    meanings = [0] * (2 * REMAINDERS * (view.atoms // WIDTH + 1))
    for atom, meaning in variables.meaning.items():
        key = 2 * (atom // WIDTH * REMAINDERS + (1 << atom % WIDTH) % REMAINDERS)
        meanings[key : key + 2] = meaning
    return Databases(
        lanes=len(lanes) if view.parallel else 1,
        variables=len(claimed),
        atoms=packed(view, variables.meaning),
        meanings=buffer(meanings),
        empty=buffer(-full for _, full in claimed),
        sizes=buffer(variables.sizes),
        patterns=len(patterns),
        members=in_rows([pattern[::-1] for pattern in patterns]),
        sums=len(terms),
        terms=in_rows(terms),
        tables=memoryview(tables + b"\0"),
    )


def _costs(view: View, lanes: list[Any]) -> NDArray[np.int64]:
    require(lanes, "it has estimates but no lanes")
    numbers = {name: number for number, name in enumerate(view.names)}
    needers, users, spoilers = tables = [[0] * view.size for _ in range(3)]
    for number, move in enumerate(view.moves):
        for table, literals in zip(tables, (move.needs, move.own.uses, move.own.spoils)):
            for literal in literals:
                table[literal] |= 1 << number
    barred = [0] * view.size  # the moves that cannot run beside each literal
    for literal, others in enumerate(view.mutexes):
        for other in members(others) if needers[literal] else ():
            barred[literal] |= needers[other]
    costs = np.zeros(len(view.moves), np.int64)
    for names in lanes:
        lane = mask([numbers[key] for key in map(tuple, names) if key in numbers])
        for number in members(lane):
            needs, own, _ = view.moves[number]
            rivals = 1 << number
            for table, literals in (barred, needs), (spoilers, own.uses), (users, own.spoils):
                for literal in literals:
                    rivals |= table[literal]
            require(lane | rivals == rivals, "two actions of one of its lanes can share a step")
            costs[number] += 1
    return costs


class _Variables:
    """Sets of atoms that exclude each other. Values count from 1, or from 0 if the set is full."""

    def __init__(self, view: View, claimed: list[Any]) -> None:
        self._claimed, self._mutexes = claimed, view.mutexes
        self.sizes = [len(atoms) + 1 - full for atoms, full in claimed]
        self.meaning: dict[int, tuple[int, int]] = {}
        for variable, (atoms, full) in enumerate(claimed):
            read = all(atom < view.atoms and view.is_read(positive(atom)) for atom in atoms)
            require(atoms and read, "one of its variables is empty, or has an atom that none reads")
            together = mask(literals_of(atoms))
            for value, atom in enumerate(atoms, 1 - full):
                require(atom not in self.meaning, "an atom stands twice in its variables")
                others = together & ~view.mutexes[positive(atom)] & ~(1 << positive(atom))
                require(not others, "two atoms of one of its variables may hold together")
                self.meaning[atom] = variable, value
        self._goal = self._values(view.goal)
        self._before, self._after = np.full((2, len(claimed), len(view.moves)), _UNKNOWN, np.int32)
        for number, move in enumerate(view.moves):
            changed = frozenset().union(*(effect.makes for effect in move.effects))
            plain = self.meaning.keys().isdisjoint(true_nodes(changed) + false_nodes(changed))
            require(plain, "a conditional effect changes one of its variables")
            before = self._values(move.needs)
            for variable, value in before.items():
                self._before[variable, number] = value
            for variable, value in self._results(before, move.own.makes).items():
                self._after[variable, number] = value

    def _values(self, literals: Literals) -> dict[int, int]:
        """Some of the values that the literals imply."""
        values = {}
        for atom in self.meaning.keys() & false_nodes(literals):
            if self._claimed[self.meaning[atom][0]] == [[atom], 0]:
                values[self.meaning[atom][0]] = 0
        return values | dict(self.meaning[x] for x in self.meaning.keys() & true_nodes(literals))

    def _results(self, before: dict[int, int], makes: Literals) -> dict[int, int]:
        # No move gives a variable two values: it would have broken their mutex.
        after = dict(self.meaning[atom] for atom in self.meaning.keys() & true_nodes(makes))
        deleted = defaultdict(set)
        for atom in self.meaning.keys() & false_nodes(makes):
            deleted[self.meaning[atom][0]].add(self.meaning[atom][1])
        for variable in deleted.keys() - after.keys():
            atoms, full = self._claimed[variable]
            if variable in before and before[variable] not in deleted[variable]:
                continue
            sure = variable in before or makes.issuperset(map(negative, atoms))
            require(sure and not full, "an action may empty one of its variables")
            after[variable] = 0
        return after

    def _clear_impossible(self, pattern: list[int], table: NDArray[np.int16]) -> None:
        """No state has two atoms that are mutex, so such an entry is never read or left."""
        for (one, first), (other, second) in combinations(enumerate(pattern), 2):
            front = np.moveaxis(table, (one, other), (0, 1))
            rivals = mask(literals_of(self._claimed[second][0]))
            for atom in self._claimed[first][0]:
                barred = true_nodes(members(self._mutexes[positive(atom)] & rivals))
                if barred:
                    front[self.meaning[atom][1], [self.meaning[x][1] for x in barred]] = 0

    def falls(self, pattern: list[int], data: bytes) -> NDArray[np.int64]:
        """For each move, the most by which it lowers the table, or 0."""
        # The first variable varies fastest. Dead ends are so far that no cost leads out of one.
        table = np.frombuffer(data, np.uint8).astype(np.int16)
        table[table == DEAD_END] = 1 << 14
        table = table.reshape([self.sizes[variable] for variable in pattern], order="F")
        sources = table.copy()
        self._clear_impossible(pattern, sources)
        goals = sources[tuple(self._goal.get(variable, slice(None)) for variable in pattern)]
        require(not goals.any(), "one of its tables is not 0 at a goal")
        falls = np.zeros(self._after.shape[1], np.int64)
        moves = np.flatnonzero((self._after[pattern] != _UNKNOWN).any(axis=0))
        before, after = self._before[pattern][:, moves], self._after[pattern][:, moves]
        after = np.where(after == _UNKNOWN, before, after)
        known: dict[tuple[int, ...], int] = {}
        # A slice keeps its axis, so a value that is set without being needed is broadcast.
        cuts = [*(slice(x, x + 1) for x in range(max(table.shape))), slice(None)]
        for move, key in zip(moves, map(tuple, np.concatenate((before, after)).T.tolist())):
            if key not in known:
                index = tuple([cuts[value] for value in key])
                known[key] = int(
                    (sources[index[: len(pattern)]] - table[index[len(pattern) :]]).max()
                )
            falls[move] = max(known[key], 0)
        require((falls < DEAD_END).all(), "an action leads out of one of its dead ends")
        return falls
