"""Sets of actions of which every plan runs one, even with deletes ignored.

A zone is a set of literals that are false at first, one of which the goal needs. Its landmark is
the actions that can make one of them true while all are false. Zones come from LM-cut (Helmert and
Domshlak), and from minimum cuts under the counts of the program's solution.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import chain, cycle, islice

import numpy as np
from numpy.typing import NDArray

from portfolio.analysis.counting.rows import NONE, TOLERANCE, Row, Values
from portfolio.analysis.counting.usage import Usage
from portfolio.trusted.literals import (
    TRUE,
    literal_count,
    negative,
    opposite,
    positive,
)

Flags = NDArray[np.bool_]
FAR = 1 << 20
MOST_NESTED = 10  # cuts for one goal
MOST_CUTS = 150  # in a round
MOST_EDGES = 100_000  # of the graph, times the goals that a round looks at
MOST_VISITS = 300_000_000  # of a rule's literal, in one run of LM-cut


class Landmarks:
    """A rule is a part, or a way for a gate to get its value."""

    def __init__(self, usage: Usage) -> None:
        task = usage.task
        self._plain, self._parts = len(task.literals), len(usage.owners)
        self._start = start = literal_count(len(task.atoms) + len(task.gates))  # always true
        self._goal = list(task.goal)
        self._turns = cycle(self._goal)
        free = self._parts  # the owner of the rules that are no part
        rules = [(free, [start], task.initial_literals())]
        for node, inputs in enumerate(task.gates, len(task.atoms)):
            rules.append((free, list(inputs), [positive(node)]))
            rules += [(free, [opposite(x)], [negative(node)]) for x in inputs]
        rules += zip(range(free), map(list, usage.reads), usage.makes)
        read = {*task.goal, *chain.from_iterable(needs for _, needs, _ in rules)}
        rules = [rule for rule in rules if not read.isdisjoint(rule[2])]
        self._owner = np.array([owner for owner, _, _ in rules], np.int32)
        self._needs = [sorted(set(needs) - {TRUE}) or [start] for _, needs, _ in rules]
        self._makes = [[x for x in makes if x in read] for _, _, makes in rules]
        self._need, self._need_rule, self._need_starts = _flatten(self._needs)
        self._make, self._make_rule, _ = _flatten(self._makes)

    def levels(self) -> list[int]:
        """For each literal, of gates too, the steps that pass before it can hold."""
        distance = self._far()
        self._lower(distance, (self._owner < self._parts).astype(np.int64))
        return list(distance[: self._start].tolist())

    def _far(self) -> NDArray[np.int64]:
        distance = np.full(self._start + 1, FAR)
        distance[self._start] = 0
        return distance

    def _lower(self, distance: NDArray[np.int64], rule_costs: NDArray[np.int64]) -> int:
        """Bring the distances down to h-max. Returns the work done."""
        visits = 0
        while len(self._owner):
            visits += len(self._need) + len(self._make) + 5000
            ready = np.maximum.reduceat(distance[self._need], self._need_starts)
            offers = (ready + rule_costs)[self._make_rule]
            better = np.flatnonzero(offers < distance[self._make])
            if not len(better):
                break
            np.minimum.at(distance, self._make[better], offers[better])
        return visits

    def by_lm_cut(self, counts: Values) -> list[Row]:
        """Disjoint landmarks that have no action with a count."""
        costs = np.append(counts <= 0, False).astype(np.int64)
        distance = self._far()
        rows: list[Row] = []
        visits = 0
        while self._goal and len(self._owner) and visits < MOST_VISITS:
            rule_costs = costs[self._owner]
            # Costs only fall, so the last distances are a start from above.
            visits += self._lower(distance, rule_costs)
            goal = max(self._goal, key=distance.__getitem__)
            if not distance[goal]:
                break
            ranks = (distance[self._need] << 32) + self._need
            hardest = np.maximum.reduceat(ranks, self._need_starts) & 0xFFFFFFFF
            links = np.flatnonzero(rule_costs[self._make_rule] == 0)
            sources, targets = hardest[self._make_rule[links]], self._make[links]
            zone = np.zeros(len(distance), bool)
            zone[goal] = True
            while len(new := sources[zone[targets] & ~zone[sources]]):
                zone[new] = True
            rows.append(self._row(zone))
            if not len(rows[-1].plus):
                break
            costs[rows[-1].plus] = 0
        return rows

    def by_minimum_cuts(self, counts: Values) -> list[Row]:
        """Landmarks whose counts add up to less than one."""
        capacities = np.append(counts, FAR)[self._owner]
        used = np.flatnonzero(capacities > 0).tolist()
        room = dict(zip(used, capacities[used].tolist()))
        rank = self._order_of_reaching(room)
        # Edges lead backwards, from a literal to a rule (a negative number) to its weakest need.
        graph: dict[int, dict[int, float]] = defaultdict(dict)
        for rule, capacity in room.items():
            weakest = max(self._needs[rule], key=lambda x: rank.get(x, FAR))
            graph[~rule][weakest] = capacity
            for literal in self._makes[rule]:
                graph[literal][~rule] = FAR
        rows: dict[bytes, Row] = {}
        for _ in range(min(len(self._goal), 1 + MOST_EDGES // (1 + len(room)))):
            if len(rows) >= MOST_CUTS:
                break
            goal = next(self._turns)
            for literals in islice(_thin_cuts(graph, goal, self._start), MOST_NESTED):
                zone = np.zeros(self._start + 1, bool)
                zone[literals] = True
                row = self._row(zone)
                if counts[row.plus].sum() < 1 - TOLERANCE:
                    rows[row.plus.tobytes()] = row
        return list(rows.values())

    def _order_of_reaching(self, room: dict[int, float]) -> dict[int, int]:
        """Literals with more runs behind them come first."""
        missing = {rule: len(self._needs[rule]) for rule in room}
        waiting = defaultdict(list)
        for rule in room:
            for literal in self._needs[rule]:
                waiting[literal].append(rule)
        rank: dict[int, int] = {}
        supply: dict[int, float] = defaultdict(float)
        queue = [(-1.0, 0, self._start)]
        while queue:
            literal = heappop(queue)[2]
            if literal in rank:
                continue
            rank[literal] = len(rank)
            for rule in waiting[literal]:
                missing[rule] -= 1
                for made in () if missing[rule] else self._makes[rule]:
                    supply[made] += room[rule]
                    heappush(queue, (-min(1.0, supply[made]), len(rank), made))
        return rank

    def _row(self, zone: Flags) -> Row:
        enters = np.zeros(len(self._owner), bool)
        enters[self._make_rule[zone[self._make]]] = True
        enters[self._need_rule[zone[self._need]]] = False
        parts = np.unique(self._owner[enters])
        # The goal could be reached for free otherwise, and the row would be false.
        assert not zone[self._start] and self._parts not in parts
        literals = tuple(np.flatnonzero(zone[: self._plain]).tolist())
        return Row("landmarks", literals, parts, NONE, 1)


def _flatten(lists: list[list[int]]) -> tuple[NDArray[np.int64], ...]:
    """The items, the list of each, and where each list starts."""
    sizes = np.array([len(items) for items in lists], np.int64)
    items = np.fromiter(chain.from_iterable(lists), np.int64)
    return items, np.repeat(np.arange(len(lists)), sizes), np.cumsum(sizes) - sizes


def _thin_cuts(graph: dict[int, dict[int, float]], goal: int, start: int) -> Iterator[list[int]]:
    """The literals on the goal's side of cuts below one, each nested in the next."""
    left: dict[int, dict[int, float]] = {}  # the residual graph, copied as it is reached
    flow = 0.0
    while flow < 1 - TOLERANCE:
        parents, queue = {goal: goal}, [goal]
        for node in queue:
            if node not in left:
                left[node] = dict(graph.get(node, ()))
            for other, room in left[node].items():
                if room > 1e-9 and other not in parents:
                    parents[other] = node
                    queue.append(other)
            if start in parents:
                break
        if start not in parents:
            yield [node for node in queue if node >= 0]
            full = [(x, y) for x in queue for y in graph.get(x, ()) if y not in parents]
            if not full:
                return
            for node, other in full:
                left[node][other] = FAR
            continue
        path, node = [], start
        while node != goal:
            path.append((parents[node], node))
            node = parents[node]
        more = min(left[x][y] for x, y in path)
        for x, y in path:
            left[x][y] -= more
            back = left.setdefault(y, {})
            back[x] = back.get(x, 0.0) + more
        flow += more
