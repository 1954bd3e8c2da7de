"""Relaxed plans that know the time, as a part of a kernel.

Facts are reached in the order of a *key*: the sum of the prices on the way there, plus some part of
the time at which they come. A true fact comes when the schedule has it, so idle resources get work.
Times are counted in usual durations here.
"""

from math import inf
from typing import NamedTuple

from portfolio.kernels.heap import pop, push
from portfolio.timed.forward.layout import (
    AT_START,
    FOREVER,
    RUNNING,
    WAYS,
    WORK,
    Moves,
    Operators,
    World,
)
from portfolio.timed.forward.machine import run
from portfolio.timed.forward.timing import admitted, earliest
from portfolio.trusted.compiled import Floats, Int8s, Int32s

#: Places in `Relaxation.sizes`.
APPLICABLE, REACHED, PLANNED, SIZES = range(4)
_MOST_REPEATS = 1000


class Relaxation(NamedTuple):
    sizes: Int32s
    price: Floats  # by operator
    missing: Int32s  # by operator: how many of its needs are not yet reached
    applicable: Int32s  # the moves whose needs are true
    starts: Floats  # by move: when it could start, if it is applicable
    helpful: Int8s  # by move: it is in the relaxed plan
    # By fact:
    key: Floats  # It is -1 once the fact has had its turn.
    cost: Floats
    time: Floats
    gap: Floats  # of a test
    supporter: Int32s
    repeats: Int32s  # how often the relaxed plan still has to make it
    demand: Int32s  # how many of the relaxed plan's remaining moves need it
    reached: Int32s  # the facts that were not true, in their order
    plan: Int32s  # those of them that moves have to make, latest first
    heap_keys: Floats
    heap_items: Int32s


def explore(m: Moves, o: Operators, w: World, r: Relaxation, target: int, urgency: float) -> bool:
    """Find supporters until the `target` operator has its needs. False at a dead end."""
    begin(m, o, w, r)
    usual, work = m.usual_ticks, 0
    true = reached = applicable = 0
    while true < o.facts or (r.missing[target] and r.heap_items[0]):
        at_once = true < o.facts
        if at_once:
            fact = true
            true += 1
            if not w.truth[fact]:
                continue
        else:
            fact = pop(r.heap_keys, r.heap_items, 0)
            work += 20
            if r.key[fact] < 0:
                continue
            r.key[fact] = -1.0
            r.reached[reached] = fact
            reached += 1
        work += o.users[fact + 1] - o.users[fact]
        for use in range(o.users[fact], o.users[fact + 1]):
            operator = o.users[use]
            r.missing[operator] -= 1
            if r.missing[operator]:
                continue
            cost, time = r.price[operator], 0.0
            for place in range(o.needs[operator], o.needs[operator + 1]):
                cost += r.cost[o.needs[place]]
                time = max(time, r.time[o.needs[place]])
            work += 10 + o.needs[operator + 1] - o.needs[operator]
            if operator < m.total:
                if at_once:
                    time = max(time, earliest(m, w, operator, AT_START) / usual)
                    r.starts[operator] = time
                    r.applicable[applicable] = operator
                    applicable += 1
                if m.windows[operator] < m.windows[operator + 1]:
                    ticks = admitted(m, operator, int(min(time * usual, FOREVER)) - 1)
                    if ticks == FOREVER:
                        continue
                    time = ticks / usual
            support(o, r, operator, min(cost, 1e12), time, urgency)
    r.sizes[APPLICABLE], r.sizes[REACHED] = applicable, reached
    w.counters[WORK] += work + o.total // 4 + 3 * o.facts
    return not r.missing[target]


def begin(m: Moves, o: Operators, w: World, r: Relaxation) -> None:
    for operator in range(o.total):
        r.missing[operator] = o.needs[operator + 1] - o.needs[operator]
    for test in range(o.tests):
        w.truth[o.test_facts[test]] = 1 if run(m, w, o.test_programs[test], 0) else 0
        r.gap[o.test_facts[test]] = w.stack[0]
    r.heap_items[0] = 0
    pace = 1 / m.usual_ticks
    for fact in range(o.facts):
        r.key[fact] = -1.0 if w.truth[fact] else inf
        r.cost[fact] = r.time[fact] = 0.0
        r.repeats[fact] = r.demand[fact] = 0
        if fact < m.literals and w.truth[fact]:
            r.time[fact] = w.ready[WAYS * (fact >> 1)] * pace
    for place in range(w.counters[RUNNING]):
        step = w.running[place]
        # The first fact of a start says that it runs.
        r.time[o.makes[o.makes[w.path[step]]] >> 1] = w.ends[step] * pace


def support(
    o: Operators, r: Relaxation, operator: int, cost: float, start: float, urgency: float
) -> None:
    for place in range(o.makes[operator], o.makes[operator + 1]):
        fact = o.makes[place] >> 1
        time = start + o.lag[operator] * (o.makes[place] & 1)
        key = cost + urgency * time
        if key < r.key[fact]:
            r.key[fact], r.cost[fact], r.time[fact] = key, cost, time
            r.supporter[fact] = operator
            push(r.heap_keys, r.heap_items, 0, key, fact)


def extract(m: Moves, o: Operators, w: World, r: Relaxation, target: int, bias: float) -> float:
    """The size of the relaxed plan, in which a move counts 1, or by `bias` its duration."""
    for place in range(o.needs[target], o.needs[target + 1]):
        r.repeats[o.needs[place]] = 1
    size, planned = 0.0, 0
    for turn in range(r.sizes[REACHED]):
        fact = r.reached[r.sizes[REACHED] - 1 - turn]
        if not r.repeats[fact]:
            continue
        operator, repeats = r.supporter[fact], 1
        move = o.owner[operator]
        if o.stride[operator] and r.gap[fact] > o.stride[operator]:
            repeats = int(min(r.gap[fact] / o.stride[operator] + 0.999, _MOST_REPEATS))
        for place in range(o.needs[operator], o.needs[operator + 1]):
            r.repeats[o.needs[place]] = max(r.repeats[o.needs[place]], repeats)
        if move >= 0:
            r.plan[planned] = fact
            planned += 1
            if not r.helpful[move]:
                r.helpful[move] = 1
                size += r.repeats[fact] * (1 - bias + bias * o.lag[operator])
    for place in range(planned):
        r.helpful[o.owner[r.supporter[r.plan[place]]]] = 0
        note_demand(o, r, r.supporter[r.plan[place]], 1)
    r.sizes[PLANNED] = planned
    w.counters[WORK] += r.sizes[REACHED] + 20 * planned
    return size


def note_demand(o: Operators, r: Relaxation, operator: int, change: int) -> None:
    for place in range(o.needs[operator], o.needs[operator + 1]):
        r.demand[o.needs[place]] += change


def serves(o: Operators, w: World, r: Relaxation, move: int) -> bool:
    """Whether the move makes something that the relaxed plan has to."""
    for place in range(o.makes[move], o.makes[move + 1]):
        if r.repeats[o.makes[place] >> 1] and not w.truth[o.makes[place] >> 1]:
            return True
    return False
