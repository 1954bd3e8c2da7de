"""The vertices of a search and their queues, as a part of a kernel."""

from typing import NamedTuple

from portfolio.kernels.heap import push
from portfolio.timed.forward.layout import (
    END,
    FINISH,
    MOST_STEPS,
    WAYS,
    WORK,
    Moves,
    Operators,
    World,
    draw,
)
from portfolio.timed.forward.lookahead import harms
from portfolio.timed.forward.relaxation import (
    APPLICABLE,
    Relaxation,
    serves,
)
from portfolio.timed.forward.world import fingerprint
from portfolio.trusted.compiled import Floats, Int8s, Int32s, Int64s
from portfolio.trusted.timed_task import EXCLUSIVE

#: Whether a state is searched again: never, if it is reached earlier, or if at any other times.
NEVER, EARLIER, OTHERWISE = range(3)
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
    greed: float = 0.0  # the weight of each need of the target that is still open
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
    end = w.counters[FINISH] / m.usual_ticks
    for place in range(o.needs[target], o.needs[target + 1]):
        end = max(end, r.time[o.needs[place]])
        distance += form.greed * (1 - w.truth[o.needs[place]])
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
