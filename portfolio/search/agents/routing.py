"""Cooperative A* (Silver, 2005): each agent searches its graph in time, around a reservation table.

In a step, an agent *takes* the shared atoms that it holds before it and those that its action
changes or locks, and it *reads* those that its action needs. An atom that one agent takes, no other
may take or read. So the actions of a step are applicable, and none interferes with another.
"""

from collections import defaultdict
from collections.abc import Iterable
from heapq import heappop, heappush
from random import Random
from typing import NamedTuple

from portfolio.search.agents.graph import Graph
from portfolio.trusted.bits import lowest
from portfolio.trusted.literals import node_of
from portfolio.trusted.task import Task

#: For each step up to the agent's last action: its node before it, and its action unless it waits.
Route = list[tuple[int, int | None]]


class _Visit(NamedTuple):
    node: int
    arrivals: int  # a set of times
    actions: int  # how many have led to it
    parent: "_Visit | None"
    action: int | None


class _Reservations:
    """For each shared atom, sets of steps as bits."""

    def __init__(self) -> None:
        self.taken: dict[int, int] = defaultdict(int)
        self.used: dict[int, int] = defaultdict(int)  # taken or read

    def closed(self, takes: Iterable[int], reads: Iterable[int] = ()) -> int:
        """The steps in which an agent cannot do this."""
        steps = 0
        for atom in takes:
            steps |= self.used[atom]
        for atom in reads:
            steps |= self.taken[atom]
        return steps

    def reserve(self, steps: int, takes: Iterable[int], reads: Iterable[int] = ()) -> None:
        for atom in takes:
            self.taken[atom] |= steps
            self.used[atom] |= steps
        for atom in reads:
            self.used[atom] |= steps

    def release(self, steps: int, takes: Iterable[int]) -> None:
        for atom in takes:
            self.taken[atom] &= ~steps
            self.used[atom] &= ~steps


class Router:
    def __init__(self, task: Task, shared: set[int], graphs: list[Graph], random: Random) -> None:
        self._task, self._shared, self._random = task, shared, random
        self._order = sorted(graphs, key=lambda graph: -graph.distances[0])
        self._uses: dict[int, tuple[list[int], list[int]]] = {}
        #: It can find no plan of fewer steps.
        self.least_horizon = self._order[0].distances[0]
        #: The expansions so far.
        self.spent = 0

    def attempt(self, horizon: int) -> list[list[int]] | None:
        """Route the agents in the present order. One that fails moves to the front of it."""
        table = _Reservations()
        for graph in self._order:  # Of an agent that has no route yet, only the start is known.
            table.reserve(1, graph.held[0])
        steps: list[list[int]] = [[] for _ in range(horizon)]
        for place, graph in enumerate(self._order):
            table.release(1, graph.held[0])
            found = self._route(graph, table, horizon)
            if found is None:
                self._order.insert(0, self._order.pop(place))
                return None
            route, goal = found
            for time, (node, number) in enumerate(route):
                table.reserve(1 << time, graph.held[node])
                if number is not None:
                    table.reserve(1 << time, *self._uses_of(number))
                    steps[time].append(number)
            table.reserve(_before(horizon) & ~_before(len(route)), graph.held[goal])
        return [step for step in steps if step]

    def shuffle(self) -> None:
        self._random.shuffle(self._order)

    def _uses_of(self, number: int) -> tuple[list[int], list[int]]:
        """The shared atoms that an action takes, and those that it reads."""
        if number not in self._uses:
            action, shared = self._task.actions[number], self._shared
            takes = shared.intersection(action.add + action.delete + action.lock)
            reads = shared.intersection(map(node_of, action.pre)) - takes
            self._uses[number] = list(takes), list(reads)
        return self._uses[number]

    def _route(self, graph: Graph, table: _Reservations, horizon: int) -> tuple[Route, int] | None:
        """A route of the fewest actions to a goal node in which the agent can stay, and that node.

        Waiting is free, so the search takes all the times at which it can be in a node together.
        """
        distances, chance = graph.distances, self._random.random
        seen: dict[int, int] = defaultdict(int)  # for each node, a set of times
        queue = [(0, 0, 0.0, _Visit(0, 1, 0, None, None))] if distances[0] <= horizon else []
        while queue:
            visit = heappop(queue)[-1]
            node = visit.node
            if not visit.arrivals & ~seen[node]:
                continue
            self.spent += 1
            closed = table.closed(graph.held[node])
            open_steps = _before(horizon - distances[node]) & ~closed
            times = _waiting(visit.arrivals, open_steps) & ~seen[node]
            seen[node] |= times
            if not distances[node] and (final := times & ~_before(closed.bit_length())):
                return _traced(visit, lowest(final)), node
            for number, target in graph.edges[node]:
                left = distances[target]
                steps = times & ~closed & _before(horizon - left) & ~(seen[target] >> 1)
                if steps and (steps := steps & ~table.closed(*self._uses_of(number))):
                    after = _Visit(target, steps << 1, visit.actions + 1, visit, number)
                    heappush(queue, (after.actions + left, left, chance(), after))
        return None


def _before(time: int) -> int:
    return (1 << time) - 1 if time > 0 else 0


def _waiting(times: int, open_steps: int) -> int:
    """The times that waiting leads to. The sum carries each one through its run of open steps."""
    return times | (open_steps + (times & open_steps)) ^ open_steps


def _traced(last: _Visit, time: int) -> Route:
    route: Route = []
    visit: _Visit | None = last
    while visit:
        arrival = (visit.arrivals & _before(time + 1)).bit_length() - 1
        route += [(visit.node, None)] * (time - arrival)
        if visit.parent:
            route.append((visit.parent.node, visit.action))
        visit, time = visit.parent, arrival - 1
    return route[::-1]
