"""The kernel that makes a plan from a draft, which may be empty.

It takes the draft's moves in turn, and searches for what one lacks, and at last for the goal. The
search is best-first and lazy: a vertex is evaluated when it leaves a queue. One queue has the moves
that serve the relaxed plan. The other has all, and first those from a state with a *novel* fact:
one that was never true so close to the target.
"""

from math import inf

from portfolio.kernels.heap import pop, push
from portfolio.timed.forward.layout import (
    FINISH,
    LENGTH,
    WORK,
    Moves,
    Operators,
    World,
    draw,
)
from portfolio.timed.forward.lookahead import next_ahead
from portfolio.timed.forward.relaxation import (
    Relaxation,
    explore,
    extract,
)
from portfolio.timed.forward.tree import Form, Tree, expand, is_known, write_path
from portfolio.timed.forward.world import at_goal, go
from portfolio.trusted.compiled import Int32s

#: Why there is no plan.
SPENT, EXHAUSTED = -1, -2
#: What becomes of a draft's move that does not work in its turn: it is left out, gets a search for
#: what it lacks, or is taken as soon as it works.
OPTIONAL, NEEDED, WAITING, STANDINGS = range(4)
_BOOST = 30  # turns of the helpful queue after a new least distance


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
    """The length of a plan, or why there is none. It gives up if the draft passes `bound`.

    The draft has `STANDINGS` times each move, plus its standing. It is used up.
    """
    limit = w.counters[WORK] + budget
    set_prices(o, w, r, form)
    w.counters[LENGTH] = -1
    length = place = 0
    waiting = moves  # the first place that is to be tried again
    while w.counters[WORK] < limit:
        if place < moves and draft[place] < 0:
            place += 1
            continue
        entry = draft[place] if place < moves else STANDINGS * m.total + NEEDED
        w.path[length] = target = entry // STANDINGS
        found = SPENT
        if place < moves and go(m, w, length, length + 1):
            found = length + 1
        elif entry % STANDINGS == NEEDED:
            share = limit if place == moves else (limit + 3 * w.counters[WORK]) // 4
            found = seek(m, o, w, r, t, form, length, target, share)
            if place == moves:
                return found
            if found < 0:
                w.counters[LENGTH] = -1
        if found < 0 and entry % STANDINGS == WAITING:
            waiting = min(waiting, place)
        else:
            draft[place] = -1
        place += 1
        if found >= 0:
            if w.counters[FINISH] > bound:
                break
            length, place, waiting = found, min(place, waiting), moves
    return SPENT


def set_prices(o: Operators, w: World, r: Relaxation, form: Form) -> None:
    for operator in range(o.total):
        price = 1 - form.bias + form.bias * o.lag[operator] + 1e-6
        r.price[operator] = 0.0
        if o.owner[operator] >= 0:
            r.price[operator] = price * (1 + form.noise * draw(w.counters))
    w.counters[WORK] += 3 * o.total


def seek(
    m: Moves,
    o: Operators,
    w: World,
    r: Relaxation,
    t: Tree,
    form: Form,
    base: int,
    target: int,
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
        if not go(m, w, kept, length):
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
            if not go(m, w, kept, wanted):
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
