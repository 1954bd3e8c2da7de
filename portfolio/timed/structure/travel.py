"""Machines with travel times: a state variable, and the shortest paths between its values.

The values are called *places*, and the steps that change them *movers*. To keep the two kinds of
place apart, steps go by their `number` here.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from portfolio.timed.structure.holdings import Candidate, Holding
from portfolio.timed.structure.steps import Budget, Literals, Step, Steps

_WORK = 600_000  # arcs looked at

Arcs = dict[int, dict[int, int]]


class Traveller(NamedTuple):
    places: Literals
    arcs: Arcs
    movers: set[int]
    lock: Literals | None  # a machine that all movers hold, unless they hold the place itself


def travellers(
    steps: Steps, groups: list[Literals], machines: Mapping[Literals, Candidate]
) -> Iterator[Traveller]:
    for places in groups:
        if len(places) < 2 or len(places - steps.new) > 1:
            continue
        movers = {number for place in places for number in steps.makers(place)}
        locks = [
            lock
            for lock, machine in machines.items()
            if lock != places
            and all(x in machine.holders or _waits_for(steps.all[x], lock) for x in movers)
        ]
        lock = max(locks, key=lambda x: len(machines[x].holders), default=None)
        arcs: Arcs = defaultdict(dict)
        for number in movers:
            step = steps.all[number]
            origins = _origins(step, places, lock is not None)
            if origins is None:
                break
            (target,) = step.makes & places
            time = step.duration if lock or target in step.end.makes else 0
            for origin in origins:
                arcs[origin][target] = min(time, arcs[origin].get(target, time))
        else:
            yield Traveller(places, arcs, movers, lock)


def _waits_for(step: Step, lock: Literals) -> bool:
    return step.is_instant and not lock.isdisjoint(step.start.needs.literals)


def _origins(step: Step, places: Literals, is_locked: bool) -> Literals | None:
    """Where a mover may come from. None if two places could hold after it."""
    if len(step.start.makes & places) + len(step.end.makes & places) != 1:
        return None
    if step.is_instant or not is_locked:
        return step.start.takes & places or None
    origins = _asked(step, places) or places
    return origins if origins <= step.start.breaks | step.end.breaks | step.makes else None


def _asked(step: Step, places: Literals) -> Literals:
    """The places that must hold just before its start, if no other step moves then."""
    needs = step.opening if places.isdisjoint(step.start.makes) else step.start.needs
    return needs.literals & places


def visits(
    steps: Steps,
    traveller: Traveller,
    machines: Mapping[Literals, Candidate],
    owners: Mapping[int, int],
) -> tuple[dict[int, tuple[int, int]], list[Literals]]:
    """The places at the start and the end of those steps of operations that can never overlap, and
    the machines that this rests on. `owners` has the operation of each step."""
    places, _, movers, lock = traveller
    found = {}
    staying: dict[int, list[int]] = defaultdict(list)
    for number in owners:
        step = steps.all[number]
        if places.isdisjoint(step.opening.literals):
            continue
        asked = _asked(step, places)
        if lock:
            if number in machines[lock].holders and asked:
                found[number] = min(asked), min(step.makes & places or asked)
        elif number in movers:
            if step.is_instant or not places.isdisjoint(step.end.makes):
                found[number] = min(step.start.takes & places), min(step.makes & places)
        elif stays := (asked if step.is_instant else step.invariant.literals & places):
            staying[min(stays)].append(number)
    locks = [lock] if lock else []
    for place, numbers in staying.items():
        kept, needed = _exclusive(steps, numbers, machines, owners)
        found.update(dict.fromkeys(kept, (place, place)))
        locks += [x for x in needed if x not in locks]
    return found, locks


def _exclusive(
    steps: Steps,
    numbers: list[int],
    machines: Mapping[Literals, Candidate],
    owners: Mapping[int, int],
) -> tuple[list[int], list[Literals]]:
    """Steps that stay at one place may overlap. Keep those of one machine, or of one operation."""
    if len({owners[x] for x in numbers}) > 1:
        shares = Counter(
            {
                lock: len({owners[x] for x in numbers if x in machine.holders})
                for lock, machine in machines.items()
            }
        )
        for lock, count in shares.most_common(1):
            if count > 1:
                return [x for x in numbers if x in machines[lock].holders], [lock]
    longest = max(numbers, key=lambda x: steps.all[x].duration)
    return [x for x in numbers if owners[x] == owners[longest]], []


class Router:
    """Turns travellers into candidates, as long as its budget lasts."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._budget = Budget(_WORK)
        #: For each step, the longest way of its machines from their first place, and to their last.
        self.releases: dict[int, int] = defaultdict(int)
        self.tails: dict[int, int] = defaultdict(int)
        #: It stands for "never". Any time is safe, and this one is past the usual plans.
        self._far = 1 + sum(step.duration for step in steps.all.values())
        self._far += max((time // steps.unit for time, _ in steps.fixed), default=0)

    def candidate(
        self, traveller: Traveller, visited: Mapping[int, tuple[int, int]], locks: list[Literals]
    ) -> Candidate | None:
        steps, (places, arcs, _, lock) = self._steps, traveller
        used = sorted({place for pair in visited.values() for place in pair} | places - steps.new)
        if not self._budget.allows(len(used) * (len(places) + sum(map(len, arcs.values())))):
            return None
        order = used + sorted(places.difference(used))
        index = {place: number for number, place in enumerate(order)}
        times = []
        for origin in used:
            distances = _dijkstra(arcs, origin)
            times.append([distances.get(place, self._far) for place in order])
        holders = {x: Holding(1, index[one], index[other]) for x, (one, other) in visited.items()}
        homes = [index[place] for place in places & steps.goal.literals]
        starts = [index[place] for place in places - steps.new]
        for number, use in holders.items():
            self.releases[number] = max(
                [self.releases[number], *(times[x][use.enters] for x in starts)]
            )
            self.tails[number] = max([self.tails[number], *(times[use.leaves][x] for x in homes)])
        hint = "places", order, times, [sorted(x) for x in locks], int(lock is not None)
        travel = tuple(tuple(row[: len(used)]) for row in times)
        return Candidate(steps.shared_name(lock or places), 1, holders, hint, travel)


def _dijkstra(arcs: Arcs, origin: int) -> dict[int, int]:
    distances = {origin: 0}
    queue = [(0, origin)]
    while queue:
        distance, place = heappop(queue)
        if distance == distances[place]:
            for target, time in arcs.get(place, {}).items():
                if target not in distances or distance + time < distances[target]:
                    distances[target] = distance + time
                    heappush(queue, (distance + time, target))
    return distances
