"""The solver's memory, and the smallest operations on it.

Every variable is an integer, and a Boolean one is 0 or 1. The variable `v` has the *views* `2 * v`,
which is itself, and `2 * v + 1`, which is its negative. So an upper bound is a lower bound of the
other view. A *literal* says that a view is at least some bound, and packs both into one number.
This is how Aries does it (Bit-Monnot, ECAI 2023).
"""

from typing import NamedTuple

from portfolio.kernels.rows import Rows
from portfolio.trusted.compiled import Bytes, Floats, Int32s, Int64s

VIEW_BITS = 24
VIEW_MASK = (1 << VIEW_BITS) - 1
#: The first variable is always 0, and the second is the makespan.
TRUE, FALSE, MAKESPAN = 0, 1 << VIEW_BITS, 2

#: An *event* is the rise of a view's bound, and is named by its place on the trail. It has the
#: view's old bound and previous event. An edge's event has the event at its source as its cause.
#: `NEEDED` is how much of the bound the current conflict rests on. Event 0 stands for the root.
VIEW, BOUND, OLD, PREVIOUS, REASON, CAUSE, EVENT_LEVEL, NEEDED, EVENT_SIZE = range(9)
#: A reason is one of these kinds, plus four times a place in `notes`, `arena` or `edges`.
BY_CYCLE, BY_CLAUSE, BY_EDGE, BY_RESOURCE = range(4)
DECIDED = -4  # in place of a reason
#: A clause, which its literals follow. Its glue is 0 if it is part of the encoding.
SIZE, GLUE, NUMBER, LAST_USE, HEADER = range(5)
#: An edge says that if its condition holds, its target is at least its source plus its weight.
CONDITION, SOURCE, TARGET, WEIGHT, EDGE_SIZE = range(5)
#: A task is one mode's use of one resource. The last four fields are for `resources.py` to fill.
PRESENCE, START, DURATION, AMOUNT, EARLIEST, LATEST, STATUS, SLACK, TASK_SIZE = range(9)
#: A resource has the tasks from `FIRST` up to `END`. `WAIT` and `PAUSE` ration edge finding.
FIRST, END, CAPACITY, TIMETABLED, CHANGED, WAIT, PAUSE, RESOURCE_SIZE = range(8)
#: A resource's note: its rule and window, and how many triples of a task and its least and
#: greatest start follow. A cycle's note is a count and so many edges.
RULE, OPENS, CLOSES, COUNT, NOTE_HEADER = range(5)

# Places in `State.n`: the tops of buffers, their room, sizes, the search's state and its settings.
TRAIL, HEAD, NOTES, ARENA, POOL, PROOF, HEAP = range(7)
TRAIL_ROOM, NOTES_ROOM, ARENA_ROOM, POOL_ROOM = range(7, 11)
VARIABLES, OPERATIONS, RESOURCES, CLAUSES, ASSUMED = range(11, 16)
LEVEL, FAILED, FULL, CONFLICTS, PROVING, GREEDY, COUNTERS = range(16, 23)


class State(NamedTuple):
    n: Int64s
    low: Int64s  # by view, as are the next four
    root_low: Int64s
    latest: Int64s  # its last event
    edges_of: Rows  # those that have it as their source or in their condition
    watch_lists: Int64s  # where its list in `pool` starts, ends and is full
    #: A watch has the negation of a literal of a clause, another of its literals, and the clause.
    pool: Int64s
    arena: Int64s
    edges: Int64s
    tasks: Int64s
    resources: Int64s
    resources_of: Rows  # by variable
    task_orders: Int32s  # for each task's place, a task by earliest start and one by latest end
    operations: Int32s  # for each, the views of its start and of its mode
    trail: Int64s
    marks: Bytes  # by an event's number
    levels: Int64s  # for each, the tops of `trail` and `notes` at its start
    level_counts: Int32s  # of the marked events
    notes: Int64s  # the reasons that are not clauses or edges
    scratch: Int64s
    marked: Int64s
    assumptions: Int64s
    activities: Floats  # by variable. That of the constant is what a conflict adds to the others.
    heap: Int32s
    heap_places: Int32s  # 0 outside the heap, and -1 for a variable that never enters it
    splits: Int64s  # by variable: the bound to branch on
    guide: Int64s  # by variable: its value in the solution that the search stays close to
    #: By variable, if it orders two modes: the views of their starts and of their presences.
    ordered: Int32s
    proof: Bytes


def at_least(view: int, bound: int) -> int:
    return (bound << VIEW_BITS) + view


def at_most(view: int, bound: int) -> int:
    return (-bound << VIEW_BITS) + (view ^ 1)


def negated(literal: int) -> int:
    return ((1 - (literal >> VIEW_BITS)) << VIEW_BITS) + ((literal & VIEW_MASK) ^ 1)


def is_true(low: Int64s, literal: int) -> bool:
    return low[literal & VIEW_MASK] >= literal >> VIEW_BITS


def is_false(low: Int64s, literal: int) -> bool:
    return low[(literal & VIEW_MASK) ^ 1] + (literal >> VIEW_BITS) > 0


def assign(s: State, literal: int, reason: int, cause: int) -> None:
    """Make a literal true. If it is false, its event is the last, and the solver has failed."""
    view, bound, event = literal & VIEW_MASK, literal >> VIEW_BITS, s.n[TRAIL]
    trail = s.trail
    if s.n[FAILED] or s.low[view] >= bound:
        return
    if event >= s.n[TRAIL_ROOM]:
        s.n[FULL] = s.n[FAILED] = 1
        return
    trail[event + VIEW] = view
    trail[event + BOUND] = bound
    trail[event + OLD] = s.low[view]
    trail[event + PREVIOUS] = s.latest[view]
    trail[event + REASON] = reason
    trail[event + CAUSE] = cause
    trail[event + EVENT_LEVEL] = s.n[LEVEL]
    s.low[view] = bound
    s.latest[view] = event
    s.n[TRAIL] = event + EVENT_SIZE
    if bound + s.low[view ^ 1] > 0:
        s.n[FAILED] = 1


def has_room_for_note(s: State, size: int) -> bool:
    if s.n[NOTES] + size > s.n[NOTES_ROOM]:
        s.n[FULL] = s.n[FAILED] = 1
    return s.n[FAILED] == 0


def backtrack(s: State, level: int) -> None:
    if s.n[LEVEL] > level:
        start = s.levels[2 * level]
        for event in range(s.n[TRAIL] - EVENT_SIZE, start - 1, -EVENT_SIZE):
            view = s.trail[event + VIEW]
            s.low[view] = s.trail[event + OLD]
            s.latest[view] = s.trail[event + PREVIOUS]
            if s.heap_places[view >> 1] == 0:
                s.n[HEAP] += 1
                rise(s, view >> 1, s.n[HEAP])
        s.n[TRAIL] = s.n[HEAD] = start
        s.n[NOTES] = s.levels[2 * level + 1]
        s.n[LEVEL] = level
        s.n[FAILED] = 0


def rise(s: State, variable: int, place: int) -> None:
    """Move a variable up the heap, as far as its activity takes it."""
    heap = s.heap
    while place > 1 and s.activities[heap[place >> 1]] < s.activities[variable]:
        heap[place] = heap[place >> 1]
        s.heap_places[heap[place]] = place
        place >>= 1
    heap[place] = variable
    s.heap_places[variable] = place
