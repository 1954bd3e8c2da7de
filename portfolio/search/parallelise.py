"""Find which actions of a plan must keep their order, and start each as early as that allows.

An action follows those of earlier steps that it could interfere with, and for each literal that
it relies on, one action that made it true. Actions of one given step are never ordered, so the
plan cannot get longer.
"""

from collections import defaultdict
from typing import NamedTuple

from portfolio.search.states import Memo, States
from portfolio.trusted.literals import literals_of, opposite


class ParallelPlan(NamedTuple):
    steps: list[list[int]]
    order: list[tuple[int, int]]  # as in Result; no pair follows from others


class _Footprint(NamedTuple):
    relies: set[int]  # literals that must be true for it to do what it does
    makes: list[int]  # literals
    locks: list[int]  # positive literals
    needs: tuple[int, ...]
    guards: tuple[int, ...]


def parallelise(states: States, steps: list[list[int]]) -> ParallelPlan:
    """The same actions in at most as many steps. `steps` must be a valid plan."""
    numbers = [number for step in steps for number in step]
    levels, parents = _dependencies(states, steps)
    if states.task.semantics == "sequential":
        levels = list(range(len(numbers)))
    ranked = sorted(range(len(numbers)), key=levels.__getitem__)
    place = {old: new for new, old in enumerate(ranked)}
    earliest: list[list[int]] = [[] for _ in range(max(levels, default=-1) + 1)]
    for index in ranked:
        earliest[levels[index]].append(numbers[index])
    order = sorted((place[i], place[j]) for j, direct in enumerate(parents) for i in direct)
    return ParallelPlan(earliest, order)


def _footprint(states: States, number: int, state: int, memo: Memo) -> _Footprint:
    action = states.task.actions[number]
    add, delete, lock = action.add, action.delete, action.lock
    tests = [action.condition]
    for effect in action.effects:
        if effect.add or effect.delete or effect.lock:
            tests.append(effect.when)
            if states.holds(effect.when, state, memo):
                add, delete, lock = add + effect.add, delete + effect.delete, lock + effect.lock
    return _Footprint(
        states.reasons(tests, state, memo).union(action.pre),
        literals_of(add + lock, delete),
        literals_of(lock),
        action.pre,
        action.guards,
    )


def _dependencies(states: States, steps: list[list[int]]) -> tuple[list[int], list[list[int]]]:
    """For each action of the plan, its earliest step and the actions that it directly follows."""
    levels: list[int] = []
    parents: list[list[int]] = []
    ancestors: list[int] = []  # sets of places in the plan, as are the tables by literal
    makers: dict[int, int] = defaultdict(int)
    lockers: dict[int, int] = defaultdict(int)
    needers: dict[int, int] = defaultdict(int)
    readers: dict[int, int] = defaultdict(int)
    # The earliest of those who have made each literal true since it was last false. No entry if it
    # has always been true.
    sources: dict[int, int] = {}
    last: dict[int, int] = {}  # each action's latest place: a step cannot hold one twice
    state = states.init
    for step in steps:
        memo: Memo = {}
        prints = [_footprint(states, number, state, memo) for number in step]
        for number, (relies, makes, locks, needs, guards) in zip(step, prints):
            before = 1 << last[number] if number in last else 0
            for literal in makes:
                before |= makers[opposite(literal)] | readers[opposite(literal)] | lockers[literal]
            for literal in locks:
                before |= makers[literal] | needers[literal]
            for literal in needs:
                before |= lockers[literal]
            for literal in guards:
                before |= makers[opposite(literal)]
            for literal in relies:
                if literal in sources:
                    before |= 1 << sources[literal]
            direct = []
            above = 0
            while before:
                latest = before.bit_length() - 1
                direct.append(latest)
                above |= ancestors[latest] | 1 << latest
                before &= ~above
            levels.append(max((levels[parent] + 1 for parent in direct), default=0))
            parents.append(direct)
            ancestors.append(above)
        adds = deletes = 0
        for place, (number, footprint) in enumerate(zip(step, prints), len(levels) - len(step)):
            bit = 1 << place
            last[number] = place
            for literal in footprint.makes:
                makers[literal] |= bit
                sources.pop(opposite(literal), None)
                if literal in sources or not states.holds(literal, state, memo):
                    sources[literal] = min(
                        sources.get(literal, place), place, key=levels.__getitem__
                    )
            for literal in footprint.locks:
                lockers[literal] |= bit
            for literal in footprint.needs:
                needers[literal] |= bit
            for literal in footprint.relies.union(footprint.guards):
                readers[literal] |= bit
            add, delete = states.changes(number, state, memo)
            adds, deletes = adds | add, deletes | delete
        state = state & ~deletes | adds
    return levels, parents
