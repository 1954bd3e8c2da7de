"""Conditional difference constraints, propagated as in the Bellman-Ford algorithm."""

from portfolio.scheduling.state import (
    BY_CYCLE,
    BY_EDGE,
    CAUSE,
    CONDITION,
    EDGE_SIZE,
    EVENT_LEVEL,
    FALSE,
    LEVEL,
    NOTES,
    REASON,
    SOURCE,
    TARGET,
    WEIGHT,
    State,
    assign,
    at_least,
    has_room_for_note,
    is_false,
    is_true,
    negated,
)


def visit_edges(s: State, view: int) -> None:
    edges, low = s.edges, s.low
    for place in range(s.edges_of[view], s.edges_of[view + 1]):
        number = s.edges_of[place]
        edge = EDGE_SIZE * number
        source, target = edges[edge + SOURCE], edges[edge + TARGET]
        bound = low[source] + edges[edge + WEIGHT]
        if bound <= low[target]:
            continue
        condition = edges[edge + CONDITION]
        if is_true(low, condition):
            literal = at_least(target, bound)
            fail_on_cycle(s, number, s.latest[source], s.latest[target])
        elif bound + low[target ^ 1] > 0 and not is_false(low, condition):
            literal = negated(condition)
        else:
            continue
        assign(s, literal, 4 * number + BY_EDGE, s.latest[source])


def fail_on_cycle(s: State, edge: int, cause: int, last: int) -> None:
    """An edge is about to raise a view whose last event is `last`. If that event has led to the
    edge's own cause, bounds would go round a cycle for as long as the horizon lets them."""
    trail = s.trail
    if last == 0 or trail[last + EVENT_LEVEL] < s.n[LEVEL]:
        return
    event, length = cause, 1
    while event > last:
        event = trail[event + CAUSE]
        length += 1
    if event == last and has_room_for_note(s, length + 1):
        note = s.n[NOTES]
        s.notes[note] = length
        s.notes[note + 1] = edge
        for place in range(note + 2, note + length + 1):
            s.notes[place] = trail[cause + REASON] >> 2
            cause = trail[cause + CAUSE]
        s.n[NOTES] = note + length + 1
        assign(s, FALSE, 4 * note + BY_CYCLE, 0)
