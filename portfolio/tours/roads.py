"""Shortest paths between an agent's places, by Dijkstra's algorithm."""

from collections import defaultdict
from heapq import heappop, heappush
from math import inf

from portfolio.tours.agents import Agent


class Roads:
    def __init__(self, agent: Agent, durations: dict[int, int]) -> None:
        """`durations` has the least one of each activity, in some common measure."""
        self.agent, self.durations = agent, durations
        self._leaving: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for number, (source, target) in agent.moves.items():
            self._leaving[source].append((target, durations[number], number))
        self._trees: dict[int, tuple[dict[int, int], dict[int, int]]] = {}

    def distances(self, source: int) -> dict[int, int]:
        """To the places that can be reached."""
        return self._tree(source)[0]

    def path(self, source: int, target: int) -> list[int]:
        """The moves to a place that can be reached."""
        last_moves, moves = self._tree(source)[1], []
        while target != source:
            moves.append(last_moves[target])
            target = self.agent.moves[moves[-1]][0]
        return moves[::-1]

    def _tree(self, source: int) -> tuple[dict[int, int], dict[int, int]]:
        if source not in self._trees:
            times, last_moves, queue = {source: 0}, {}, [(0, source)]
            while queue:
                time, place = heappop(queue)
                if time > times[place]:
                    continue
                for target, duration, number in self._leaving[place]:
                    if time + duration < times.get(target, inf):
                        times[target], last_moves[target] = time + duration, number
                        heappush(queue, (time + duration, target))
            self._trees[source] = times, last_moves
        return self._trees[source]
