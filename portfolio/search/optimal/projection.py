"""The task as seen through a pattern: some of its variables."""

from itertools import accumulate
from math import prod
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portfolio.search.optimal.databases import DEAD
from portfolio.search.optimal.distances import IMPOSSIBLE, Graph, Labels, explore, measure
from portfolio.search.optimal.variables import ANY, Numbers, Variables
from portfolio.trusted.compiled import compiled

Table = NDArray[np.uint8]
_CALLS = 60_000  # the effort that stands for NumPy's overhead on a projection


class TooLarge(Exception):
    pass


def _view(array: NDArray[Any]) -> Any:
    return (array.reshape(-1) if array.size else np.zeros(1, array.dtype)).data


class Projection:
    """Actions that look alike in it share a label. The first variable varies fastest."""

    def __init__(self, variables: Variables, pattern: tuple[int, ...], room: int) -> None:
        """Raises `TooLarge` if it has more than `room` edges."""
        self.pattern = pattern
        sizes = [variables.sizes[variable] for variable in pattern]
        self.size = prod(sizes)
        self.strides = list(accumulate(sizes[:-1], mul, initial=1))
        self.start = int(variables.init[list(pattern)] @ np.array(self.strides))
        post = variables.post[list(pattern)]
        actions = np.flatnonzero((post != ANY).any(axis=0))
        pre, post = variables.pre[list(pattern)][:, actions], post[:, actions]
        # Labels are sorted by the value that they need of their largest variable.
        offsets = np.array([0, *accumulate(sizes)])
        keys = np.full(len(actions), offsets[-1])
        for place in np.argsort(sizes):
            keys = np.where(pre[place] != ANY, offsets[place] + pre[place], keys)
        order = np.lexsort((*pre, *post, keys))
        both = np.concatenate((pre, post))[:, order]
        fresh = np.ones(len(actions), np.bool_)
        fresh[1:] = (both[:, 1:] != both[:, :-1]).any(axis=0)
        self._actions, self._firsts = actions[order], np.flatnonzero(fresh)
        self._labels = np.cumsum(fresh) - 1
        chosen = order[self._firsts]
        widths = np.array([(size - 1).bit_length() for size in sizes])
        shifts = np.cumsum(widths) - widths
        needs = pre[:, chosen].T.astype(np.int64)
        labels = Labels(
            len(pattern),
            _view(np.array(sizes)),
            _view(shifts),
            _view(np.searchsorted(keys[chosen], np.arange(offsets[-1] + 2))),
            _view((needs != ANY) @ ((1 << widths) - 1 << shifts)),
            _view(np.maximum(needs, 0) @ (1 << shifts)),
            _view(np.ascontiguousarray(post[:, chosen].T, np.int32)),
        )
        edges = np.empty(3 * room + 3, np.int32)
        reached = variables.clashing(pattern).astype(np.uint8) * np.uint8(IMPOSSIBLE)
        last = np.zeros(self.size, np.int32)
        graph = Graph(self.size, _view(reached), _view(last), _view(edges))
        work = np.empty(self.size + len(pattern), np.int32)
        self.edges = compiled(explore)(labels, graph, self.start, room, _view(work))
        if self.edges < 0:
            raise TooLarge
        self._graph = graph._replace(edges=_view(edges[: 3 * self.edges + 3].copy()))
        self._goals = np.full(sizes[::-1], DEAD, np.uint8)
        self._goals[tuple(variables.goal.get(v, slice(None)) for v in reversed(pattern))] = 0
        #: Of `distances`. Making the projection takes about three times as much.
        self.effort = _CALLS // 3 + 5 * self.edges + 2 * self.size + 8 * len(actions)

    def distances(self, costs: Numbers) -> tuple[Table, Numbers]:
        """The table under these costs of the actions, and the costs that it leaves unused."""
        table, needed, _ = self._measure(costs)
        left = costs.copy()
        left[self._actions] -= needed[self._labels]
        return table, left

    def plan(self, costs: Numbers) -> list[Numbers]:
        """A cheapest way to the goal, as the actions that would do for each edge."""
        _, _, work = self._measure(costs)
        ends = [*self._firsts[1:], len(self._actions)]
        state, plan = self.start, []
        while (label := work[2 * state]) >= 0:
            actions = self._actions[self._firsts[label] : ends[label]]
            plan.append(actions[costs[actions] == costs[actions].min()])
            state = work[2 * state + 1]
        return plan

    def _measure(self, costs: Numbers) -> tuple[Table, NDArray[np.int32], NDArray[np.int32]]:
        least = np.minimum.reduceat(costs[self._actions], self._firsts).astype(np.int32)
        table, needed = self._goals.flatten(), np.zeros_like(least)
        work = np.empty(4 * self.size + 1, np.int32)
        compiled(measure)(self._graph, _view(least), _view(table), _view(needed), _view(work))
        return table, needed, work


KERNELS = explore, measure
