"""The search from one restart to the next: propagate, learn from a conflict, or else decide."""

from portfolio.scheduling.clauses import attach, visit_watches
from portfolio.scheduling.edges import visit_edges
from portfolio.scheduling.learning import learn
from portfolio.scheduling.proof import END_OF_STEPS, ROOT_RECORD, write, write_step
from portfolio.scheduling.resources import propagate_resource
from portfolio.scheduling.state import (
    ARENA,
    ARENA_ROOM,
    ASSUMED,
    CHANGED,
    CONFLICTS,
    DECIDED,
    EVENT_SIZE,
    FAILED,
    FULL,
    GREEDY,
    HEAD,
    HEADER,
    HEAP,
    LEVEL,
    NOTES,
    OPERATIONS,
    PROOF,
    PROVING,
    REASON,
    RESOURCE_SIZE,
    RESOURCES,
    TRAIL,
    TRUE,
    VARIABLES,
    VIEW,
    State,
    assign,
    at_least,
    at_most,
    backtrack,
    is_false,
)

#: How a search ends. `EXHAUSTED` says that no solution keeps to the assumptions.
UNFINISHED, SOLVED, EXHAUSTED, REFUTED, OUT_OF_ROOM = range(5)
PROOF_BLOCK = 1 << 20  # A search stops once it has written so many bytes.


def propagate(s: State) -> None:
    """Resources have their turn once clauses and edges have nothing more to give. They are slow, so
    they also wait for the last assumption."""
    resource, end = 0, RESOURCE_SIZE * s.n[RESOURCES]
    if 0 < s.n[LEVEL] < s.n[ASSUMED]:
        end = 0
    while not s.n[FAILED]:
        event = s.n[HEAD]
        if event < s.n[TRAIL]:
            s.n[HEAD] = event + EVENT_SIZE
            view = s.trail[event + VIEW]
            if s.latest[view] == event:
                visit_watches(s, view)
                visit_edges(s, view)
                for place in range(s.resources_of[view >> 1], s.resources_of[(view >> 1) + 1]):
                    s.resources[s.resources_of[place] + CHANGED] = 1
                resource = 0
        elif resource == end:
            return
        else:
            if s.resources[resource + CHANGED]:
                s.resources[resource + CHANGED] = 0
                propagate_resource(s, resource)
            resource += RESOURCE_SIZE


def settle_root(s: State) -> None:
    """Events at the root are never undone, so they go into the proof and leave the trail."""
    if s.n[TRAIL] == EVENT_SIZE:
        return
    if s.n[PROVING]:
        s.n[PROOF] = write(s.proof, s.n[PROOF], ROOT_RECORD)
        for event in range(EVENT_SIZE, s.n[TRAIL], EVENT_SIZE):
            if s.trail[event + REASON] != DECIDED:
                write_step(s, s.trail[event + REASON])
        s.n[PROOF] = write(s.proof, s.n[PROOF], END_OF_STEPS)
    for event in range(EVENT_SIZE, s.n[TRAIL], EVENT_SIZE):
        view = s.trail[event + VIEW]
        s.root_low[view] = s.low[view]
        s.latest[view] = 0
    s.n[TRAIL] = s.n[HEAD] = EVENT_SIZE
    s.n[NOTES] = 0


def most_active(s: State) -> int:
    """Take the first variable from the heap."""
    heap, activities = s.heap, s.activities
    best, last, size, place = heap[1], heap[s.n[HEAP]], s.n[HEAP] - 1, 1
    s.n[HEAP] = size
    while 2 * place <= size:
        child = 2 * place
        if child < size and activities[heap[child + 1]] > activities[heap[child]]:
            child += 1
        if activities[heap[child]] <= activities[last]:
            break
        heap[place] = heap[child]
        s.heap_places[heap[place]] = place
        place = child
    heap[place] = last
    s.heap_places[last] = place
    s.heap_places[best] = 0
    return best


def guided_value(s: State, variable: int) -> int:
    """Two modes take the order of their operations in the guide, if both are to be used."""
    ordered, entry = s.ordered, 4 * variable
    if not ordered[entry]:
        return s.guide[variable]
    for place in range(entry + 2, entry + 4):
        if ordered[place] and not s.low[ordered[place]] and not s.guide[ordered[place] >> 1]:
            return 0
    return 1 if s.guide[ordered[entry] >> 1] <= s.guide[ordered[entry + 1] >> 1] else 0


def branch_by_activity(s: State) -> int:
    """A literal to decide, or `TRUE` if every Boolean variable has a value."""
    while s.n[HEAP]:
        variable = most_active(s)
        view, split = 2 * variable, s.splits[variable]
        if s.low[view] < split <= -s.low[view + 1]:
            is_above = guided_value(s, variable) >= split
            return at_least(view, split) if is_above else at_most(view, split - 1)
    return TRUE


def branch_by_time(s: State) -> int:
    """List scheduling: of the operations that can start first, take the most urgent. Give it the
    guide's mode or else the shortest, and then its start. Returns `TRUE` if all have both."""
    low, best, choice = s.low, 0, 0
    for place in range(0, 2 * s.n[OPERATIONS], 2):
        start, mode = s.operations[place] + 0, s.operations[place + 1] + 0
        if low[start] + low[start + 1] < 0 or low[mode] + low[mode + 1] < 0:
            is_tied = low[start] == low[best]
            if not best or low[start] < low[best] or (is_tied and low[start + 1] > low[best + 1]):
                best, choice = start, mode
    if low[choice] < s.guide[choice >> 1] <= -low[choice + 1]:
        return at_least(choice, s.guide[choice >> 1])
    if low[choice] + low[choice + 1] < 0:
        return at_most(choice, low[choice])
    return at_most(best, low[best]) if best else TRUE


def branch(s: State) -> int:
    for turn in range(2):
        literal = branch_by_activity(s) if turn == s.n[GREEDY] else branch_by_time(s)
        if literal != TRUE:
            return literal
    return TRUE


def search(s: State, conflicts: int) -> int:
    """Start at the root and end there, after at most so many conflicts. A solution becomes the
    guide."""
    stop, outcome, is_over = s.n[CONFLICTS] + conflicts, UNFINISHED, False
    while True:
        propagate(s)
        level = s.n[LEVEL]
        if s.n[FULL] or s.n[ARENA] + HEADER + 2 * s.n[VARIABLES] > s.n[ARENA_ROOM]:
            return OUT_OF_ROOM
        if level == 0:
            settle_root(s)
            if s.n[FAILED] or is_over:
                return REFUTED if s.n[FAILED] else outcome
        if s.n[FAILED]:
            s.n[CONFLICTS] += 1
            clause = s.n[ARENA]
            back = learn(s)
            is_over = s.n[CONFLICTS] >= stop or s.n[PROOF] > PROOF_BLOCK
            backtrack(s, 0 if is_over else back)
            attach(s, clause)
            continue
        literal = s.assumptions[level] if level < s.n[ASSUMED] else branch(s)
        if is_false(s.low, literal):
            outcome, is_over = EXHAUSTED, True
        elif literal == TRUE and level >= s.n[ASSUMED]:
            for variable in range(s.n[VARIABLES]):
                s.guide[variable] = s.low[2 * variable]
            outcome, is_over = SOLVED, True
        if is_over:
            backtrack(s, 0)
        else:
            s.levels[2 * level] = s.n[TRAIL]
            s.levels[2 * level + 1] = s.n[NOTES]
            s.n[LEVEL] = level + 1
            assign(s, literal, DECIDED, 0)


KERNELS = (search,)
