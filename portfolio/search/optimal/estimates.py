"""Pattern databases, added up by saturated cost partitioning (Seipp, Keller and Helmert).

Each table of a *sum* takes only the costs that it needs, and leaves the rest to the next. The
estimate is the largest sum. One is kept if it raises the estimate of some states of the search.
"""

from collections.abc import Sequence
from random import Random

import numpy as np

from portfolio.kernels.rows import int32s, int64s, rows
from portfolio.search.optimal.databases import DEAD, MODULUS, Databases
from portfolio.search.optimal.lanes import find_lanes
from portfolio.search.optimal.packing import Packing
from portfolio.search.optimal.patterns import Patterns
from portfolio.search.optimal.projection import Projection, Table
from portfolio.search.optimal.variables import Numbers, Variables
from portfolio.trusted.bits import members
from portfolio.trusted.compiled import Int32s, Int64s, zeros

Sum = list[tuple[tuple[int, ...], Table]]  # patterns and their tables
_MOST_TABLES = 200
_BYTES_FOR_AN_EDGE = 8  # of all tables, for each edge that one pattern may have
_LEAST_GAIN = 0.1  # the part of the sampled states whose estimate a new sum must raise
_MOST_FAILURES = 4  # sums in a row that do not
_SMALL = 3000  # edges of the patterns by which lanes are chosen


class Estimates:
    def __init__(self, packing: Packing, mutexes: list[int], seed: int) -> None:
        self._packing, self._rng = packing, Random(seed)
        self.variables = Variables(packing, mutexes)
        self.lanes = find_lanes(packing.task, mutexes)
        self.sums: list[Sum] = []
        self._patterns = Patterns(self.variables, self._rng)
        self._views: dict[tuple[int, ...], Projection] = {}

    def extend(self, samples: Sequence[Int64s], effort: int, room: int) -> None:
        """Spend about this effort on more sums, of patterns with at most `room` edges."""
        goals = list(self.variables.goal)
        if not goals:
            return
        patterns, values = self._patterns, self._values(samples)
        end = patterns.effort + effort
        if not self.sums:
            self._choose_lanes(goals, values, patterns.effort + effort // 3)
        costs, best = self._costs(self.lanes), self._estimates(self.sums, values)
        sizes = [room, room // 10, room // 100]
        attempt = failures = 0
        while patterns.effort < end and failures < _MOST_FAILURES and self._has_room(room):
            # Patterns are refined under the costs that are left, so they complement each other.
            self._rng.shuffle(goals)
            terms: Sum = []
            left, size = costs, max(sizes[attempt % 3], _SMALL)
            stop = min(end, patterns.effort + effort // 2)
            covered: set[int] = set()
            for goal in goals:
                if patterns.effort > stop or not self._has_room(room, terms):
                    break
                view = goal not in covered and patterns.refined(goal, left, size, attempt % 4 == 3)
                if view:
                    covered.update(view.pattern)
                    left = self._add(view, left, terms)
            self._fill(left, terms)
            estimates = self._estimates([terms], values)
            failures += 1
            if (estimates > best).mean() > _LEAST_GAIN:
                failures = 0
                self.sums.append(terms)
                best = np.maximum(best, estimates)
            attempt += 1
        patterns.forget()

    def databases(self) -> Databases:
        variables = self.variables
        patterns = list(dict.fromkeys(pattern for terms in self.sums for pattern, _ in terms))
        used = sorted({variable for pattern in patterns for variable in pattern})
        atoms = [atom for variable in used for atom in variables.all[variable].atoms]
        meaning = [0] * (2 * MODULUS * self._packing.words)
        for atom in atoms:
            key = 2 * self._packing.key(atom)
            meaning[key : key + 2] = variables.of[atom]
        strides = [[x for pair in zip(p, self._strides(p)) for x in pair] for p in patterns]
        tables = bytearray()
        terms: list[list[int]] = []
        for each in self.sums:
            terms.append([])
            for pattern, table in each:
                terms[-1] += patterns.index(pattern), len(tables)
                tables += table.tobytes()
        return Databases(
            len(self.lanes),
            3 * len(used) + sum(map(len, strides)) // 2 + sum(map(len, terms)),
            len(variables.all),
            int64s(self._packing.pack(atoms)),
            int32s(meaning),
            len(patterns),
            rows(strides),
            len(terms),
            rows(terms),
            memoryview(tables + b"\0"),
            zeros(Int32s, len(variables.all)),
            zeros(Int32s, len(patterns)),
        )

    def _has_room(self, room: int, *more: Sum) -> bool:
        sizes = [table.size for terms in (*self.sums, *more) for _, table in terms]
        return len(sizes) < _MOST_TABLES and sum(sizes) < _BYTES_FOR_AN_EDGE * max(room, _SMALL)

    def _choose_lanes(self, goals: list[int], values: Numbers, end: int) -> None:
        """Keep as many of the lanes as give the best sum of small patterns."""
        costs = np.ones(len(self._packing.task.actions), np.int64)
        for goal in goals:
            room = _SMALL if self._patterns.effort < end else 0
            view = room and self._patterns.refined(goal, costs, room, True)
            if view:
                self._views[view.pattern] = view
        tried = []
        for count in range(1, len(self.lanes) + 1):
            terms: Sum = []
            self._fill(self._costs(self.lanes[:count]), terms)
            tried.append((self._totals(terms, values).clip(0, 1000).mean() / count, -count, terms))
        _, fewer, terms = max(tried, key=lambda each: each[:2])
        self.lanes, self.sums = self.lanes[:-fewer], [terms]

    def _fill(self, costs: Numbers, terms: Sum) -> None:
        """Give what is left of the costs to the small patterns."""
        for view in self._views.values():
            if costs.any():
                costs = self._add(view, costs, terms)

    def _add(self, view: Projection, costs: Numbers, terms: Sum) -> Numbers:
        table, left = view.distances(costs)
        self._patterns.effort += view.effort
        if table.any():
            terms.append((view.pattern, table))
        return left

    def _costs(self, lanes: list[int]) -> Numbers:
        costs = np.zeros(len(self._packing.task.actions), np.int64)
        for lane in lanes:
            costs[members(lane)] += 1
        return costs

    def _strides(self, pattern: tuple[int, ...]) -> list[int]:
        strides = [1]
        for variable in pattern[:-1]:
            strides.append(strides[-1] * self.variables.sizes[variable])
        return strides

    def _values(self, samples: Sequence[Int64s]) -> Numbers:
        words = np.array([sample.tolist() for sample in samples])
        values = np.zeros((len(self.variables.all), len(samples)), np.int64)
        for atom, (variable, value) in self.variables.of.items():
            place = self._packing.place[atom]
            values[variable] += value * (words[:, place >> 6] >> (place & 63) & 1)
        return values

    def _totals(self, terms: Sum, values: Numbers) -> Numbers:
        totals = np.zeros(values.shape[1], np.int64)
        for pattern, table in terms:
            found = table[np.array(self._strides(pattern)) @ values[list(pattern)]]
            totals += np.where(found == DEAD, 1 << 20, found.astype(np.int64))
        return np.minimum(totals, 1 << 20)

    def _estimates(self, sums: list[Sum], values: Numbers) -> Numbers:
        totals: Numbers = np.max([self._totals(terms, values) for terms in sums], axis=0)
        return -(-totals // len(self.lanes))
