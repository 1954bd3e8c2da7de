"""The kernel that makes a plan from a draft, which may be empty.

It takes the draft's moves in turn, and searches for what one lacks, and at last for the goal. The
search is best-first and lazy: a vertex is evaluated when it leaves a queue. One queue has the moves
that serve the relaxed plan. The other has all, and first those from a state with a *novel* fact:
one that was never true so close to the target.
"""

from math import inf
from typing import NamedTuple

from portfolio.timed.forward.heap import pop, push
from portfolio.timed.forward.layout import (
    END,
    FINISH,
    LENGTH,
    MOST_STEPS,
    WAYS,
    WORK,
    Moves,
    Operators,
    World,
    draw,
)
from portfolio.timed.forward.lookahead import harms, next_ahead
from portfolio.timed.forward.relaxation import (
    APPLICABLE,
    Relaxation,
    explore,
    extract,
    serves,
)
from portfolio.timed.forward.world import at_goal, fingerprint, go
from portfolio.trusted.compiled import Floats, Int8s, Int32s, Int64s
from portfolio.trusted.timed_task import EXCLUSIVE

#: Why there is no plan.
SPENT, EXHAUSTED = -1, -2
#: Whether a state is searched again: never, if it is reached earlier, or if at any other times.
NEVER, EARLIER, OTHERWISE = range(3)
_BOOST = 30  # turns of the helpful queue after a new least distance
_STALE = 1e9  # added to the key of a vertex that is not novel


class Form(NamedTuple):
    """How to search. Times are counted in usual durations."""

    lookahead: int = 1
    revisit: int = NEVER
    noise: float = 0.0  # in the prices of moves
    bias: float = 0.0  # the part of a price that goes by the duration
    urgency: float = 0.0  # the weight of time in the choice of supporters
    patience: float = 0.0  # the weight of the plan's expected end, where the distance has 1
    haste: float = 0.0  # the weight of a move's start
    wander: float = 0.0  # the chance to take any waiting vertex


class Tree(NamedTuple):
    room: int  # for vertices, and a power of 2
    parent: Int32s
    move: Int32s
    closed: Int8s
    keys: Floats  # of the two queues
    items: Int32s
    marks: Int64s  # a hash table of states, which forgets one where two collide
    times: Floats  # theirs
    closest: Floats  # by literal: the least distance at which it was true


def mend(
    m: Moves,
    o: Operators,
    w: World,
    r: Relaxation,
    t: Tree,
    form: Form,
    draft: Int32s,
    moves: int,
    bound: int,
    budget: int,
) -> int:
    """The length of a plan that ends by `bound`, or why there is none.

    The draft has twice each move, and 1 more if it is worth a search. If not, it may be left out.
    """
    limit, length = w.counters[WORK] + budget, 0
    for operator in range(o.total):
        price = 1 - form.bias + form.bias * o.lag[operator] + 1e-6
        r.price[operator] = 0.0
        if o.owner[operator] >= 0:
            r.price[operator] = price * (1 + form.noise * draw(w.counters))
    w.counters[WORK] += 3 * o.total
    w.counters[LENGTH] = -1
    for place in range(moves + 1):
        target = draft[place] >> 1 if place < moves else m.total
        w.path[length] = target
        if place < moves and go(m, w, length, length + 1, bound):
            length += 1
        elif place == moves or draft[place] & 1:
            share = limit if place == moves else (limit + 3 * w.counters[WORK]) // 4
            found = seek(m, o, w, r, t, form, length, target, bound, share)
            if place == moves:
                return found
            if found < 0:
                w.counters[LENGTH] = -1
            length = max(length, found)
        if w.counters[WORK] > limit:
            break
    return SPENT


def seek(
    m: Moves,
    o: Operators,
    w: World,
    r: Relaxation,
    t: Tree,
    form: Form,
    base: int,
    target: int,
    bound: int,
    limit: int,
) -> int:
    """Extend the path's first `base` steps, up to the move `target` or the goal. The new length."""
    salt = int(draw(w.counters) * 1e18)  # It outdates the hash table.
    for literal in range(m.literals):
        t.closest[literal] = inf
    t.items[0] = t.items[t.room] = t.closed[0] = 0
    vertices, vertex, current, kept = 1, 0, 0, base
    turn = boost = 0
    best = origin = inf
    while w.counters[WORK] < limit and vertices + m.total + 2 < t.room:
        if vertex < 0:
            turn += 1
            boost -= 1
            queue = t.room if t.items[t.room] and (boost > 0 or turn & 1) else 0
            if not t.items[queue]:
                return EXHAUSTED
            vertex, origin = pop(t.keys, t.items, queue), inf
            if draw(w.counters) < form.wander:
                push(t.keys, t.items, queue, t.keys[queue + 1], vertex)
                vertex = t.items[1 + int(draw(w.counters) * t.items[0])]
            w.counters[WORK] += 40
        here, vertex = vertex, -1
        if t.closed[here]:
            continue
        t.closed[here] = 1
        length = write_path(w, t, base, here)
        kept = kept if here == current or t.parent[here] == current else 0
        if not go(m, w, kept, length, bound):
            current = -1
            continue
        current, kept = here, length
        if target == m.total and at_goal(m, w):
            return length
        if is_known(m, w, t, salt, form.revisit) or not explore(m, o, w, r, target, form.urgency):
            continue
        distance = extract(m, o, w, r, target, form.bias)
        if distance < best:
            best, boost = distance, _BOOST
        vertices = expand(m, o, w, r, t, form, here, vertices, target, distance)
        # One more move is tried if it is the target, and many if they are the lookahead.
        arrived = target < m.total and distance == 0
        wanted = length
        while arrived or (form.lookahead and distance < origin and vertices + 1 < t.room):
            if not go(m, w, kept, wanted, bound):
                if wanted == kept:
                    break
                arrived, wanted = False, kept
                continue
            if wanted > kept:
                if arrived:
                    return wanted
                t.parent[vertices], t.move[vertices] = current, w.path[kept]
                t.closed[vertices] = 0
                vertex = current = vertices
                vertices += 1
                kept = wanted
            w.path[kept] = target if arrived else next_ahead(m, o, w, r)
            if w.path[kept] < 0:
                break
            wanted += 1
        origin = distance
    return SPENT


def write_path(w: World, t: Tree, base: int, vertex: int) -> int:
    length, above = base, vertex
    while above:
        length, above = length + 1, t.parent[above]
    for turn in range(length - base if length < MOST_STEPS else 0):
        w.path[length - 1 - turn], vertex = t.move[vertex], t.parent[vertex]
    return length


def is_known(m: Moves, w: World, t: Tree, salt: int, revisit: int) -> bool:
    """Whether the state has been searched. If not, it is noted."""
    mark, time = fingerprint(m, w) ^ salt, 0.0
    if revisit != NEVER:
        time = 4.0 * w.counters[FINISH]
        for literal in range(0, m.literals, 2):
            time += w.ready[literal * WAYS // 2 + EXCLUSIVE] * w.truth[literal]
    if revisit == OTHERWISE:
        mark ^= int(min(time, 1e18))
    slot = (mark ^ mark >> 21 ^ mark >> 42) & t.room - 1
    if t.marks[slot] == mark and t.times[slot] <= time * (1 + 1e-7):
        return True
    t.marks[slot], t.times[slot] = mark, time
    return False


def expand(
    m: Moves,
    o: Operators,
    w: World,
    r: Relaxation,
    t: Tree,
    form: Form,
    vertex: int,
    vertices: int,
    target: int,
    distance: float,
) -> int:
    """Queue the successors of the current state. The number of vertices after that."""
    end = w.counters[FINISH] / (m.usual * m.rate)
    for place in range(o.need_start[target], o.need_start[target + 1]):
        end = max(end, r.time[o.needs[place]])
    value, stale = distance + form.patience * end, _STALE
    for literal in range(0, m.literals, 2):
        if w.truth[literal] and value < t.closest[literal]:
            t.closest[literal], stale = value, 0.0
    for place in range(r.sizes[APPLICABLE]):
        move = r.applicable[place]
        t.parent[vertices], t.move[vertices], t.closed[vertices] = vertex, move, 0
        key = value + form.haste * (r.starts[move] - end) + 1e-3 * draw(w.counters)
        if serves(o, w, r, move):
            key += 0.01 * (m.part[move] >= END) + 0.005 * harms(o, r, move) - 0.1
            push(t.keys, t.items, t.room, key, vertices)
        push(t.keys, t.items, 0, key + stale, vertices)
        vertices += 1
    w.counters[WORK] += 25 * r.sizes[APPLICABLE] + m.literals // 2
    return vertices
