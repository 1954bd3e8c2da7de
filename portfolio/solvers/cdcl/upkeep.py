"""What is done between descents, on level 0: add, shorten and drop clauses."""

from portfolio.solvers.cdcl.learning import decisions_behind
from portfolio.solvers.cdcl.propagation import propagate
from portfolio.solvers.cdcl.state import (
    ADD,
    ARENA,
    CLASH,
    CLOCK,
    DELETE,
    GLUE,
    HEADER,
    LAST_USE,
    LEASE,
    REFUTED,
    SIZE,
    TICKS,
    VARIABLES,
    VIVIFIED,
    State,
    assign,
    backtrack,
    decide,
    has_room,
    log,
    publish,
    store,
    watch,
)

#: Lemmas of at most this glue may be idle for so many times as long as others.
BEST_GLUE, BEST_STAY = 2, 16
GOOD_GLUE, GOOD_STAY = 6, 4


def add(s: State, size: int, glue: int, lease: int) -> int:
    """Add the lemma, which names no variable twice. Returns its place in the arena, if it has one.

    A unit waits for the next propagation.
    """
    free = 0
    for offset in range(size):
        if s.values[s.lemma[offset]] > 0:
            return 0
    for offset in range(size):
        code = s.lemma[offset]
        if not s.values[code]:
            s.lemma[offset], s.lemma[free] = s.lemma[free], code
            free += 1
    if glue and free <= 2 < size:  # It is kept for ever, so the proof must keep it too.
        log(s, ADD, s.lemma, 0, free)
    if free == 0:
        s.n[REFUTED] = 1
    elif free == 1:
        assign(s, s.lemma[0], 0)
    elif has_room(s):  # A lemma keeps its false codes, or its deletion would not match.
        return max(0, store(s, size if glue and free > 2 else free, glue, lease))
    return 0


def reduce(s: State, stay: int) -> None:
    """Drop the lemmas that have not served while the clock went on by `stay`."""
    arena, now = s.arena, s.n[CLOCK]
    for code in range(2, 2 * s.n[VARIABLES] + 2):
        s.spans[4 * code + 3] = s.spans[4 * code + 2]
    clause = new = 1
    while clause < s.n[ARENA]:
        size, glue = arena[clause + SIZE], arena[clause + GLUE]
        idle = (now - arena[clause + LAST_USE]) & 0x7FFFFFFF
        factor = BEST_STAY if glue <= BEST_GLUE else GOOD_STAY if glue <= GOOD_GLUE else 1
        if size > 0 and ((glue and idle > stay * factor) or _satisfied(s, clause)):
            _drop(s, clause)
        elif size > 0:
            for offset in range(HEADER + size):
                arena[new + offset] = arena[clause + offset]
            watch(s, arena[new + HEADER], arena[new + HEADER + 1], new)
            watch(s, arena[new + HEADER + 1], arena[new + HEADER], new)
            new += HEADER + size
        clause += HEADER + abs(size)
    s.n[ARENA] = new


def vivify(s: State, ticks: int) -> None:
    """Shorten good lemmas by propagating their negations (Luo and others, 2017)."""
    arena, clause, end, stop = s.arena, 1, s.n[ARENA], s.n[TICKS] + ticks
    while clause < end and s.n[TICKS] < stop and not s.n[REFUTED]:
        size, glue = arena[clause + SIZE], arena[clause + GLUE]
        if size > 0 and 0 < glue <= GOOD_GLUE and not arena[clause + VIVIFIED]:
            arena[clause + VIVIFIED] = 1
            shorter = _probe(s, clause)
            if shorter < size:
                glue = max(1, min(glue, shorter - 1))
                new = add(s, shorter, glue, publish(s, shorter, glue))
                if new:
                    arena[new + VIVIFIED] = 1
                _drop(s, clause)
                if propagate(s):
                    s.n[REFUTED] = 1
        clause += HEADER + abs(size)


def _probe(s: State, clause: int) -> int:
    """The size of a part of the clause that is implied too, left in the lemma if it is shorter."""
    size = s.arena[clause + SIZE]
    for offset in range(size):  # by activity, as active variables bring conflicts soonest
        code, place = s.arena[clause + HEADER + offset], offset
        while place and s.activities[s.stack[place - 1] >> 1] < s.activities[code >> 1]:
            s.stack[place] = s.stack[place - 1]
            place -= 1
        s.stack[place] = code
    shorter = size
    for offset in range(size):
        code = s.stack[offset]
        if s.values[code] > 0:
            if s.levels[code >> 1]:
                shorter = decisions_behind(s, code ^ 1, 0) + 1
                s.lemma[shorter - 1] = code
            break
        if not s.values[code]:
            decide(s, code ^ 1)
            conflict = propagate(s)
            if conflict:
                shorter = decisions_behind(s, s.n[CLASH], conflict)
                break
    backtrack(s, 0, False)
    return shorter


def _satisfied(s: State, clause: int) -> bool:
    for place in range(clause + HEADER, clause + HEADER + s.arena[clause + SIZE]):  # noqa: SIM110
        if s.values[s.arena[place]] > 0:
            return True
    return False


def _drop(s: State, clause: int) -> None:
    if s.arena[clause + GLUE] and not s.arena[clause + LEASE]:
        log(s, DELETE, s.arena, clause + HEADER, s.arena[clause + SIZE])
    s.arena[clause + SIZE] = -s.arena[clause + SIZE]
