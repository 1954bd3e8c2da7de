"""Plans that ignore deletes (Hoffmann and Nebel, 2001), as a part of a kernel.

Literals are reached breadth first. Until its turn comes, each keeps the supporter whose needs cost
least in sum. That is close to the additive heuristic's choice, and needs no heap. A true literal
may be held back until the time at which a schedule has it, so that idle resources get the work.
"""

from typing import NamedTuple

from portfolio.search.greedy.graph import WORK, Graph, can_run, draw
from portfolio.search.greedy.schedule import LATEST
from portfolio.search.greedy.tables import GATE, Tables
from portfolio.trusted.compiled import Int8s, Int32s, zeros
from portfolio.trusted.literals import literal_count

UNREACHED = 1 << 30


class Relaxation(NamedTuple):
    price: Int8s  # of each operator
    missing: Int32s  # for each operator, how many of its needs are not yet reached
    cost: Int32s  # This and the next two are by literal. After its turn, the cost is inverted.
    supporter: Int32s
    planned: Int8s  # The relaxed plan has to reach it.
    queue: Int32s
    due: Int32s  # by time: 1 more than a true literal that is held back until then, or 0
    also_due: Int32s  # by literal: the same for the next of its time
    plan: Int32s  # the literals that actions have to reach, latest first
    chosen: Int8s  # by action: it is in the relaxed plan


def new_relaxation(tables: Tables) -> Relaxation:
    literals = literal_count(tables.nodes + 1)
    return Relaxation(
        zeros(Int8s, tables.operators),
        zeros(Int32s, tables.operators),
        zeros(Int32s, literals),
        zeros(Int32s, literals),
        zeros(Int8s, literals),
        zeros(Int32s, literals),
        zeros(Int32s, LATEST + 1),
        zeros(Int32s, literals),
        zeros(Int32s, literals),
        zeros(Int8s, tables.actions),
    )


def explore(t: Tables, g: Graph, r: Relaxation, times: Int32s, goal: Int32s, goals: int) -> int:
    """Find supporters from the current state. How many literals that took, or -1 at a dead end."""
    for operator in range(t.operators):
        r.missing[operator] = t.needs[operator + 1] - t.needs[operator]
    head = tail = left = work = time = latest = layer_end = 0
    for literal in range(2 * t.nodes + 2):
        r.planned[literal] = 0
        r.cost[literal] = UNREACHED
        if t.users[literal] == t.users[literal + 1]:
            r.cost[literal] = -1  # It gets no turn, unless it is a goal.
        elif g.truth[literal]:
            r.cost[literal] = 0
            r.also_due[literal] = r.due[times[literal >> 1]]
            r.due[times[literal >> 1]] = literal + 1
            latest = max(latest, times[literal >> 1])
    for place in range(goals):
        if not g.truth[goal[place]] and not r.planned[goal[place]]:
            r.planned[goal[place]] = 1
            r.cost[goal[place]] = UNREACHED
            left += 1
    while time <= latest or (left and head < tail):
        if head == layer_end or not left:
            if time <= latest:
                held = r.due[time]
                r.due[time] = 0
                while held:
                    r.queue[tail] = held - 1
                    tail += 1
                    held = r.also_due[held - 1]
            time += 1
            layer_end = tail
            continue
        literal = r.queue[head]
        head += 1
        left -= r.planned[literal]
        r.cost[literal] = ~r.cost[literal]
        work += t.users[literal + 1] - t.users[literal]
        for use in range(t.users[literal], t.users[literal + 1]):
            operator = t.users[use]
            r.missing[operator] -= 1
            if r.missing[operator]:
                continue
            cost = r.price[operator] + 0
            for place in range(t.needs[operator], t.needs[operator + 1]):
                cost += ~r.cost[t.needs[place]]
            cost = min(cost, UNREACHED - 1)
            work += 5
            for place in range(t.makes[operator], t.makes[operator + 1]):
                made = t.makes[place]
                if cost < r.cost[made]:
                    if r.cost[made] == UNREACHED:
                        r.queue[tail] = made
                        tail += 1
                    r.cost[made] = cost
                    r.supporter[made] = operator
    g.counters[WORK] += work + t.operators // 4 + 6 * t.nodes
    return -1 if left else head


def extract(t: Tables, g: Graph, r: Relaxation, reached: int) -> int:
    """How many literals the actions of the relaxed plan are there for."""
    length = 0
    while reached:
        reached -= 1
        literal = r.queue[reached]
        if r.planned[literal]:
            operator = r.supporter[literal]
            for place in range(t.needs[operator], t.needs[operator + 1]):
                r.planned[t.needs[place]] = 1 - g.truth[t.needs[place]]
            if t.owner[operator] != GATE:
                r.plan[length] = literal
                length += 1
    return length


def choose(t: Tables, r: Relaxation, length: int, value: int) -> int:
    """Set `chosen` for the relaxed plan's actions. How many that changed."""
    count = 0
    for place in range(length):
        action = t.owner[r.supporter[r.plan[place]]]
        count += r.chosen[action] != value
        r.chosen[action] = value
    return count


def next_ahead(t: Tables, g: Graph, r: Relaxation, length: int, passes: int) -> int:
    """Strike the earliest literal that can be reached now from the plan, and return its action.

    That is -1 if there is none. In a second pass, any action may stand in for a supporter.
    """
    for turn in range(passes * length):
        place = length - 1 - turn % length
        literal = r.plan[place]
        if not r.planned[literal] or g.truth[literal]:
            r.planned[literal] = 0
            continue
        first = t.makers[literal]
        options = 0
        action = -1
        for index in range(first, first + 1 if turn < length else t.makers[literal + 1]):
            operator = r.supporter[literal] if turn < length else t.makers[index]
            g.counters[WORK] += 4
            if can_run(t, g.truth, operator):
                options += 1
                if not draw(g.counters, options):
                    action = t.owner[operator]
        if options:
            r.planned[literal] = 0
            return action
    return -1
