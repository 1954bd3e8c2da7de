"""The kernel of best-first search for any plan, in two forms.

*By relaxed plans.* A state is evaluated only when it leaves a queue, since that is where the time
goes. Each relaxed plan may also be run as far as it really can be (Vidal's lookahead, 2004), which
crosses easy stretches in a few evaluations. Three queues take turns:

- *helpful*: actions that serve the relaxed plan, from the states that look closest to the goal;
- *novel*: any action, first those that bring an atom not yet seen at their distance;
- *spread*: any action, evenly from each distance and depth, to get out of dead ends.

*By width* (Lipovetzky and Geffner, 2017), for tasks where relaxed plans mislead or cost too much.
States fall into classes by how many goals are open, and how much of the last relaxed plan is still
to be reached. Those that bring a new atom to their class go first, then those with a new pair.
"""

from typing import NamedTuple

from portfolio.kernels.bits import BITS, popcount
from portfolio.kernels.heap import pop, push
from portfolio.search.greedy.graph import (
    EXHAUSTED,
    FULL,
    SPENT,
    STORED,
    VERTEX_BITS,
    VERTICES,
    WORK,
    Graph,
    count_open,
    draw,
    enter,
    find_changes,
    follow,
    list_applicable,
)
from portfolio.search.greedy.relaxation import Relaxation, choose, explore, extract, next_ahead
from portfolio.search.greedy.schedule import LATEST, Schedule, earliest, replay
from portfolio.search.greedy.tables import GATE, Tables
from portfolio.trusted.compiled import Int8s, Int32s, Int64s

NOVEL, HELPFUL, SPREAD, QUEUES = range(4)
CLOSED = 1 << QUEUES
KINDS = 1 << 12  # of distance and depth, by their hash
BOOST = 100  # turns of the helpful queue after a new least distance


class Search(NamedTuple):
    by_width: int
    lookahead: int  # 0 for none, 1 by supporters only, 2 by their stand-ins too
    timed: int  # Prefer actions that can start early in a parallel plan.
    weight: int  # of the distance, where the depth has 2; or 0 to ignore the depth
    bound: int  # on a plan's actions
    budget: int  # of work
    goals: int  # how many of `goal` to reach
    all_goals: int  # The others must stay within reach.
    rows: int  # of `seen`
    goal: Int32s
    wanted: Int8s  # by literal: it is to be reached
    keys: Int64s  # This and the next hold a heap for each queue, of the graph's capacity + 2.
    heaps: Int32s
    marks: Int8s  # by vertex: a bit for each queue that has had it, and CLOSED
    kinds: Int32s  # how many vertices each has given to the spread queue
    seen: Int64s  # sets of atoms, by the hash of a class, or of a class and an atom
    ahead: Int64s  # by slot, for width: the open goals, then the set of atoms still to be reached


def best_first(t: Tables, g: Graph, r: Relaxation, c: Schedule, s: Search) -> int:
    """The vertex of a goal, or why there is none. After `SPENT`, it can be called again."""
    if not s.marks[1]:
        noise = 2 << draw(g.counters, 4)
        for operator in range(t.operators):
            r.price[operator] = 0 if t.owner[operator] == GATE else 16 + draw(g.counters, noise)
        g.counters[WORK] += 3 * t.operators
        enqueue(g, s, NOVEL, 0, 1)
    best = 1 << 30
    turn = boost = vertex = length = distance = 0
    looking = False  # The lookahead is under way, and has come to `vertex`.
    while g.counters[WORK] < s.budget:
        if not vertex:
            turn += 1
            boost -= 1
            queue = HELPFUL if boost > 0 or turn % 5 < 2 else SPREAD if turn % 5 == 2 else NOVEL
            first = queue * (g.capacity + 2) if s.heaps[queue * (g.capacity + 2)] else 0
            if not s.heaps[first]:
                return EXHAUSTED
            vertex = pop(s.keys, s.heaps, first)
            g.counters[WORK] += 50
        if g.counters[STORED] >= g.room or g.counters[VERTICES] >= g.capacity:
            return FULL
        if s.marks[vertex] & CLOSED and not looking:
            vertex = 0
            continue
        enter(t, g, vertex)
        left = count_open(g, s.goal, s.goals)
        count = 1
        if looking:
            g.applicable[0] = next_ahead(t, g, r, length, s.lookahead) if left else -1
            if g.applicable[0] < 0:
                looking = False
                continue
        else:
            s.marks[vertex] |= CLOSED
            length = 0
            before = s.ahead[g.slot[g.parent[vertex]] * (t.words + 1)] if s.by_width else 0
            count = list_applicable(t, g) if g.depth[vertex] < s.bound else 0
            if count == 1 and left and vertex != 1:  # Without a choice, no estimate is needed.
                if s.by_width:
                    note_ahead(t, g, r, s, vertex, 0, before)
                action = g.applicable[0]
                vertex = follow(t, g, vertex, action, find_changes(t, g, action))
                if g.counters[WORK] < s.budget:
                    continue
                if not s.marks[vertex] & (CLOSED | 1 << NOVEL):
                    enqueue(g, s, NOVEL, 0, vertex)
                return SPENT
            if not s.by_width or vertex == 1 or left < before or not left:
                if s.timed:
                    replay(t, g, c, vertex)
                reached = explore(t, g, r, c.changed, s.goal, s.goals if left else s.all_goals)
                if reached < 0:
                    vertex = 0
                    continue
                if not left:
                    return vertex
                length = extract(t, g, r, reached)
            distance = choose(t, r, length, 1)
            if s.by_width:
                distance = note_ahead(t, g, r, s, vertex, length, left)
            elif distance < best:
                best, boost = distance, BOOST
        if g.counters[VERTICES] + count > g.capacity:
            return FULL
        child = 0
        for place in range(count):
            action = g.applicable[place]
            changes = find_changes(t, g, action)
            child = follow(t, g, vertex, action, changes)
            time = earliest(t, c, action) if s.timed else 0
            offer(t, g, r, s, child, action, time, changes, left, distance)
        if looking:
            vertex = child
        else:
            choose(t, r, length, 0)
            looking = s.lookahead > 0 and count > 0
            vertex = vertex if looking else 0
    return SPENT


def enqueue(g: Graph, s: Search, queue: int, priority: int, vertex: int) -> None:
    """Among equal priorities, the oldest vertex goes first."""
    s.marks[vertex] |= 1 << queue
    push(s.keys, s.heaps, queue * (g.capacity + 2), priority << VERTEX_BITS | vertex, vertex)


def note_ahead(
    t: Tables, g: Graph, r: Relaxation, s: Search, vertex: int, length: int, left: int
) -> int:
    """How many atoms of the last relaxed plan, a new one if it has a length, are not reached."""
    own, above = g.slot[vertex] * (t.words + 1), g.slot[g.parent[vertex]] * (t.words + 1)
    s.ahead[own] = left
    for place in range(length):
        atom = r.plan[place] >> 1
        s.ahead[own + 1 + atom // BITS] |= 1 << atom % BITS
    count = 0
    for word in range(t.words):
        rest = s.ahead[(own if length else above) + 1 + word] & ~g.states[word]
        s.ahead[own + 1 + word] = s.ahead[1 + word] = rest
        count += popcount(rest)
    return count


def offer(
    t: Tables,
    g: Graph,
    r: Relaxation,
    s: Search,
    child: int,
    action: int,
    time: int,
    changes: int,
    left: int,
    distance: int,
) -> None:
    """Put a successor of the current state in those of its queues that have not had it."""
    if s.marks[child] & CLOSED or (s.by_width and s.marks[child]):
        return
    rank = 2
    for place in range(changes):
        literal = g.changes[place]
        left += s.wanted[literal ^ 1] - s.wanted[literal]
        if r.planned[literal]:
            rank = 1 - r.chosen[action]
        if s.by_width:
            atom = literal >> 1
            distance -= s.ahead[1 + atom // BITS] >> atom % BITS & 1
    value = distance * s.weight + 2 * g.depth[child] if s.weight else distance
    value = min((4 * value + rank) * (LATEST + 1) + time, (1 << 34) - 1)
    for queue in range(1 if s.by_width else 2 if s.weight else QUEUES):
        if s.marks[child] >> queue & 1 or (queue == HELPFUL and rank == 2):
            continue
        priority = value
        if queue == SPREAD:
            kind = (distance * 61 + g.depth[child]) % KINDS
            s.kinds[kind] += 1
            priority = s.kinds[kind] << 8 | draw(g.counters, 256)
        elif queue == NOVEL and not s.weight:
            if s.by_width:
                priority = min(left, 1 << 14) << 15 | min(g.depth[child], 1 << 14)
            kind = distance + 1009 * left * s.by_width
            priority |= novelty(t, g, s, kind, changes) << 34
        enqueue(g, s, queue, priority, child)
        g.counters[WORK] += 15


def novelty(t: Tables, g: Graph, s: Search, kind: int, changes: int) -> int:
    """0 if the changes bring a new atom to the class, 1 if a new pair with an added one, else 2."""
    result = 2
    for turn in range(2):  # The second undoes the changes.
        for place in range(changes):
            atom = g.changes[place] >> 1
            g.states[atom // BITS] ^= 1 << atom % BITS
        for place in range(0 if turn else changes * s.by_width + 1):
            literal = g.changes[place - 1] if place else -2
            if literal & 1:
                continue
            row = (kind % 1000003 * (t.atoms + 1) + (literal >> 1) + 1) % s.rows * t.words
            new = 0
            for word in range(t.words):
                new |= g.states[word] & ~s.seen[row + word]
                s.seen[row + word] |= g.states[word]
            if new:
                result = min(result, place, 1)
            g.counters[WORK] += 15 + t.words
    return result
