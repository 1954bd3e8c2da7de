"""Short routes by ruin and recreate, with 2-opt and the acceptance rule of simulated annealing.

Each round takes out some stops that are near each other, or a stretch of one route, and puts each
back where it costs least. That moves stretches within a route, and exchanges stops between agents.
"""

from math import log
from random import Random

from portfolio.tours.routing import Matrix, Routes, Routing, length

_MOST_REMOVED = 12
#: The weight of the mean route beside the longest. Shortening the others makes room in them.
_MEAN_WEIGHT = 0.5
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
        self.routes: Routes = [[] for _ in routing.kinds]  # the best so far
        self._recreate(self.routes, list(stops))
        self.length = routing.longest(self.routes)

    def offer(self, routes: Routes) -> None:
        if (longest := self._routing.longest(routes)) < self.length:
            self.routes, self.length = routes, longest

    def anneal(self, rounds: int) -> None:
        """Start from the best routes, and cool down over so many rounds."""
        current, cost = self.routes, self._cost(self.routes)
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

    def _cost(self, routes: Routes) -> float:
        lengths = list(map(length, self._matrices, routes))
        return max(lengths) + _MEAN_WEIGHT * sum(lengths) / len(lengths)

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
            longest, options = max(lengths), []
            for agent, route in enumerate(routes):
                matrix, into = self._matrices[agent], self._columns[agent][stop]
                out = matrix[stop]
                detours = [
                    into[i] + out[j] - matrix[i][j] for i, j in zip([0, *route], [*route, 0])
                ]
                detour = min(detours)
                cost = max(longest, lengths[agent] + detour) + _MEAN_WEIGHT * detour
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
