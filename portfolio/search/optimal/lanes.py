"""Sets of actions of which no step holds two.

If an action costs as much as there are lanes with it, a step costs at most the number of lanes.
So a bound on the cost of a sequence of actions, divided by that number, bounds the steps.
"""

from functools import reduce
from operator import or_

from portfolio.trusted.bits import lowest, mask, members
from portfolio.trusted.literals import literals_of
from portfolio.trusted.task import Task

MOST_LANES = 6
_SEEDS = 24


def find_lanes(task: Task, mutexes: list[int]) -> list[int]:
    """Sets of actions, each adding as many as it can to those before it."""
    everything = (1 << len(task.actions)) - 1
    if task.semantics == "sequential":
        return [everything]
    rivals, cores = _rivals(task, mutexes)
    degrees = [each.bit_count() for each in rivals]
    order = sorted(range(len(rivals)), key=lambda action: -degrees[action])
    lanes: list[int] = []
    left = everything
    while left and len(lanes) < MOST_LANES:
        cores.sort(key=lambda core: -(core & left).bit_count())
        ranked = members(left)
        ranked.sort(key=lambda action: -degrees[action])
        grown = []
        for core in [0, *cores[: _SEEDS * 2000 // (2000 + len(rivals)) + 1]]:
            lane, allowed = 0, everything
            for action in (*members(core), *ranked, *order):
                if allowed >> action & 1:
                    lane |= 1 << action
                    allowed &= rivals[action]
            grown.append(lane)
        lanes.append(max(grown, key=lambda lane: (lane & left).bit_count()))
        left &= ~lanes[-1]
    return lanes


def _rivals(task: Task, mutexes: list[int]) -> tuple[list[int], list[int]]:
    """For each action, those that never share a step with it. And some lanes to start from."""
    lists: list[list[list[int]]] = [[[] for _ in mutexes] for _ in range(3)]
    footprints = []
    for number, action in enumerate(task.actions):
        uses = [*action.pre, *literals_of(action.add + action.lock)]
        spoils = literals_of(action.delete + action.lock, action.add)
        footprints.append((uses, spoils))
        for numbers, literals in zip(lists, (action.pre, uses, spoils)):
            for literal in literals:
                numbers[literal].append(number)
    needers, users, spoilers = ([mask(each) for each in numbers] for numbers in lists)
    excluded = [0] * len(mutexes)  # the actions that cannot run while each literal holds
    needed = mask([literal for literal, actions in enumerate(needers) if actions])
    for literal in members(needed):
        excluded[literal] = reduce(
            or_, map(needers.__getitem__, members(mutexes[literal] & needed)), 0
        )
    rivals = []
    for number, (action, (uses, spoils)) in enumerate(zip(task.actions, footprints)):
        apart = 0
        for table, literals in (excluded, action.pre), (spoilers, uses), (users, spoils):
            for literal in literals:
                apart |= table[literal]
        rivals.append(apart & ~(1 << number))
    cores = {one & other for one, other in zip(users, spoilers)} - {0}
    return rivals, sorted(cores, key=lowest)
