"""Unit propagation: binary clauses first, then two watched literals."""

from portfolio.solvers.cdcl.state import (
    CLASH,
    HEAD,
    HEADER,
    LEVEL,
    SIZE,
    TICKS,
    TRAIL,
    State,
    watch,
)


def propagate(s: State) -> int:
    """0, or the clause that has become false, as a reason for the false code in `CLASH`.

    Most of the solver's time goes here, so `assign` is written out and counters stay in locals.
    """
    values, pool, spans, arena, trail = s.values, s.pool, s.spans, s.arena, s.trail
    head = binary_head = s.n[HEAD]
    top, level, conflict, ticks = s.n[TRAIL], s.n[LEVEL], 0, 0
    while head < top and not conflict:
        if binary_head < top:
            false = trail[binary_head] ^ 1
            binary_head += 1
            ticks += 1
            place, end = spans[4 * false] + 0, spans[4 * false + 1]
            while place < end:
                other = pool[place]
                place += 1
                if values[other] <= 0:
                    if values[other]:
                        s.n[CLASH], conflict = other, -false
                        break
                    values[other], values[other ^ 1] = 1, -1
                    s.levels[other >> 1], s.reasons[other >> 1] = level, -false
                    s.places[other >> 1], trail[top] = top, other
                    top += 1
            continue
        false = trail[head] ^ 1
        head += 1
        kept = place = spans[4 * false + 2] + 0
        end = spans[4 * false + 3]
        ticks += (end - place) >> 4
        while place < end:
            other, clause = pool[place], pool[place + 1]
            place += 2
            if values[other] <= 0 and not conflict:
                ticks += 1
                first, size = clause + HEADER, arena[clause + SIZE]
                if size < 0:
                    continue
                other = arena[first] ^ arena[first + 1] ^ false
                if values[other] <= 0:
                    index = first + 2
                    while index < first + size and values[arena[index]] < 0:
                        index += 1
                    arena[first] = other
                    if index < first + size:
                        arena[first + 1], arena[index] = arena[index], false
                        watch(s, arena[first + 1], other, clause)
                        continue
                    arena[first + 1] = false
                    if values[other]:
                        s.n[CLASH], conflict = other, clause
                    else:
                        values[other], values[other ^ 1] = 1, -1
                        s.levels[other >> 1], s.reasons[other >> 1] = level, clause
                        s.places[other >> 1], trail[top] = top, other
                        top += 1
            pool[kept], pool[kept + 1] = other, clause
            kept += 2
        spans[4 * false + 3] = kept
    s.n[HEAD], s.n[TRAIL] = head, top
    s.n[TICKS] += ticks
    return conflict
