"""The kernels that `Cdcl` calls."""

from math import sqrt

from portfolio.solvers.cdcl.learning import decisions_behind, glue_of, learn
from portfolio.solvers.cdcl.propagation import propagate
from portfolio.solvers.cdcl.state import (
    ADD,
    ARENA,
    ASSUMED,
    CAPACITY,
    CLOCK,
    CONFLICTS,
    CORE,
    DELETE,
    EPOCH,
    EXPORT_HEADER,
    FIRST,
    FULL,
    HEADER,
    HEAP,
    HINTED,
    LAST_UPKEEP,
    LEASE,
    LEVEL,
    NEXT_REDUCTION,
    NEXT_RESTART,
    PROOF,
    REFUTED,
    RESTART_UNIT,
    RESTARTS,
    SAVED,
    SIZE,
    TICKS,
    VARIABLES,
    VIVIFIED,
    State,
    assign,
    backtrack,
    decide,
    enqueue,
    has_room,
    is_new,
    log,
    most_active,
    publish,
    rise,
    store,
    store_binary,
)
from portfolio.solvers.cdcl.upkeep import add, reduce, vivify
from portfolio.trusted.compiled import Floats, Int32s

UNKNOWN, SATISFIED, UNSATISFIED = range(3)
#: How long a lemma may be idle: at least the first, and the second times the clock's root.
STAY, STAY_GROWTH = 3000, 10
VIVIFYING = 20  # ticks of search for each of vivification


def load(s: State, literals: Int32s, count: int, width: int, offset: int) -> int:
    """Add clauses of one width to the formula, with `offset` added to each variable."""
    for number in range(count // width):
        start, size, trivial = number * width, 0, False
        if width == 2:  # Most are, and most of those are satisfied or wholly open.
            one, other = _code(literals[start], offset), _code(literals[start + 1], offset)
            if s.values[one] > 0 or s.values[other] > 0:
                continue
            if not (s.values[one] or s.values[other]) and one >> 1 != other >> 1:
                store_binary(s, one, other)
                continue
        for place in range(start, start + width):
            code = _code(literals[place], offset)
            variable, sign = code >> 1, 1 + (code & 1)
            if not s.marks[variable]:
                s.marks[variable] = sign
                s.lemma[size] = code
                size += 1
            trivial = trivial or s.marks[variable] != sign
        for place in range(size):
            s.marks[s.lemma[place] >> 1] = 0
        if not trivial:
            add(s, size, 0, 0)
    if propagate(s):
        s.n[REFUTED] = 1
    return 0


def _code(literal: int, offset: int) -> int:
    return 2 * (abs(literal) + offset) + (1 if literal < 0 else 0)


def steer(s: State, seed: int, earlier: Floats, count: int, shift: int, scale: float) -> int:
    chance = seed * 0x2545F491 & 0xFFFFFFFF
    for variable in range(1, s.n[VARIABLES] + 1):
        chance = (chance * 1664525 + 1013904223) & 0xFFFFFFFF
        activity = chance * 1e-13 if seed else 0.0
        if variable <= count:
            activity += earlier[variable] * scale
        if 0 < variable - shift <= count:
            activity += earlier[variable - shift] * scale
        s.activities[variable] = activity
    s.bump[0] = 1.0
    for place in range(2, s.n[HEAP] + 1):
        rise(s, s.heap[place], place)
    return 0


def take_in(s: State, clauses: Int32s, count: int) -> int:
    """Add what others have exported, unless it is known or the proof no longer holds it."""
    backtrack(s, 0, True)
    place = new = 0
    while place < count and not s.n[REFUTED]:
        size, glue, lease = clauses[place], clauses[place + 1], clauses[place + 2]
        for offset in range(size):
            s.lemma[offset] = clauses[place + EXPORT_HEADER + offset]
        place += EXPORT_HEADER + size
        if (size <= 2 or lease > s.n[EPOCH]) and is_new(s, size):
            clause = add(s, size, glue, lease)
            if clause:
                s.arena[clause + VIVIFIED] = 1  # Its exporter sees to that.
            new += 1
    s.n[CLOCK] += new // 2
    return new


def renew(s: State, epoch: int) -> int:
    """Begin an epoch. Lemmas whose leases end with that become this solver's own."""
    clause, s.n[EPOCH] = 1, epoch
    while clause < s.n[ARENA]:
        size = s.arena[clause + SIZE]
        if size > 0 and 0 < s.arena[clause + LEASE] <= epoch:
            log(s, ADD, s.arena, clause + HEADER, size)
            s.arena[clause + LEASE] = 0
        clause += HEADER + abs(size)
    return 0


def release(s: State, clauses: Int32s, count: int) -> int:
    """Delete from the proof what this solver has exported, but for binary clauses and units."""
    place = 0
    while place < count:
        if clauses[place] > 2:
            log(s, DELETE, clauses, place + EXPORT_HEADER, clauses[place])
        place += EXPORT_HEADER + clauses[place]
    return 0


def search(s: State, ticks: int) -> int:
    """Go on for about so many ticks. After `UNSATISFIED`, the lemma has `CORE` codes."""
    n, stop = s.n, s.n[TICKS] + ticks
    if not n[NEXT_REDUCTION]:
        n[NEXT_REDUCTION] = n[CLOCK] + STAY // 3
        for variable in range(1, n[VARIABLES] + 1):
            if not s.values[2 * variable]:
                enqueue(s, variable)
    while not n[REFUTED]:
        if not has_room(s) or n[PROOF] > n[CAPACITY]:
            return UNKNOWN
        conflict = propagate(s)
        if conflict:
            _resolve(s, conflict)
        elif n[TICKS] >= stop or n[FULL]:
            return UNKNOWN
        elif n[CLOCK] >= n[NEXT_REDUCTION]:
            _upkeep(s)
        elif n[CONFLICTS] >= n[NEXT_RESTART]:
            n[RESTARTS] += 1
            n[NEXT_RESTART] = n[CONFLICTS] + n[RESTART_UNIT] * _luby(n[RESTARTS])
            backtrack(s, n[ASSUMED], True)
        else:
            code = _next_decision(s)
            if not code:
                return SATISFIED
            if s.values[code] < 0:
                _blame(s, code)
                return UNSATISFIED
            decide(s, code)
    n[CORE] = 0
    return UNSATISFIED


def best_split(s: State) -> int:
    """The most active variable that is not known to follow from the assumptions, or 0."""
    backtrack(s, s.n[ASSUMED], True)
    variable = most_active(s)
    if variable:
        enqueue(s, variable)
    return variable


def _next_decision(s: State) -> int:
    if s.n[LEVEL] < s.n[ASSUMED]:
        return s.assumptions[s.n[LEVEL]]
    variable = most_active(s)
    value = s.phases[variable] if s.n[FIRST] == SAVED else s.n[FIRST]
    value = s.hints[variable] if s.n[HINTED] else value
    return 2 * variable + 1 - value if variable else 0


def _blame(s: State, assumption: int) -> None:
    """The lemma says that this false assumption cannot hold with some earlier ones."""
    size = s.n[CORE] = decisions_behind(s, assumption, 0) + 1
    s.lemma[size - 1] = assumption ^ 1
    log(s, ADD, s.lemma, 0, size)  # for good, unlike the copy that is exported
    publish(s, size, 1)


def _resolve(s: State, conflict: int) -> None:
    s.n[CONFLICTS] += 1
    s.n[CLOCK] += 1
    if not s.n[LEVEL]:
        s.n[REFUTED] = 1
        return
    size = learn(s, conflict)
    glue = glue_of(s, s.lemma, 0, size)
    lease = publish(s, size, glue)
    backtrack(s, s.levels[s.lemma[1] >> 1] if size > 1 else 0, True)
    assign(s, s.lemma[0], store(s, size, glue, lease) if size > 1 else 0)


def _upkeep(s: State) -> None:
    n = s.n
    stay = max(STAY, int(STAY_GROWTH * sqrt(n[CLOCK])))
    if 2 * n[ARENA] > n[CAPACITY]:
        stay //= 16
    backtrack(s, 0, True)
    vivify(s, (n[TICKS] - n[LAST_UPKEEP]) // VIVIFYING)
    if not n[REFUTED]:
        reduce(s, stay)
    n[LAST_UPKEEP], n[NEXT_REDUCTION] = n[TICKS], n[CLOCK] + stay // 3


def _luby(index: int) -> int:
    while True:
        power = 1
        while 2 * power - 1 < index:
            power *= 2
        if 2 * power - 1 == index:
            return power
        index -= power - 1


KERNELS = search, load, steer, take_in, best_split, renew, release
