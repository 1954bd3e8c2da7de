"""Find the stops of a timed task, and the fleets of agents that share them.

A *stop* is a landmark each of whose achievers needs some agent at some place.
trusted/verify/tours/relaxation.py says what that implies for every plan.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from portfolio.tours.agents import Agent, find_agents, find_locks, guess_groups, signed, taken_by
from portfolio.tours.landmarks import Landmark, find_landmarks
from portfolio.trusted.bits import lowest, members
from portfolio.trusted.timed_task import TimedTask

#: With fewer stops, the other members are as quick.
LEAST_STOPS = 3
#: Further stops are left out, which is a relaxation. Local search would be too slow for them.
MOST_STOPS = 150
#: The same, for the sum of the moves that shortest paths from all stops would look at.
_MOST_STEPS = 10_000_000


class Visit(NamedTuple):
    activity: int
    place: int
    stays: bool = False  # The agent is at the place for the activity's whole run.
    arrives: bool = False  # It is a move to the place from another.


class Stop(NamedTuple):
    landmark: int
    places: int  # a set of atoms
    visits: list[list[Visit]]  # for each agent of the fleet
    counted: bool = False  # The visits that stay overlap none of another counted stop.


class Fleet(NamedTuple):
    agents: list[Agent]
    locks: list[int | None]  # for each agent
    landmarks: list[Landmark]
    stops: list[Stop]


#: For each achiever and each agent, the places that it touches. A move's target is first.
Ties = dict[int, dict[int, tuple[int, ...]]]


def find_fleets(task: TimedTask) -> list[Fleet]:
    """No two of them share an agent or a stop."""
    groups = list(guess_groups(task))
    if not groups:
        return []
    locks = find_locks(task)
    agents = find_agents(task, groups, locks)
    if not agents:
        return []
    landmarks = find_landmarks(task, groups)
    owners = {place: index for index, agent in enumerate(agents) for place in members(agent.places)}
    ties = {
        index: tied
        for index, landmark in enumerate(landmarks)
        if (tied := _ties(task, agents, owners, landmark))
    }
    _keep_the_busiest(ties)
    fleets = []
    for own, indices in _components(ties):
        crew = [agents[agent] for agent in own]
        most = min(MOST_STOPS, _MOST_STEPS // sum(len(agent.moves) for agent in crew))
        indices = indices[:most]
        chosen = [_lock(task, agents[x], x, [ties[i] for i in indices], locks) for x in own]
        fleet = Fleet(crew, chosen, landmarks, [])
        stops = [_stop(task, fleet, index, _cover(ties[index])) for index in indices]
        fleet = fleet._replace(stops=_counted(task, fleet, [stop for stop in stops if stop]))
        if len(fleet.stops) >= LEAST_STOPS:
            fleets.append(fleet)
    return fleets


def narrowed(task: TimedTask, fleet: Fleet) -> Fleet:
    """The fleet without the stops that an agent can do at several places, if enough others remain.
    A route may enter such a stop at one place and leave it at another, which can cost the bound far
    more than the stop adds."""
    stops = [
        stop._replace(counted=False)
        for stop in fleet.stops
        if all(len({visit.place for visit in visits}) <= 1 for visits in stop.visits)
    ]
    if not LEAST_STOPS <= len(stops) < len(fleet.stops):
        return fleet
    return fleet._replace(stops=_counted(task, fleet, stops))


def _ties(
    task: TimedTask, agents: list[Agent], owners: dict[int, int], landmark: Landmark
) -> Ties | None:
    """None if some achiever needs no agent. An agent's own place is no stop for it."""
    excluded = {owners.get(literal) for literal in landmark.literals} | {None}
    ties: Ties = {}
    for number in landmark.achievers:
        activity = task.activities[number]
        ties[number] = {}
        for atom in members(activity.start.condition.true | activity.invariant.true):
            if owners.get(atom) not in excluded:
                move = agents[owners[atom]].moves.get(number)
                ties[number][owners[atom]] = move[::-1] if move else (atom,)
        if not ties[number]:
            return None
    return ties


def _keep_the_busiest(ties: dict[int, Ties]) -> None:
    """Where an achiever needs several agents, leave it the one that has the most stops."""
    load: Counter[int] = Counter()
    for tied in ties.values():
        load.update({agent for own in tied.values() for agent in own})
    for tied in ties.values():
        for number, own in tied.items():
            agent = max(own, key=load.__getitem__)
            tied[number] = {agent: own[agent]}


def _components(ties: dict[int, Ties]) -> list[tuple[list[int], list[int]]]:
    """The agents and the landmarks of each fleet."""
    found: list[tuple[set[int], list[int]]] = []
    for index, tied in ties.items():
        agents, indices = {agent for own in tied.values() for agent in own}, [index]
        for other in [other for other in found if other[0] & agents]:
            found.remove(other)
            agents |= other[0]
            indices += other[1]
        found.append((agents, indices))
    return [(sorted(agents), sorted(indices)) for agents, indices in found]


def _cover(tied: Ties) -> int:
    """Few places, of which each achiever touches one. They are chosen greedily."""
    left = [places for own in tied.values() for places in own.values()]
    cover = 0
    while left:
        place = Counter(x for places in left for x in places).most_common(1)[0][0]
        cover |= 1 << place
        left = [places for places in left if place not in places]
    return cover


def _lock(
    task: TimedTask, agent: Agent, index: int, ties: list[Ties], locks: frozenset[int]
) -> int | None:
    """The lock that most of the agent's visits hold, preferably one that also stops its moves."""
    held = Counter(
        literal
        for tied in ties
        for number, own in tied.items()
        if index in own
        for literal in taken_by(task.activities[number])
    )
    usable = locks.intersection(held) if agent.vanishes else agent.move_locks
    return max(sorted(usable), key=lambda x: (held[x], x in agent.move_locks), default=None)


def _stop(task: TimedTask, fleet: Fleet, landmark: int, places: int) -> Stop | None:
    visits: list[list[Visit]] = [[] for _ in fleet.agents]
    for number in fleet.landmarks[landmark].achievers:
        for agent, lock, own in zip(fleet.agents, fleet.locks, visits):
            if visit := _visit(task, agent, lock, number, places & agent.places):
                own.append(visit)
                break
        else:
            return None
    return Stop(landmark, places, visits)


def _visit(
    task: TimedTask, agent: Agent, lock: int | None, number: int, places: int
) -> Visit | None:
    if number in agent.moves:
        source, target = agent.moves[number]
        if places >> target & 1:
            return Visit(number, target, source == target, source != target)
        return Visit(number, source) if places >> source & 1 else None
    activity = task.activities[number]
    condition, throughout = activity.start.condition, activity.invariant.true & places
    if not (condition.true & places or throughout):
        return None
    holds = lock in taken_by(activity)
    if activity.end and throughout and (agent.vanishes or holds):
        return Visit(number, lowest(throughout), stays=True)
    is_idle = agent.vanishes or lock in signed(condition.true, condition.false)
    if condition.true & places and is_idle:
        return Visit(number, lowest(condition.true & places), holds and lock in agent.move_locks)
    return None


def _counted(task: TimedTask, fleet: Fleet, stops: list[Stop]) -> list[Stop]:
    """Count the time spent at as many stops as may be, the longest first."""

    def services(stop: Stop) -> list[tuple[int, Visit]]:
        return [(agent, x) for agent, own in enumerate(stop.visits) for x in own if x.stays]

    def is_alone(agent: int, number: int) -> bool:
        holds = fleet.locks[agent] in taken_by(task.activities[number])
        return holds or number in fleet.agents[agent].moves

    lengths = [
        min(task.activities[x.activity].shortest if x.stays else 0 for x in visits)
        for visits in ([x for own in stop.visits for x in own] for stop in stops)
    ]
    at: dict[int, list[int]] = defaultdict(list)  # the counted activities at each place
    stops = list(stops)
    for index in sorted(range(len(stops)), key=lambda index: -lengths[index]):
        own = services(stops[index])
        if own and all(
            other != visit.activity and is_alone(agent, other) and is_alone(agent, visit.activity)
            for agent, visit in own
            for other in at[visit.place]
        ):
            stops[index] = stops[index]._replace(counted=True)
            for _, visit in own:
                at[visit.place].append(visit.activity)
    return stops
