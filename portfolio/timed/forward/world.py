"""Follow a sequence of moves, as a part of a kernel.

No state is stored. Following a path again costs less than the relaxed plan that comes after it.
"""

from portfolio.timed.forward.layout import (
    END,
    LENGTH,
    MOST_STEPS,
    RUNNING,
    SPOILT,
    START,
    WORK,
    Moves,
    World,
)
from portfolio.timed.forward.machine import run
from portfolio.timed.forward.timing import schedule


def go(m: Moves, w: World, kept: int, length: int) -> bool:
    """Take the path's first `length` steps. Whether they work.

    If the world is `kept` steps long, those must be the path's.
    """
    kept = kept if w.counters[LENGTH] == kept and not w.counters[SPOILT] else 0
    if length >= MOST_STEPS or not follow(m, w, kept, length):
        return False
    good = schedule(m, w, kept, length)
    w.counters[SPOILT] = 0 if good else 1
    return good


def follow(m: Moves, w: World, kept: int, length: int) -> bool:
    """The same without a schedule, from a world that is `kept` steps long unless that is 0."""
    if not kept:
        for literal in range(m.literals):
            w.truth[literal] = m.init[literal]
        for literal in range(m.literals):
            w.guards[literal] = 0
        for fluent in range(m.fluents):
            w.values[fluent] = m.values[fluent]
        w.counters[RUNNING] = w.counters[LENGTH] = 0
        w.counters[SPOILT] = 1  # The time stamps are stale.
        w.counters[WORK] += 10 + m.literals // 8
    step = kept
    while step < length and take(m, w, step):
        step += 1
    w.counters[LENGTH] = step
    return step == length


def take(m: Moves, w: World, step: int) -> bool:
    move, running = w.path[step], w.counters[RUNNING]
    w.opener[step] = step
    w.release[step] = w.least[step] = w.most[step] = place = 0
    if m.part[move] == END:
        while place < running and m.copy[w.path[w.running[place]]] != m.copy[move]:
            place += 1
        if place == running:
            return False
        w.opener[step] = w.running[place]
    if not run(m, w, m.program[move], w.opener[step]):
        return False
    if m.part[move] == END:
        running -= 1
        w.running[place] = w.running[running]
    elif m.part[move] == START:
        w.running[running] = step
        running += 1
    w.counters[RUNNING] = running
    for place in range(running):
        invariant = m.invariant[w.path[w.running[place]]]
        if invariant >= 0 and not run(m, w, invariant, w.running[place]):
            return False
    return True


def at_goal(m: Moves, w: World) -> bool:
    return run(m, w, m.program[m.total], 0)


def fingerprint(m: Moves, w: World) -> int:
    """A hash of the state, without its times."""
    mark = 0
    for literal in range(m.literals):
        mark ^= m.keys[literal] * w.truth[literal]
    for fluent in range(m.fluents):
        if w.values[fluent] == w.values[fluent]:
            rounded = int(max(-1e18, min(1e18, w.values[fluent] * 65536 + 0.5)))
            key = m.keys[m.literals + fluent]
            mixed = (rounded % 2147483647 + 1) * (key >> 31) % 2147483629
            mark ^= mixed * (key & 2147483647)
    for place in range(w.counters[RUNNING]):
        mark ^= w.least[w.running[place]] * 8191 + w.path[w.running[place]]
    w.counters[WORK] += m.literals // 2 + 4 * m.fluents
    return mark
