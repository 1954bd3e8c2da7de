"""Short routes by ruin and recreate, with 2-opt and the acceptance rule of simulated annealing.

Each round takes out some stops that are near each other, or a stretch of one route, and puts each
back where it costs least. That moves stretches within a route, and exchanges stops between agents.
"""

from math import log
from random import Random

from portfolio.tours.routing import Matrix, Routes, Routing, length

_MOST_REMOVED = 16
#: The search lowers this norm of the routes' lengths. The longest alone would not show that it
#: helps to shorten one of two long routes, or to make room in a third.
_POWER = 16
#: At first, a typical step for the worse is this part of the time that one stop takes.
_HEAT = 0.5


class LocalSearch:
    def __init__(self, routing: Routing, seed: int = 0) -> None:
        self._routing, self._random = routing, Random(seed)
        self._matrices = [routing.matrices[kind] for kind in routing.kinds]
        columns = [[list(column) for column in zip(*matrix)] for matrix in routing.matrices]
        self._columns = [columns[kind] for kind in routing.kinds]
        stops = range(1, routing.stops + 1)
        self._near = {
            i: sorted(stops, key=lambda j: min(matrix[i][j] for matrix in routing.matrices))
            for i in stops
        }
        self._runs = 0
        self.routes = self._fresh()  # the best so far
        self.length = routing.longest(self.routes)

    def offer(self, routes: Routes) -> None:
        if (longest := self._routing.longest(routes)) < self.length:
            self.routes, self.length = routes, longest

    def anneal(self, rounds: int) -> None:
        """Cool down over so many rounds. Runs start by turns afresh, and from the best routes."""
        self._runs += 1
        current = self._fresh() if self._runs % 2 else self.routes
        cost = self._cost(current)
        for left in range(rounds, 0, -1):
            removed = self._ruin(current)
            routes = [[stop for stop in route if stop not in removed] for route in current]
            self._recreate(routes, removed)
            heat = _HEAT * self.length * len(routes) / self._routing.stops * left / rounds
            if (new := self._cost(routes)) <= cost - heat * log(1 - self._random.random()):
                if new != cost:
                    for matrix, route in zip(self._matrices, routes):
                        _two_opt(matrix, route)
                current, cost = routes, self._cost(routes)
                self.offer(routes)

    def _fresh(self) -> Routes:
        routes: Routes = [[] for _ in self._matrices]
        self._recreate(routes, list(self._near))
        return routes

    def _cost(self, routes: Routes) -> float:
        return float(sum(x**_POWER for x in map(length, self._matrices, routes)) ** (1 / _POWER))

    def _ruin(self, routes: Routes) -> list[int]:
        random, stops = self._random, self._routing.stops
        count, first = random.randint(1, min(stops, _MOST_REMOVED)), random.randint(1, stops)
        if random.random() < 0.5:
            return self._near[first][:count]
        route = next(route for route in routes if first in route)
        return route[route.index(first) :][:count]

    def _recreate(self, routes: Routes, stops: list[int]) -> None:
        self._random.shuffle(stops)
        lengths = list(map(length, self._matrices, routes))
        for stop in stops:
            options = []
            for agent, route in enumerate(routes):
                matrix, into = self._matrices[agent], self._columns[agent][stop]
                out = matrix[stop]
                detours = [
                    into[i] + out[j] - matrix[i][j] for i, j in zip([0, *route], [*route, 0])
                ]
                detour = min(detours)
                cost = max(lengths[agent] + detour, 0) ** _POWER - max(lengths[agent], 0) ** _POWER
                options.append((cost, agent, detours.index(detour), detour))
            _, agent, position, detour = min(options)
            routes[agent].insert(position, stop)
            lengths[agent] += detour


def _two_opt(matrix: Matrix, route: list[int]) -> None:
    """One pass, which reverses stretches where that shortens the route. Times may be asymmetric."""
    for first in range(len(route) - 1):
        before, head = matrix[route[first - 1] if first else 0], route[first]
        change, previous = -before[head], head  # but for the arcs at the stretch's far end
        for last, after in enumerate([*route[first + 2 :], 0], first + 1):
            stop = route[last]
            change += matrix[stop][previous] - matrix[previous][stop]
            if change + before[stop] + matrix[head][after] < matrix[stop][after]:
                route[first : last + 1] = route[first : last + 1][::-1]
                break
            previous = stop
