"""The solver's memory, and the smallest operations on it.

The DIMACS literal `v` has the *code* `2 * v`, and `-v` the next, as in a binary proof. A *reason*
is a clause's place in the arena, minus the other code of a binary clause, or 0 for a decision.
"""

from typing import NamedTuple

from portfolio.trusted.compiled import Bytes, Floats, Int8s, Int32s, Int64s

#: A clause of three or more codes: its size (negative once it is dropped), its glue (0 if it is
#: part of the formula), its lease, whether it is vivified, when it last served, and its codes.
#: A lemma with a *lease* is shared: the proof holds it until that epoch, for all who took it.
SIZE, GLUE, LEASE, VIVIFIED, LAST_USE, HEADER = range(6)

# Places in `State.n`. `CLOCK` counts conflicts and imports, and `TICKS` the work of propagation.
VARIABLES, CAPACITY, PROVING, TRAIL, HEAD, LEVEL, HEAP, ARENA, POOL, PROOF = range(10)
ASSUMED, CLASH, CORE, REFUTED, FULL, STAMP, MARKED, CONFLICTS, CLOCK, TICKS = range(10, 20)
RESTARTS, NEXT_RESTART, NEXT_REDUCTION, LAST_UPKEEP = range(20, 24)
EPOCH, EXPORTED, EXPORT_ROOM, EXPORT_GLUE = range(24, 28)
#: Its style. `FIRST` is the value that it tries first, and `DECAY` is in thousandths.
FIRST, DECAY, RESTART_UNIT, HINTED, COUNTERS = range(28, 33)
FALSE, TRUE, SAVED = range(3)

KNOWN = 1 << 17  # places in `State.known`
POOL_FACTOR = 4  # the pool's room over the arena's, which is `CAPACITY`
EXPORT_HEADER = 3  # an exported clause has its size, its glue and its lease before its codes
LONGEST_EXPORT = 200
ADD, DELETE = b"ad"


class State(NamedTuple):
    n: Int64s
    bump: Floats  # one number: what a conflict adds to an activity
    arena: Int32s
    #: Each code has two lists in `pool`, which move to twice their room when full. List `2 * code`
    #: has the codes that are true if it is false. The next has its watches: a code of the clause
    #: that may be true, and the clause.
    pool: Int32s
    spans: Int32s  # for each list, where it starts and ends
    limits: Int32s  # and where it is full
    values: Int8s  # by code: 1 if true, -1 if false
    levels: Int32s  # by variable, as are the next six
    reasons: Int32s
    places: Int32s  # on the trail
    phases: Int8s  # 1 to try true first
    hints: Int8s  # the same, in place of its style while `HINTED`
    marks: Int8s
    activities: Floats
    #: Of variables, from place 1 on. Unlike `kernels.heap` it is indexed, as activities rise in it.
    heap: Int32s
    heap_places: Int32s
    trail: Int32s
    level_starts: Int32s
    level_stamps: Int64s
    lemma: Int32s
    marked: Int32s  # the variables whose marks are to be cleared
    stack: Int32s
    assumptions: Int32s
    proof: Bytes  # binary DRAT, not yet taken
    exports: Int32s  # not yet taken
    known: Int64s  # hashes of clauses that have been exported or imported


def assign(s: State, code: int, reason: int) -> None:
    variable, place = code >> 1, s.n[TRAIL]
    s.values[code], s.values[code ^ 1] = 1, -1
    s.levels[variable], s.reasons[variable], s.places[variable] = s.n[LEVEL], reason, place
    s.trail[place] = code
    s.n[TRAIL] = place + 1


def decide(s: State, code: int) -> None:
    """Open a level. It stays empty if the code is true already."""
    s.level_starts[s.n[LEVEL]] = s.n[TRAIL]
    s.n[LEVEL] += 1
    if not s.values[code]:
        assign(s, code, 0)


def backtrack(s: State, level: int, saving: bool) -> None:
    """With `saving`, each variable will next be tried with the value that it had."""
    if s.n[LEVEL] > level:
        start = s.level_starts[level]
        for place in range(start, s.n[TRAIL]):
            code = s.trail[place]
            s.values[code] = s.values[code ^ 1] = 0
            if saving:
                s.phases[code >> 1] = 1 - (code & 1)
            if not s.heap_places[code >> 1]:
                enqueue(s, code >> 1)
        s.n[TRAIL] = s.n[HEAD] = start
        s.n[LEVEL] = level


def enqueue(s: State, variable: int) -> None:
    s.n[HEAP] += 1
    rise(s, variable, s.n[HEAP])


def rise(s: State, variable: int, place: int) -> None:
    while place > 1 and s.activities[s.heap[place >> 1]] < s.activities[variable]:
        s.heap[place] = s.heap[place >> 1]
        s.heap_places[s.heap[place]] = place
        place >>= 1
    s.heap[place], s.heap_places[variable] = variable, place


def most_active(s: State) -> int:
    """Take the best variable without a value from the heap. 0 if there is none."""
    heap, activities = s.heap, s.activities
    while s.n[HEAP]:
        best, last, size = heap[1], heap[s.n[HEAP]], s.n[HEAP] - 1
        s.n[HEAP], place = size, 1
        while 2 * place <= size:
            child = 2 * place
            if child < size and activities[heap[child + 1]] > activities[heap[child]]:
                child += 1
            if activities[heap[child]] <= activities[last]:
                break
            heap[place] = heap[child]
            s.heap_places[heap[place]] = place
            place = child
        heap[place], s.heap_places[last] = last, place
        s.heap_places[best] = 0
        if not s.values[2 * best]:
            return best
    return 0


def append(s: State, number: int, count: int) -> int:
    """The place of `count` new numbers, one or two, in this list."""
    end = s.spans[2 * number + 1]
    if end == s.limits[number]:
        start, new = s.spans[2 * number], s.n[POOL]
        if new + max(4, 2 * (end - start)) > POOL_FACTOR * s.n[CAPACITY]:
            s.n[FULL] = 1
            return 0  # a spare place, which is in no list
        s.n[POOL] += max(4, 2 * (end - start))
        for offset in range(end - start):
            s.pool[new + offset] = s.pool[start + offset]
        end += new - start
        s.spans[2 * number], s.limits[number] = new, s.n[POOL]
    s.spans[2 * number + 1] = end + count
    return end


def watch(s: State, code: int, other: int, clause: int) -> None:
    place = append(s, 2 * code + 1, 2)
    s.pool[place], s.pool[place + 1] = other, clause


def has_room(s: State) -> bool:
    """Whether any one clause can be stored. If not, the solver is full for good."""
    if s.n[ARENA] + HEADER + s.n[VARIABLES] > s.n[CAPACITY]:
        s.n[FULL] = 1
    return not s.n[FULL]


def store_binary(s: State, first: int, second: int) -> None:
    s.pool[append(s, 2 * first, 1)] = second
    s.pool[append(s, 2 * second, 1)] = first


def store(s: State, size: int, glue: int, lease: int) -> int:
    """Add the lemma, of two codes or more, and watch its first two. Returns it as a reason."""
    first, second = s.lemma[0], s.lemma[1]
    if size == 2:
        store_binary(s, first, second)
        return -second
    clause = s.n[ARENA]
    s.n[ARENA] += HEADER + size
    s.arena[clause + SIZE], s.arena[clause + GLUE], s.arena[clause + LEASE] = size, glue, lease
    s.arena[clause + VIVIFIED] = 0
    s.arena[clause + LAST_USE] = s.n[CLOCK] & 0x7FFFFFFF
    for offset in range(size):
        s.arena[clause + HEADER + offset] = s.lemma[offset]
    watch(s, first, second, clause)
    watch(s, second, first, clause)
    return clause


def log(s: State, letter: int, codes: Int32s, start: int, size: int) -> None:
    if s.n[PROVING]:
        place = s.n[PROOF]
        s.proof[place] = letter
        for offset in range(size):
            code = codes[start + offset] + 0
            while code > 127:
                place += 1
                s.proof[place] = code & 127 | 128
                code >>= 7
            place += 1
            s.proof[place] = code
        s.proof[place + 1] = 0
        s.n[PROOF] = place + 2


def is_new(s: State, size: int) -> bool:
    """Whether the lemma has not been shared yet, as far as is remembered. Now it has."""
    key = size
    for offset in range(size):
        mixed = s.lemma[offset] * 0x9E3779B1 & 0x7FFFFFFF
        key += (mixed ^ mixed >> 15) * 0x2C1B3C6D >> 20 & 0xFFFFFFFFFF
        key &= 0xFFFFFFFFFFFF
    new = s.known[key % KNOWN] != key
    s.known[key % KNOWN] = key
    return new


def publish(s: State, size: int, glue: int) -> int:
    """Put a new lemma in the proof, and export it if it is good enough. Returns its lease, or 0."""
    log(s, ADD, s.lemma, 0, size)
    place, lease = s.n[EXPORTED], s.n[EPOCH] + 2
    good = glue <= s.n[EXPORT_GLUE] and size <= LONGEST_EXPORT
    if not (good and place + EXPORT_HEADER + size <= s.n[EXPORT_ROOM] and is_new(s, size)):
        return 0
    s.exports[place], s.exports[place + 1], s.exports[place + 2] = size, glue, lease
    for offset in range(size):
        s.exports[place + EXPORT_HEADER + offset] = s.lemma[offset]
    s.n[EXPORTED] = place + EXPORT_HEADER + size
    return lease
