"""The routing problem that a fleet must solve in every plan, and the proof that it must."""

from fractions import Fraction
from math import gcd, lcm
from typing import Any

from portfolio.tours.fleets import Fleet, Stop, Visit
from portfolio.tours.roads import Roads
from portfolio.tours.routing import FAR, Bound, Matrix, Routing
from portfolio.trusted.bits import members
from portfolio.trusted.timed_task import TimedTask

Row = list[int | None]  # with None for what an agent cannot do


class Relaxation:
    def __init__(self, task: TimedTask, fleet: Fleet) -> None:
        self.fleet = fleet
        numbers = {number for agent in fleet.agents for number in agent.moves}
        numbers.update(x for stop in fleet.stops for x in fleet.landmarks[stop.landmark].achievers)
        shortest = {number: task.activities[number].shortest for number in numbers}
        #: The roads measure time in parts, of which so many make 1.
        self.parts = lcm(*(time.denominator for time in shortest.values()))
        durations = {x: t.numerator * self.parts // t.denominator for x, t in shortest.items()}
        self.roads = [Roads(agent, durations) for agent in fleet.agents]
        exact = [_rows(roads, fleet.stops, index) for index, roads in enumerate(self.roads)]
        entries = [entry for rows in exact for row in rows for entry in row if entry]
        # The common measure loses nothing. If a route might then reach FAR, times are rounded down.
        greatest = max(entries, default=0) * (len(fleet.stops) + 1)
        measure = max(gcd(*entries), greatest // FAR + 1)
        self.unit = Fraction(measure, self.parts)
        matrices: list[Matrix] = []
        kinds = []
        for rows in exact:
            matrix = [[FAR if entry is None else entry // measure for entry in row] for row in rows]
            if matrix not in matrices:
                matrices.append(matrix)
            kinds.append(matrices.index(matrix))
        self.routing = Routing(matrices, kinds)

    def proof(self, bound: Bound) -> dict[str, Any]:
        """The fields of a proof of the kind "tours"."""
        agents, locks, landmarks, stops = self.fleet
        stops = [stops[stop - 1] for stop in bound.stops]
        return {
            "agents": [
                [members(agent.places), lock, kind]
                for agent, lock, kind in zip(agents, locks, self.routing.kinds)
            ],
            "landmarks": [
                [sorted(landmark.literals), landmark.parent]
                for landmark in landmarks[: max(stop.landmark for stop in stops) + 1]
            ],
            "stops": [[stop.landmark, members(stop.places), int(stop.counted)] for stop in stops],
            "unit": str(self.unit),
            "times": self.routing.among(bound.stops).matrices,
            "length": bound.length,
            **bound.fields,
        }


def _rows(roads: Roads, stops: list[Stop], index: int) -> list[Row]:
    """The matrix of the fleet's agent with this index."""
    agent, durations = roads.agent, roads.durations

    def service(stop: Stop, visit: Visit) -> int:
        return durations[visit.activity] if stop.counted and visit.stays else 0

    def least(sources: list[int], ways: set[tuple[int, int]]) -> int | None:
        """Each way is a place to go to, and a time that follows."""
        times = [
            distances[place] + time
            for distances in map(roads.distances, sources)
            for place, time in ways
            if place in distances
        ]
        return min(times, default=None)

    def remaining(sources: list[int], tail: int) -> int | None:
        home = 0 if agent.depot is None else least(sources, {(agent.depot, 0)})
        return None if home is None else max(home, tail)

    ways = [{(x.place, service(stop, x)) for x in stop.visits[index]} for stop in stops]
    rows = [[remaining([agent.start], 0)]]
    for stop in stops:
        visits = stop.visits[index]
        first_ways = {
            (agent.moves[x.activity][0], durations[x.activity])
            if x.arrives
            else (x.place, service(stop, x))
            for x in visits
        }
        rows[0].append(least([agent.start], first_ways))
        places = list({visit.place for visit in visits})
        tails = [0 if x.arrives else durations[x.activity] - service(stop, x) for x in visits]
        last = remaining(places, min(tails)) if visits else None
        rows.append([last, *(least(places, other) for other in ways)])
    return rows
