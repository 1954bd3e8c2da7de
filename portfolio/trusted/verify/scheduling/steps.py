"""Replay the records of a refutation. Each step names its reason, so nothing is searched for.

A record is a row of numbers, each with seven bits to a byte, the lowest first, and the eighth set
in all bytes but the last. A *signed* number `x` is written as `2 * x`, or `-2 * x - 1` if negative.

A record that starts with 0 has steps whose bounds hold from then on. One that starts with `k + 1`
has a lemma of `k` literals, each a view and a signed bound, and steps that lead from its negation
to a contradiction. The lemma then becomes the next clause. A 0 ends the steps, and each of them is
`4 * x + kind`, by this table:

0. A cycle of `x` edges, which follow, each ending where the one before it starts. Their conditions
   hold, and their weights have a positive sum.
1. The clause `x`. All its literals but one are false, so that one holds.
2. The edge `x`. It raises its target, or else its condition is false.
3. The load `x // 2`, in a window. There follow its signed start, its length, a count, and for so
   many tasks their numbers and a time that each spends in the window. That is too much: for an even
   `x` by their energy, and for an odd `x` at one moment, as all but the first fill the window. So
   one of them is absent or spends less there, which is used as a clause.
"""

from typing import NamedTuple

from portfolio.trusted.compiled import Bytes, Int64s

VIEWS, CLAUSES, EDGES, LOADS, HORIZON, PLACE, END, RAISED, STAMP, OUTCOME, COUNTERS = range(11)
CYCLE, CLAUSE, EDGE, LOAD = range(4)
GOING_ON, CONTRADICTION, DAMAGED, UNKNOWN, NOT_UNIT, IDLE_EDGE, NO_CYCLE, FITS, UNPROVED = range(9)
FAULTS = {
    DAMAGED: "has a number that is cut short or too long",
    UNKNOWN: "names a variable, a constraint or a time that does not exist",
    NOT_UNIT: "uses a clause of which two literals may hold",
    IDLE_EDGE: "uses an edge that gives nothing",
    NO_CYCLE: "names edges that are no positive cycle",
    FITS: "names tasks that do not overload their resource",
    UNPROVED: "has a lemma that its steps do not prove",
}
#: With these, a number is below 2 ** 42, and the weight of a cycle below 2 ** 62.
MOST_BITS, LONGEST_BLOCK = 42, 1 << 25


class Memory(NamedTuple):
    n: Int64s
    low: Int64s  # the bound of each view
    root_low: Int64s  # the same before the current record
    raised: Int64s  # the views in which these differ
    clause_ends: Int64s  # 0, and then where each clause ends in `literals`
    literals: Int64s  # two numbers each
    edges: Int64s  # five numbers each, as in `Constraints`
    loads: Int64s  # each has its first task, its number of tasks and its capacity
    tasks: Int64s  # five numbers each, as in `Constraints`
    task_stamps: Int64s  # the last step that named each
    clause: Int64s  # that of the current step, if it is a load's


def fail(m: Memory, fault: int) -> None:
    """A fault is final. Whatever is read after it is still within range, but counts for nothing."""
    if m.n[OUTCOME] <= CONTRADICTION:
        m.n[OUTCOME] = fault


def read(m: Memory, block: Bytes) -> int:
    number, shift, place = 0, 0, m.n[PLACE]
    while place < m.n[END] and shift < MOST_BITS:
        byte = block[place] & 255
        place += 1
        number |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            m.n[PLACE] = place
            return number
    fail(m, DAMAGED)
    return 0


def signed(number: int) -> int:
    return -(number >> 1) - 1 if number & 1 else number >> 1


def is_below(m: Memory, number: int, limit: int) -> bool:
    """Whether the number is in range, and there has been no fault."""
    if number >= limit:
        fail(m, UNKNOWN)
    return m.n[OUTCOME] <= CONTRADICTION


def contradict(m: Memory) -> None:
    if m.n[OUTCOME] == GOING_ON:
        m.n[OUTCOME] = CONTRADICTION


def raise_bound(m: Memory, view: int, bound: int) -> None:
    """A bound that would cross its opposite is not stored, so all stay within the horizon."""
    if bound + m.low[view ^ 1] > 0:
        contradict(m)
    elif bound > m.low[view]:
        if m.low[view] == m.root_low[view]:
            m.raised[m.n[RAISED]] = view
            m.n[RAISED] += 1
        m.low[view] = bound


def use_clause(m: Memory, literals: Int64s, start: int, end: int) -> None:
    left = -1
    for place in range(start, end, 2):
        if literals[place + 1] + m.low[literals[place] ^ 1] <= 0:
            if left >= 0 and m.n[OUTCOME] == GOING_ON:
                fail(m, NOT_UNIT)
            left = place
    if left < 0:
        contradict(m)
    else:
        raise_bound(m, literals[left], literals[left + 1])


def use_edge(m: Memory, edge: int) -> None:
    view, least, target = m.edges[5 * edge], m.edges[5 * edge + 1], m.edges[5 * edge + 3]
    bound = m.low[m.edges[5 * edge + 2]] + m.edges[5 * edge + 4]
    if m.low[view] >= least:
        raise_bound(m, target, bound)
    elif bound + m.low[target ^ 1] > 0:
        raise_bound(m, view ^ 1, 1 - least)
    elif m.n[OUTCOME] == GOING_ON:
        fail(m, IDLE_EDGE)


def use_cycle(m: Memory, block: Bytes, length: int) -> None:
    weight, last, source, holds = 0, 0, 0, True
    for place in range(length):
        edge = read(m, block)
        if not is_below(m, edge, m.n[EDGES]):
            return
        if place == 0:
            last = source = m.edges[5 * edge + 3]
        if m.edges[5 * edge + 3] != source or m.low[m.edges[5 * edge]] < m.edges[5 * edge + 1]:
            holds = False
        source = m.edges[5 * edge + 2]
        weight += m.edges[5 * edge + 4]
    if holds and source == last and weight > 0:
        contradict(m)
    elif m.n[OUTCOME] == GOING_ON:
        fail(m, NO_CYCLE)


def use_load(m: Memory, block: Bytes, load: int, is_peak: int) -> None:
    opens = signed(read(m, block))
    length, count = read(m, block), read(m, block)
    first, size = m.loads[3 * load], m.loads[3 * load + 1]
    if not is_below(m, length, 2 * m.n[HORIZON] + 2) or not is_below(m, count, size + 1):
        return
    room = m.loads[3 * load + 2] * (1 if is_peak else length)
    m.n[STAMP] += 1
    for place in range(count):
        task, spent = first + read(m, block), read(m, block)
        if not is_below(m, task, first + size):
            return
        start, duration, amount = (
            m.tasks[5 * task + 2],
            m.tasks[5 * task + 3],
            m.tasks[5 * task + 4],
        )
        least = length if is_peak and place else 1
        if (
            m.task_stamps[task] == m.n[STAMP]
            or spent < max(least, 1)
            or spent > min(duration, length)
        ):
            fail(m, FITS)
            return
        m.task_stamps[task] = m.n[STAMP]
        room -= amount * (1 if is_peak else spent)
        m.clause[6 * place] = m.tasks[5 * task] ^ 1  # It is absent,
        m.clause[6 * place + 1] = 1 - m.tasks[5 * task + 1]
        m.clause[6 * place + 2] = start ^ 1  # or it ends too soon to spend that long,
        m.clause[6 * place + 3] = 1 - (opens + spent - duration)
        m.clause[6 * place + 4] = start  # or it starts too late.
        m.clause[6 * place + 5] = opens + length - spent + 1
    if room >= 0:
        fail(m, FITS)
    use_clause(m, m.clause, 0, 6 * count)


def follow_steps(m: Memory, block: Bytes) -> None:
    """The checker may know more than the solver did, and meet the contradiction sooner. The steps
    after it are then only read."""
    while m.n[OUTCOME] <= CONTRADICTION:
        step = read(m, block)
        kind, number = step & 3, step >> 2
        if step == 0:
            return
        if kind == CYCLE:
            use_cycle(m, block, number)
        elif kind == CLAUSE and is_below(m, number, m.n[CLAUSES]):
            use_clause(m, m.literals, m.clause_ends[number], m.clause_ends[number + 1])
        elif kind == EDGE and is_below(m, number, m.n[EDGES]):
            use_edge(m, number)
        elif kind == LOAD and is_below(m, number >> 1, m.n[LOADS]):
            use_load(m, block, number >> 1, number & 1)


def negate_lemma(m: Memory, block: Bytes, size: int) -> None:
    """Store a lemma after the last clause, where no step can name it yet, and assume it false."""
    top = m.clause_ends[m.n[CLAUSES]]
    for _ in range(size):
        view = read(m, block)
        bound = signed(read(m, block))
        if not is_below(m, view, m.n[VIEWS]):
            return
        m.literals[top] = view
        m.literals[top + 1] = bound
        top += 2
        raise_bound(m, view ^ 1, 1 - bound)
    m.clause_ends[m.n[CLAUSES] + 1] = top


def replay(m: Memory, block: Bytes, size: int) -> int:
    """Returns `GOING_ON`, `CONTRADICTION` or a fault."""
    m.n[PLACE], m.n[END] = 0, size
    while m.n[PLACE] < size and m.n[OUTCOME] == GOING_ON:
        head = read(m, block)
        if head:
            negate_lemma(m, block, head - 1)
        follow_steps(m, block)
        for place in range(m.n[RAISED]):
            view = m.raised[place]
            m.low[view] = m.root_low[view] = m.root_low[view] if head else m.low[view]
        m.n[RAISED] = 0
        if head and m.n[OUTCOME] == CONTRADICTION:
            m.n[CLAUSES] += 1
            m.n[OUTCOME] = GOING_ON
        elif head:
            fail(m, UNPROVED)
    return m.n[OUTCOME]


KERNELS = (replay,)
