"""Every plan gives each agent a route, and ends no sooner than any of them.

A *stop* is a landmark each of whose achievers is a visit of some agent to one of the stop's places.
Take a plan, and in it one occurrence of an achiever for each stop. That gives the stop to an agent,
and a *moment* at which the agent is at the place: the visit's end if it arrives or is a *service*,
and otherwise its start. A service is a visit that stays, to a stop that is *counted*. An agent's
route has its stops in the order of their moments.

The moves by which the agent comes from one stop's place to the next lie between their moments. They
overlap neither each other nor a service, during which the position stays. Two services overlap only
at one place, and `_check_services` rules that out. So each moment is at least the sum of the travel
and the services up to it. After each moment the visit must still end, and the agent must still
reach its depot, if the goal names one.

A matrix of times says this in whole units. Index 0 is the agent's start in a row and the plan's end
in a column, and the stops follow. A route's *length* is the greatest, over its stops `j`, of the
sum of the entries from 0 to `j`, plus the entry `[j][0]`. That of an empty route is `[0][0]`.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from math import inf
from typing import NamedTuple

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.tours.agent import Agent, Visit

Time = Fraction | int | float  # The only float is infinity.
Visits = dict[int, Visit]  # of one agent to one stop, by the activity's number


class Stop(NamedTuple):
    achievers: set[int]
    places: int  # a set of atoms
    counted: bool


def check_times(
    task: TimedTask,
    agents: list[Agent],
    stops: list[Stop],
    matrices: list[list[list[int]]],
    unit: Fraction,
) -> None:
    """No entry of an agent's matrix is more than the task implies."""
    visits: list[list[Visits]] = [[{} for _ in stops] for _ in agents]
    for index, stop in enumerate(stops):
        for number in stop.achievers:
            for agent, own in zip(agents, visits):
                if visit := agent.visit(number, stop.places):
                    own[index][number] = visit
                    break
            else:
                require(False, f"{task.activities[number].name} needs no agent at its stop")
    for agent, own, matrix in zip(agents, visits, matrices):
        _check_services(task, agent, [x for x, stop in zip(own, stops) if stop.counted])
        for stated, implied in zip(matrix, _rows(task, agent, stops, own)):
            is_sound = all(entry * unit <= time for entry, time in zip(stated, implied))
            require(is_sound, "it states a longer time between two stops than the task implies")


def _check_services(task: TimedTask, agent: Agent, counted: list[Visits]) -> None:
    """Where two stops have services at one place, those are different activities, and each holds
    the lock or is a move."""
    at: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for index, visits in enumerate(counted):
        for number, visit in visits.items():
            if visit.stays:
                at[visit.place].append((index, number))
    for services in at.values():
        if len({index for index, _ in services}) > 1:
            numbers = [number for _, number in services]
            require(len(set(numbers)) == len(numbers), "one action may serve two counted stops")
            for number in numbers:
                activity = task.activities[number]
                is_alone = number in agent.moves or agent.is_locked_by(activity)
                require(is_alone, f"{activity.name} may overlap another service")


def _rows(
    task: TimedTask, agent: Agent, stops: list[Stop], visits: list[Visits]
) -> Iterator[list[Time]]:
    # For each stop and each of its places, the least service and the least time after the moment.
    services: list[dict[int, Time]] = [{} for _ in stops]
    tails: list[Time] = [inf] * len(stops)
    from_start = agent.distances({agent.start})
    firsts: list[Time] = [inf] * len(stops)
    for index, stop in enumerate(stops):
        for number, (place, stays, arrives) in visits[index].items():
            duration: Number = task.activities[number].shortest
            service = duration if stays and stop.counted else 0
            services[index][place] = min(services[index].get(place, inf), service)
            tails[index] = min(tails[index], 0 if arrives else duration - service)
            # An arrival takes its move, even if the agent starts at that place.
            before, rest = (agent.moves[number][0], duration) if arrives else (place, service)
            if before in from_start:
                firsts[index] = min(firsts[index], from_start[before] + rest)

    def to_depot(distances: dict[int, Fraction]) -> Time:
        return 0 if agent.depot is None else distances.get(agent.depot, inf)

    yield [to_depot(from_start), *firsts]
    for own, tail in zip(services, tails):
        distances = agent.distances(set(own))
        row = [max(tail, to_depot(distances))]
        for other in services:
            times = (distances[place] + time for place, time in other.items() if place in distances)
            row.append(min(times, default=inf))
        yield row
