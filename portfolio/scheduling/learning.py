"""Conflict analysis: the first unique implication point, and recursive minimisation.

A conflict often needs less than the bound that an event gave, and a lemma has only what it needs.
"""

from portfolio.scheduling.proof import END_OF_STEPS, write, write_signed, write_step
from portfolio.scheduling.state import (
    ARENA,
    BOUND,
    BY_CLAUSE,
    BY_CYCLE,
    BY_EDGE,
    CAUSE,
    CLAUSES,
    CONDITION,
    CONFLICTS,
    COUNT,
    DECIDED,
    EDGE_SIZE,
    EVENT_LEVEL,
    EVENT_SIZE,
    GLUE,
    HEADER,
    LAST_USE,
    NEEDED,
    NOTE_HEADER,
    NUMBER,
    OLD,
    PRESENCE,
    PREVIOUS,
    PROOF,
    PROVING,
    REASON,
    SIZE,
    SOURCE,
    START,
    TARGET,
    TRAIL,
    VARIABLES,
    VIEW,
    VIEW_BITS,
    VIEW_MASK,
    WEIGHT,
    State,
    at_least,
    at_most,
    negated,
    rise,
)

#: An event is in the lemma, or follows from those that are, or is known not to.
UNMARKED, KEPT, DERIVED, UNDERIVABLE = range(4)
LONGEST_DERIVATION = 60  # events that minimisation looks at for one literal
DECAY, HUGE_ACTIVITY = 0.92, 1e100


def event_of(s: State, literal: int) -> int:
    """The event that made a literal true."""
    view, bound = literal & VIEW_MASK, literal >> VIEW_BITS
    if s.root_low[view] >= bound:
        return 0
    event = s.latest[view]
    while s.trail[event + OLD] >= bound:
        event = s.trail[event + PREVIOUS]
    return event


def explain(s: State, event: int) -> int:
    """Put into `scratch` the literals that give what is needed of an event. Returns their count."""
    trail, because, notes, count = s.trail, s.scratch, s.notes, 0
    view, kind, place = trail[event + VIEW], trail[event + REASON] & 3, trail[event + REASON] >> 2
    if kind == BY_EDGE:
        edge = EDGE_SIZE * place
        source, target = s.edges[edge + SOURCE], s.edges[edge + TARGET]
        weight = s.edges[edge + WEIGHT]
        if view == target:
            because[0] = s.edges[edge + CONDITION]
            because[1] = at_least(source, trail[event + NEEDED] - weight)
        else:
            cause = trail[event + CAUSE]
            reached = (trail[cause + BOUND] if cause else s.root_low[source]) + weight
            reached = min(reached, 1 - s.root_low[target ^ 1])
            because[0] = at_most(target, reached - 1)
            because[1] = at_least(source, reached - weight)
        return 2
    if kind == BY_CLAUSE:
        for entry in range(place + HEADER, place + HEADER + s.arena[place + SIZE]):
            if s.arena[entry] & VIEW_MASK != view:
                because[count] = negated(s.arena[entry])
                count += 1
    elif kind == BY_CYCLE:
        for entry in range(place + 1, place + 1 + notes[place]):
            because[count] = s.edges[EDGE_SIZE * notes[entry] + CONDITION]
            count += 1
    else:
        for entry in range(place + NOTE_HEADER, place + NOTE_HEADER + 3 * notes[place + COUNT], 3):
            start = s.tasks[notes[entry] + START]
            because[count] = s.tasks[notes[entry] + PRESENCE]
            count += because[count] & VIEW_MASK != view ^ 1
            because[count] = at_least(start, notes[entry + 1])
            count += start != view ^ 1
            because[count] = at_most(start, notes[entry + 2])
            count += start != view
    return count


def bump(s: State, literal: int) -> None:
    """Raise the activity of the literal's variable, which will next be split at this literal."""
    variable = (literal & VIEW_MASK) >> 1
    if s.heap_places[variable] >= 0:
        s.splits[variable] = (negated(literal) if literal & 1 else literal) >> VIEW_BITS
        s.activities[variable] += s.activities[0]
        if s.heap_places[variable]:
            rise(s, variable, s.heap_places[variable])


def decay(s: State) -> None:
    s.activities[0] /= DECAY
    if s.activities[0] > HUGE_ACTIVITY:
        for variable in range(s.n[VARIABLES]):
            s.activities[variable] /= HUGE_ACTIVITY


def resolve(s: State) -> int:
    """Resolve the last event, which crossed a bound, until one event of the highest level is left.
    Returns how many events are listed in `marked`."""
    trail, marks, counts = s.trail, s.marks, s.level_counts
    event = s.n[TRAIL] - EVENT_SIZE
    opposite = trail[event + VIEW] ^ 1
    trail[event + NEEDED] = 1 - s.low[opposite]
    s.marked[0] = event
    top, left = 1, 0
    while True:
        marks[event // EVENT_SIZE] = DERIVED
        if trail[event + REASON] & 3 == BY_CLAUSE:
            s.arena[(trail[event + REASON] >> 2) + LAST_USE] = s.n[CONFLICTS]
        count = explain(s, event)
        if event == s.marked[0]:
            s.scratch[count] = at_least(opposite, s.low[opposite])
            count += 1
        for place in range(count):
            literal = s.scratch[place]
            cause = event_of(s, literal)
            if cause and marks[cause // EVENT_SIZE]:
                trail[cause + NEEDED] = max(trail[cause + NEEDED], literal >> VIEW_BITS)
            elif cause:
                marks[cause // EVENT_SIZE] = KEPT
                trail[cause + NEEDED] = literal >> VIEW_BITS
                counts[trail[cause + EVENT_LEVEL]] += 1
                s.marked[top] = cause
                top += 1
                left += 1
                bump(s, literal)
        if left == 0:
            return top
        while marks[event // EVENT_SIZE] != KEPT:
            event -= EVENT_SIZE
        if counts[trail[event + EVENT_LEVEL]] == 1:
            return top
        counts[trail[event + EVENT_LEVEL]] -= 1
        left -= 1


def derive(s: State, goal: int, top: int) -> int:
    """Try to derive an event of the lemma from earlier ones. Returns the new top of `marked`."""
    trail, marks = s.trail, s.marks
    event, head, end = goal, top, top
    while True:
        for place in range(explain(s, event)):
            literal = s.scratch[place]
            cause = event_of(s, literal)
            mark = marks[cause // EVENT_SIZE]
            is_given = mark == KEPT or mark == DERIVED  # noqa: SIM109
            if cause == 0 or (is_given and trail[cause + NEEDED] >= literal >> VIEW_BITS):
                continue
            is_hopeless = trail[cause + REASON] == DECIDED or end - top > LONGEST_DERIVATION
            if mark or is_hopeless or not s.level_counts[trail[cause + EVENT_LEVEL]]:
                for entry in range(top, end):
                    marks[s.marked[entry] // EVENT_SIZE] = UNMARKED
                if event == goal:
                    return top
                marks[event // EVENT_SIZE] = UNDERIVABLE
                s.marked[top] = event
                return top + 1
            marks[cause // EVENT_SIZE] = DERIVED
            trail[cause + NEEDED] = literal >> VIEW_BITS
            s.marked[end] = cause
            end += 1
        if head == end:
            marks[goal // EVENT_SIZE] = DERIVED
            return end
        event = s.marked[head]
        head += 1


def is_subsumed(s: State, event: int) -> bool:
    """Whether the lemma has a later event of the same view."""
    later = s.latest[s.trail[event + VIEW]]
    while later != event and s.marks[later // EVENT_SIZE] != KEPT:
        later = s.trail[later + PREVIOUS]
    return later != event


def learn(s: State) -> int:
    """Append the conflict's lemma to the arena, with the literals of its two highest levels first.
    Returns the level at which it propagates."""
    trail, marks, arena, clause = s.trail, s.marks, s.arena, s.n[ARENA]
    resolved = top = resolve(s)
    for place in range(resolved):
        event = s.marked[place]
        is_alone = s.level_counts[trail[event + EVENT_LEVEL]] == 1
        if marks[event // EVENT_SIZE] == KEPT and trail[event + REASON] != DECIDED and not is_alone:
            top = derive(s, event, top)
    oldest = s.n[TRAIL]
    for place in range(top):
        oldest = min(oldest, s.marked[place])
        s.level_counts[trail[s.marked[place] + EVENT_LEVEL]] = 0
    size = glue = level = back = 0
    for event in range(s.n[TRAIL] - EVENT_SIZE, oldest - 1, -EVENT_SIZE):
        if marks[event // EVENT_SIZE] == KEPT and not is_subsumed(s, event):
            arena[clause + HEADER + size] = at_most(trail[event + VIEW], trail[event + NEEDED] - 1)
            size += 1
            glue += trail[event + EVENT_LEVEL] != level
            level = trail[event + EVENT_LEVEL]
            if size == 2:
                back = level
    arena[clause + SIZE] = size
    arena[clause + GLUE] = glue
    arena[clause + NUMBER] = s.n[CLAUSES]
    arena[clause + LAST_USE] = s.n[CONFLICTS]
    s.n[ARENA] += HEADER + size
    s.n[CLAUSES] += 1
    if s.n[PROVING]:
        write_lemma(s, clause, oldest)
    for place in range(top):
        marks[s.marked[place] // EVENT_SIZE] = UNMARKED
    decay(s)
    return back


def write_lemma(s: State, clause: int, oldest: int) -> None:
    """Its steps are the reasons of the derived events, in the order of the trail."""
    size = s.arena[clause + SIZE]
    top = write(s.proof, s.n[PROOF], size + 1)
    for place in range(clause + HEADER, clause + HEADER + size):
        top = write(s.proof, top, s.arena[place] & VIEW_MASK)
        top = write_signed(s.proof, top, s.arena[place] >> VIEW_BITS)
    s.n[PROOF] = top
    for event in range(oldest, s.n[TRAIL], EVENT_SIZE):
        if s.marks[event // EVENT_SIZE] == DERIVED:
            write_step(s, s.trail[event + REASON])
    s.n[PROOF] = write(s.proof, s.n[PROOF], END_OF_STEPS)
