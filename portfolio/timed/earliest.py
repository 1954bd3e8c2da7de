"""Bounds that take no search: the earliest time of each atom when nothing is ever deleted, and the
work that must be done on a resource which one action holds at a time."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from portfolio.trusted.bits import members
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import NEVER, TimedTask


class Earliest(NamedTuple):
    bound: "Number | None"  # None if no plan exists
    times: list["Number | None"]  # of each atom
    landmarks: list[int]  # atoms that an action must add; the goals come first
    resource: int | None = None
    load: tuple[int, ...] = ()  # landmarks whose actions take turns on it


def earliest(task: TimedTask) -> Earliest:
    times, starts, ends = _times(task)
    adders: dict[int, list[int]] = defaultdict(list)
    for place, activity in enumerate(task.activities):
        for atom in members(activity.start.may_add | activity.events[-1].may_add):
            adders[atom].append(place)
    landmarks = list(_landmarks(task, adders))
    finishes = [[ends[x] for x in adders[atom] if x in ends] for atom in landmarks]
    if task.goal == NEVER or not all(finishes):
        return Earliest(None, times, landmarks)
    best = Earliest(max(map(min, finishes), default=0), times, landmarks)
    for resource, holders in _resources(task).items():
        work = [
            (min(starts[x] for x in adders[atom] if x in starts), atom)
            for atom in landmarks
            if holders.issuperset(adders[atom])
        ]
        taken: set[int] = set()
        load: list[int] = []
        total: Number = 0
        for release, atom in sorted(work, reverse=True):
            if taken.isdisjoint(adders[atom]):
                taken.update(adders[atom])
                load.append(atom)
                total += min(task.activities[place].shortest for place in adders[atom])
                if release + total > (best.bound or 0):
                    best = Earliest(release + total, times, landmarks, resource, tuple(load))
    return best


def _times(task: TimedTask) -> tuple[list["Number | None"], dict[int, Number], dict[int, Number]]:
    """Of the atoms, and of the starts and the ends of the activities that can be reached."""
    opened = 0
    for activity in task.activities:
        opened |= activity.start.may_add if activity.end else 0
    # After the atoms, each activity has three nodes: it starts, its invariant holds too, it ends.
    first = len(task.atoms)
    arcs: dict[int, list[tuple[int, Number]]] = defaultdict(list)
    missing = [1] * first
    for activity in task.activities:
        start, invariant = len(missing), activity.invariant.true
        end = activity.end.condition.true if activity.end else 0
        needs = activity.start.condition.true | invariant & ~opened, invariant, end
        for node, atoms in enumerate(needs, start):
            missing.append(atoms.bit_count() + (node > start))
            for atom in members(atoms):
                arcs[atom].append((node, 0))
        arcs[start] += [(start + 1, 0), *((x, 0) for x in members(activity.start.may_add))]
        arcs[start + 1].append((start + 2, activity.shortest))
        arcs[start + 2] += [(x, 0) for x in members(activity.end.may_add if activity.end else 0)]
    queue: list[tuple[Number, int]] = [(0, atom) for atom in members(task.init)]
    queue += [(time, atom) for time, event in task.fixed for atom in members(event.may_add)]
    queue += [(0, node) for node, count in enumerate(missing) if not count]
    heapify(queue)
    reached: dict[int, Number] = {}
    while queue:
        time, node = heappop(queue)
        missing[node] -= 1
        if node not in reached and missing[node] <= 0:
            reached[node] = time
            for other, delay in arcs[node]:
                heappush(queue, (time + delay, other))
    starts, ends = (
        {
            (n - first) // 3: time
            for n, time in reached.items()
            if n >= first and (n - first) % 3 == k
        }
        for k in (1, 2)
    )
    return [reached.get(atom) for atom in range(first)], starts, ends


def _landmarks(task: TimedTask, adders: dict[int, list[int]]) -> Iterator[int]:
    known = task.init
    for _, event in task.fixed:
        known |= event.may_add
    queue = members(task.goal.true & ~known)
    known |= task.goal.true
    for atom in queue:
        yield atom
        common = ~known if adders[atom] else 0
        for activity in map(task.activities.__getitem__, adders[atom]):
            later = activity.invariant.true | activity.end.condition.true if activity.end else 0
            common &= activity.start.condition.true | later
        known |= common
        queue += members(common)


def _resources(task: TimedTask) -> dict[int, set[int]]:
    """Atoms that only come back when an activity that has taken them ends, with those that take."""
    holders: dict[int, set[int]] = defaultdict(set)
    spoilt = 0
    for _, event in task.fixed:
        spoilt |= event.may_add
    for place, activity in enumerate(task.activities):
        taken = activity.start.condition.true & activity.start.must_delete
        spoilt |= activity.start.may_add | (activity.end.may_add & ~taken if activity.end else 0)
        for atom in members(taken):
            holders[atom].add(place)
    return {atom: places for atom, places in holders.items() if not spoilt >> atom & 1}
