"""Branch and cut on the subtour-elimination linear program (Dantzig, Fulkerson and Johnson).

trusted/verify/tours/duals.py states the program and the form of the proof. With several agents of
one kind it bounds their mean length. No bound rests on floating point: each is worked out again
from the dual solution in whole numbers.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from portfolio.tours.routing import Bound, Routes, Routing

#: Multipliers are rounded to whole numbers after they are multiplied by this.
_PRECISION = 1 << 40
#: The solver sees the best known length as this number, whatever the unit of time.
_SCALE = 1000.0
_TOLERANCE = 1e-6
#: A cut that is violated by less is not worth its row.
_VIOLATION = 1e-3
#: So many of the most fractional branches are tried at a node, and the best is kept.
_TRIED_BRANCHES = 4

Arcs = NDArray[np.intp]
Flow = NDArray[np.float64]  # for each kind, tail and head
Path = tuple[int, ...]  # the rows of the branches above a node


class _Row(NamedTuple):
    """`sign` times the sum of the arcs is at least 1 if the sign is positive, and else 0."""

    arcs: Arcs
    sign: int
    stops: list[int]  # if it is a cut


class _Node:
    def __init__(self, path: Path, length: int, dual: list[Any], flow: Flow | None) -> None:
        self.path, self.length, self.dual, self.flow = path, length, dual, flow
        self.branch: list[int] | None = None
        self.children: list[_Node] = []


class BranchAndCut:
    def __init__(self, routing: Routing, limit: int) -> None:
        """`limit` is the length of some routes."""
        self._routing = routing
        self._program = _Program(routing, limit)
        self._root = self._program.solve((), limit)
        self._ties = count()
        self._open = [(self._root.length, next(self._ties), self._root)]

    @property
    def length(self) -> int:
        return self._open[0][0]

    @property
    def work(self) -> int:
        """The entries of the program, summed over the times that it was solved."""
        return self._program.work

    def step(self, limit: int) -> Routes | bool:
        """Split the leaf with the least bound. If it has no fraction to split on, the bound can
        rise no more, and the result is its routes if it has any, or else False."""
        node = self._open[0][2]
        if node.flow is None:
            return False
        options = []
        for arcs in _branches(node.flow)[:_TRIED_BRANCHES]:
            rows = self._program.branch_rows(arcs)
            children = [self._program.solve((*node.path, row), limit, node) for row in rows]
            gains = [min(child.length, limit) - node.length + 1 for child in children]
            options.append((gains[0] * gains[1], arcs, children))
            if max(child.length for child in children) >= limit:
                break
        if not options:
            return self._routes(node.flow)
        _, node.branch, node.children = max(options, key=lambda option: option[0])
        node.flow = None
        heappop(self._open)
        for child in node.children:
            heappush(self._open, (child.length, next(self._ties), child))
        return True

    def bound(self) -> Bound:
        tree: list[list[int] | None] = []
        duals, waiting = [], [self._root]
        while waiting:
            node = waiting.pop()
            if node.length >= self.length:
                tree.append(None)
                duals.append(node.dual)
            else:
                tree.append(node.branch)
                waiting += node.children[::-1]
        fields = {"tree": tree, "duals": duals}
        return Bound(self.length, range(1, self._routing.stops + 1), fields)

    def _routes(self, flow: Flow) -> Routes | bool:
        left, routes = np.rint(flow), []
        for kind in self._routing.kinds:
            route = [0]
            while len(route) == 1 or route[-1]:
                head = int(np.argmax(left[kind, route[-1]]))
                left[kind, route[-1], head] -= 1
                route.append(head)
            routes.append(route[1:-1])
        visited = sorted(stop for route in routes for stop in route)
        return routes if visited == list(range(1, self._routing.stops + 1)) else False


class _Program:
    """Its columns are the arcs, the longest route's length, and a costly slack in all cuts and
    branches, which keeps it feasible. The rows of branches stay, and bind only below their node."""

    def __init__(self, routing: Routing, limit: int) -> None:
        kinds, nodes = len(routing.matrices), routing.stops + 1
        self._counts = [routing.kinds.count(kind) for kind in range(kinds)]
        self._entries = np.array(routing.matrices, object)
        self._arcs = np.arange(kinds * nodes * nodes).reshape(kinds, nodes, nodes)
        self._most = np.array([1 - np.eye(nodes, dtype=int)] * kinds)
        self._most[:, 0, 0] = self._counts
        self._unit = limit / _SCALE
        self._rows: list[_Row] = []  # after the first, which are in every program
        self._known: dict[tuple[int, ...], list[int]] = {}  # the rows of each branch
        self._path: Path = ()
        self.work = 0
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("solver", "simplex")
        highs.setOptionValue("presolve", "off")
        size = self._arcs.size
        highs.addVars(size + 2, np.zeros(size + 2), np.append(self._most, [np.inf, np.inf]))
        highs.changeColCost(size, 1.0)
        highs.changeColCost(size + 1, 100 * _SCALE)
        # Smaller entries only weaken the program. These keep FAR from spoiling its numbers.
        costs = np.minimum(np.array(routing.matrices, float) / self._unit, 100 * _SCALE)
        for arcs, own, agents in zip(self._arcs, costs, self._counts):
            self._add(np.append(arcs, size), np.append(-own, agents), 0, np.inf)
        for stop in range(1, nodes):
            self._add(self._arcs[:, :, stop].ravel(), np.ones(kinds * nodes), 1, 1)
        for arcs, agents in zip(self._arcs, self._counts):
            self._add(arcs[0], np.ones(nodes), agents, agents)
            for stop in range(1, nodes):
                both = np.append(np.delete(arcs[stop], stop), np.delete(arcs[:, stop], stop))
                self._add(both, np.repeat([1.0, -1.0], nodes - 1), 0, 0)
        self._first = highs.getNumRow()

    def branch_rows(self, arcs: list[int]) -> list[int]:
        """The row by which none of the arcs is used, and that by which one is."""
        if tuple(arcs) not in self._known:
            rows = [self._add_row(_Row(np.array(arcs), sign, []), -np.inf) for sign in (-1, 1)]
            self._known[tuple(arcs)] = rows
        return self._known[tuple(arcs)]

    def solve(self, path: Path, limit: int, parent: _Node | None = None) -> _Node:
        """Add cuts until none is violated, or the bound reaches the limit."""
        highs = self._highs
        for row in self._path:
            highs.changeRowBounds(self._first + row, -np.inf, np.inf)
        for row in path:
            highs.changeRowBounds(self._first + row, max(self._rows[row].sign, 0), np.inf)
        self._path = path
        while True:
            highs.run()
            self.work += highs.getNumNz()
            solution = highs.getSolution()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return self._node(path, np.zeros(highs.getNumRow()), None, parent)
            flow = np.array(solution.col_value[:-2]).reshape(self._arcs.shape)
            is_cut_off = highs.getObjectiveValue() * self._unit > limit
            known = [row.stops for row in self._rows]
            cuts = [] if is_cut_off else [cut for cut in _violated(flow) if cut not in known]
            if not cuts:
                return self._node(path, np.array(solution.row_dual), flow, parent)
            for stops in cuts:
                inside = np.isin(np.arange(flow.shape[1]), stops)
                self._add_row(_Row(self._arcs[:, np.outer(~inside, inside)].ravel(), 1, stops), 1)

    def _node(self, path: Path, duals: Flow, flow: Flow | None, parent: _Node | None) -> _Node:
        kinds, nodes, _ = self._arcs.shape
        weights = [max(round(dual * _PRECISION), 0) for dual in duals[:kinds].tolist()]
        rest = [round(dual * self._unit * _PRECISION) for dual in duals[kinds:].tolist()]
        entering = np.array([0, *rest[: nodes - 1]], object)
        leaving = np.array(rest[nodes - 1 : self._first - kinds], object).reshape(kinds, nodes)
        further = [max(multiplier, 0) for multiplier in rest[self._first - kinds :]]
        cuts = [index for index, row in enumerate(self._rows) if row.stops and further[index]]
        returning = leaving.copy()
        returning[:, 0] = 0
        reduced = self._entries * np.array(weights, object)[:, None, None]
        reduced = (reduced - leaving[:, :, None] + (returning - entering)[:, None, :]).ravel()
        total = entering.sum() + (leaving[:, 0] * self._counts).sum()
        for index in *cuts, *path:
            arcs, sign, _ = self._rows[index]
            reduced[arcs] -= sign * further[index]
            total += further[index] if sign > 0 else 0
        negative = reduced < 0
        total += (reduced[negative] * self._most.ravel()[negative].astype(object)).sum()
        if weight := sum(weight * agents for weight, agents in zip(weights, self._counts)):
            length = -(-total // weight)
        else:
            length, weights = 0, [1] * kinds  # The solver has failed. No length is negative.
            entering, leaving, cuts, further = entering * 0, leaving * 0, [], [0] * len(further)
        if parent and length < parent.length:
            return _Node(path, parent.length, [*parent.dual[:-1], [*parent.dual[-1], 0]], flow)
        dual = [weights, entering[1:].tolist(), leaving.tolist()]
        dual += [[self._rows[x].stops, further[x]] for x in cuts], [further[x] for x in path]
        return _Node(path, length, dual, flow)

    def _add_row(self, row: _Row, least: float) -> int:
        values = np.append(np.full(len(row.arcs), float(row.sign)), 1.0)
        self._add(np.append(row.arcs, self._arcs.size + 1), values, least, np.inf)
        self._rows.append(row)
        return len(self._rows) - 1

    def _add(self, columns: Arcs, values: Flow, least: float, most: float) -> None:
        self._highs.addRow(least, most, len(columns), columns.astype(np.int32), values)


def _branches(flow: Flow) -> list[list[int]]:
    """Sets of arcs that are used between 0 and 1 times, the nearest to a half first.

    The choice of a stop's kind of agent comes first. An edge in both directions comes next, since a
    single arc can often be avoided by turning part of the route around.
    """
    arcs = np.arange(flow.size).reshape(flow.shape)
    total = flow.sum(axis=0)

    def fractional(values: Flow) -> list[tuple[int, ...]]:
        distance = np.abs(values - 0.5)
        found = np.argwhere(distance < 0.5 - _TOLERANCE).tolist()
        return sorted(map(tuple, found), key=distance.__getitem__)

    entered = flow.sum(axis=1)
    entered[:, 0] = 0
    if choices := fractional(entered):
        return [arcs[kind, :, stop].tolist() for kind, stop in choices]
    if edges := fractional(np.triu(total + total.T, 1)):
        return [arcs[:, [i, j], [j, i]].ravel().tolist() for i, j in edges]
    return [[int(arcs[arc])] for arc in fractional(flow)]


def _violated(flow: Flow) -> Iterator[list[int]]:
    """Sets of stops that the flow enters less than once: the cuts of the phases of Stoer and
    Wagner's minimum-cut algorithm. A flow leaves a set as often as it enters it."""
    total = flow.sum(axis=0)
    total = total + total.T
    np.fill_diagonal(total, 0)
    edges: dict[int, dict[int, float]] = {node: {} for node in range(len(total))}
    for i, j in np.argwhere(total > _TOLERANCE).tolist():
        edges[i][j] = float(total[i, j])
    merged = {node: [node] for node in edges}
    while len(edges) > 1:
        ties = dict.fromkeys(edges, 0.0)  # Node 0 is first in each phase, so it is never last.
        previous = last = 0
        while ties:
            previous, last = last, max(ties, key=ties.__getitem__)
            cut = ties.pop(last)
            for other, weight in edges[last].items():
                if other in ties:
                    ties[other] += weight
        if cut < 2 - _VIOLATION:
            yield sorted(merged[last])
        merged[previous] += merged.pop(last)
        for other, weight in edges.pop(last).items():
            del edges[other][last]
            if other != previous:
                joined = edges[previous].get(other, 0.0) + weight
                edges[previous][other] = edges[other][previous] = joined
