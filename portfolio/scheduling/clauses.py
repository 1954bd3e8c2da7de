"""Clauses over bounds: two watched literals, and the deletion of lemmas that no longer serve."""

from portfolio.scheduling.state import (
    ARENA,
    ARENA_ROOM,
    BY_CLAUSE,
    CONFLICTS,
    FAILED,
    FALSE,
    FULL,
    GLUE,
    HEADER,
    LAST_USE,
    POOL,
    POOL_ROOM,
    SIZE,
    VARIABLES,
    VIEW_BITS,
    VIEW_MASK,
    State,
    assign,
    is_false,
    is_true,
    negated,
)

WATCH_SIZE = 3
#: A lemma of at most this glue may stay unused for so many times as long as others.
LOW_GLUE, LOW_GLUE_FACTOR = 4, 8


def watch(s: State, literal: int, other: int, clause: int) -> None:
    """A list that is full moves to twice its room."""
    trigger = negated(literal)
    lists, pool, entry = s.watch_lists, s.pool, 3 * (trigger & VIEW_MASK)
    if lists[entry + 1] == lists[entry + 2]:
        start, size, top = lists[entry], lists[entry + 1] - lists[entry], s.n[POOL]
        room = 2 * size + 2 * WATCH_SIZE
        if top + room > s.n[POOL_ROOM]:
            s.n[FULL] = s.n[FAILED] = 1
            return
        for offset in range(size):
            pool[top + offset] = pool[start + offset]
        lists[entry] = top
        lists[entry + 1] = top + size
        lists[entry + 2] = s.n[POOL] = top + room
    end = lists[entry + 1]
    pool[end] = trigger
    pool[end + 1] = other
    pool[end + 2] = clause
    lists[entry + 1] = end + WATCH_SIZE


def attach(s: State, clause: int) -> None:
    """Watch a clause's first two literals, and make the first true if the second is false."""
    size, first = s.arena[clause + SIZE], clause + HEADER
    if size > 1:
        for side in range(2):
            watch(s, s.arena[first + side], s.arena[first + 1 - side], clause)
    if size < 2 or is_false(s.low, s.arena[first + 1]):
        assign(s, s.arena[first] if size else FALSE, 4 * clause + BY_CLAUSE, 0)


def visit_watches(s: State, view: int) -> None:
    """No clause has two literals of one view, so no watch moves to the list that it leaves."""
    pool, arena, low = s.pool, s.arena, s.low
    reached = (low[view] << VIEW_BITS) + view
    place, end = s.watch_lists[3 * view], s.watch_lists[3 * view + 1]
    while place < end:
        if pool[place] > reached or is_true(low, pool[place + 1]):
            place += WATCH_SIZE
            continue
        clause, falsified = pool[place + 2], negated(pool[place])
        first = clause + HEADER
        other = arena[first] ^ arena[first + 1] ^ falsified
        pool[place + 1] = other
        if is_true(low, other):
            place += WATCH_SIZE
            continue
        found, last = first + 2, first + arena[clause + SIZE]
        while found < last and is_false(low, arena[found]):
            found += 1
        if found < last:
            arena[first] = other
            arena[first + 1] = arena[found]
            arena[found] = falsified
            watch(s, arena[first + 1], other, clause)
            end -= WATCH_SIZE
            for offset in range(WATCH_SIZE):
                pool[place + offset] = pool[end + offset]
        else:
            assign(s, other, 4 * clause + BY_CLAUSE, 0)
            if s.n[FAILED]:
                break
            place += WATCH_SIZE
    s.watch_lists[3 * view + 1] = end


def rebuild(s: State, patience: int) -> int:
    """At the root, drop false literals, true clauses, and lemmas that the last `patience` conflicts
    have not used. Then watch the rest anew."""
    arena = s.arena
    for entry in range(6 * s.n[VARIABLES]):
        s.watch_lists[entry] = 0
    s.n[POOL] = 0
    clause = top = 0
    while clause < s.n[ARENA]:
        end, glue = clause + HEADER + arena[clause + SIZE], arena[clause + GLUE]
        allowed = patience * LOW_GLUE_FACTOR if glue <= LOW_GLUE else patience
        is_recent = s.n[CONFLICTS] - arena[clause + LAST_USE] < allowed
        is_kept = glue == 0 or (is_recent and 2 * top < s.n[ARENA_ROOM])
        for offset in range(HEADER):
            arena[top + offset] = arena[clause + offset]
        size = 0
        for place in range(clause + HEADER, end):
            if is_true(s.low, arena[place]):
                is_kept = False
            elif not is_false(s.low, arena[place]):
                arena[top + HEADER + size] = arena[place]
                size += 1
        if is_kept:
            arena[top + SIZE] = size
            attach(s, top)
            top += HEADER + size
        clause = end
    s.n[ARENA] = top
    return 0


KERNELS = (rebuild,)
