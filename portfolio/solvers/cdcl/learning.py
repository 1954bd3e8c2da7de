"""Turn a conflict into a lemma: the first unique implication point, then minimised and shrunk.

A clause that is a reason has the code that it implies first.
"""

from portfolio.solvers.cdcl.state import (
    ASSUMED,
    CLASH,
    CLOCK,
    DECAY,
    GLUE,
    HEADER,
    LAST_USE,
    LEVEL,
    MARKED,
    SIZE,
    STAMP,
    TRAIL,
    VARIABLES,
    State,
    rise,
)
from portfolio.trusted.compiled import Int32s

IN_LEMMA, REDUNDANT, NEEDED, PENDING = 1, 2, 3, 4  # marks


def learn(s: State, conflict: int) -> int:
    """The size of the lemma, whose first code is asserting and whose second is the next latest."""
    size = _resolve(s, conflict)
    size = _shrink(s, _minimise(s, size))
    unmark(s)
    for offset in range(2, size):
        if s.levels[s.lemma[offset] >> 1] > s.levels[s.lemma[1] >> 1]:
            s.lemma[1], s.lemma[offset] = s.lemma[offset], s.lemma[1]
    s.bump[0] *= 1000 / s.n[DECAY]
    if s.bump[0] > 1e100:
        for variable in range(1, s.n[VARIABLES] + 1):
            s.activities[variable] *= 1e-100
        s.bump[0] *= 1e-100
    return size


def glue_of(s: State, codes: Int32s, start: int, size: int) -> int:
    """On how many levels these codes stand. Those of the assumptions count as one."""
    s.n[STAMP] += 1
    glue = 0
    for place in range(start, start + size):
        level = max(s.levels[codes[place] >> 1], s.n[ASSUMED])
        if s.level_stamps[level] != s.n[STAMP]:
            s.level_stamps[level] = s.n[STAMP]
            glue += 1
    return glue


def decisions_behind(s: State, code: int, reason: int) -> int:
    """Make the lemma the negated decisions that have made the false `code` and `reason` false."""
    mark(s, code >> 1, IN_LEMMA)
    size = done = 0
    while True:
        for offset in range(causes(s, reason)):
            variable = cause(s, reason, offset) >> 1
            if not s.marks[variable] and s.levels[variable]:
                mark(s, variable, IN_LEMMA)
        if done == s.n[MARKED]:
            unmark(s)
            return size
        variable = s.marked[done]
        done += 1
        reason = s.reasons[variable] if s.levels[variable] else 0
        if s.levels[variable] and not reason:
            s.lemma[size] = s.trail[s.places[variable]] ^ 1
            size += 1


def causes(s: State, reason: int) -> int:
    """How many false codes a reason has beside the one that it implies."""
    return s.arena[reason + SIZE] - 1 if reason > 0 else 1 if reason else 0


def cause(s: State, reason: int, offset: int) -> int:
    return s.arena[reason + HEADER + 1 + offset] if reason > 0 else -reason


def mark(s: State, variable: int, how: int) -> None:
    if not s.marks[variable]:
        s.marked[s.n[MARKED]] = variable
        s.n[MARKED] += 1
    s.marks[variable] = how


def unmark(s: State) -> None:
    for place in range(s.n[MARKED]):
        s.marks[s.marked[place]] = 0
    s.n[MARKED] = 0


def _resolve(s: State, reason: int) -> int:
    size, place = 1, s.n[TRAIL]
    unresolved, first = 0, -1
    while True:
        if reason > 0 and s.arena[reason + GLUE]:
            _served(s, reason)
        for offset in range(first, causes(s, reason)):
            code = cause(s, reason, offset) if offset >= 0 else s.n[CLASH]
            variable = code >> 1
            if not s.marks[variable] and s.levels[variable]:
                mark(s, variable, IN_LEMMA)
                s.activities[variable] += s.bump[0]
                if s.heap_places[variable]:
                    rise(s, variable, s.heap_places[variable])
                if s.levels[variable] == s.n[LEVEL]:
                    unresolved += 1
                else:
                    s.lemma[size] = code
                    size += 1
        place -= 1
        while not s.marks[s.trail[place] >> 1]:
            place -= 1
        unresolved -= 1
        if not unresolved:
            s.lemma[0] = s.trail[place] ^ 1
            return size
        reason, first = s.reasons[s.trail[place] >> 1], 0


def _served(s: State, clause: int) -> None:
    s.arena[clause + LAST_USE] = s.n[CLOCK] & 0x7FFFFFFF
    if s.arena[clause + GLUE] > 2:
        glue = glue_of(s, s.arena, clause + HEADER, s.arena[clause + SIZE])
        s.arena[clause + GLUE] = min(s.arena[clause + GLUE], glue)


def _minimise(s: State, size: int) -> int:
    """Leave out the codes that the others imply."""
    s.n[STAMP] += 1
    for offset in range(1, size):
        s.level_stamps[s.levels[s.lemma[offset] >> 1]] = s.n[STAMP]
    kept = 1
    for offset in range(1, size):
        if not _implied(s, s.lemma[offset] >> 1):
            s.lemma[kept] = s.lemma[offset]
            kept += 1
    return kept


def _implied(s: State, variable: int) -> bool:
    """Whether all paths back from the variable end in the lemma. The lemma's levels are stamped."""
    stack, depth, offset = s.stack, 0, 0
    if not s.reasons[variable]:
        return False
    while True:
        reason = s.reasons[variable]
        if offset < causes(s, reason):
            other = cause(s, reason, offset) >> 1
            offset += 1
            level, how = s.levels[other], s.marks[other]
            if not level or IN_LEMMA <= how <= REDUNDANT:
                continue
            if how or not s.reasons[other] or s.level_stamps[level] != s.n[STAMP]:
                while depth:
                    mark(s, variable, NEEDED)
                    depth -= 2
                    variable = stack[depth]
                return False
            stack[depth], stack[depth + 1] = variable, offset
            depth += 2
            variable, offset = other, 0
        elif depth:
            mark(s, variable, REDUNDANT)
            depth -= 2
            variable, offset = stack[depth], stack[depth + 1]
        else:
            return True


def _shrink(s: State, size: int) -> int:
    """Put one code for all those of a level, where that brings in no other (Fleury and Biere)."""
    lemma, gap = s.lemma, 40
    while gap:  # Shell sort, latest first
        for offset in range(1 + gap, size):
            code, place = lemma[offset], offset
            while place > gap and s.places[lemma[place - gap] >> 1] < s.places[code >> 1]:
                lemma[place] = lemma[place - gap]
                place -= gap
            lemma[place] = code
        gap //= 3
    kept = start = 1
    while start < size:
        end, level = start + 1, s.levels[lemma[start] >> 1]
        while end < size and s.levels[lemma[end] >> 1] == level:
            end += 1
        code = _dominator(s, start, end) if end - start > 1 else 0
        if code:
            lemma[end - 1], start = code, end - 1
        for offset in range(start, end):
            lemma[kept] = lemma[offset]
            kept += 1
        start = end
    return kept


def _dominator(s: State, start: int, end: int) -> int:
    """The false code that implies these of the lemma, with its lower levels. 0 if none does.

    Levels are taken from the top, so the marks that this leaves on one are never read.
    """
    level, place = s.levels[s.lemma[start] >> 1], s.places[s.lemma[start] >> 1]
    for offset in range(start, end):
        mark(s, s.lemma[offset] >> 1, PENDING)
    pending = end - start
    while True:
        while s.marks[s.trail[place] >> 1] != PENDING:
            place -= 1
        if pending == 1:
            return s.trail[place] ^ 1
        reason = s.reasons[s.trail[place] >> 1]
        place, pending = place - 1, pending - 1
        for offset in range(causes(s, reason)):
            other = cause(s, reason, offset) >> 1
            how = s.marks[other]
            if s.levels[other] == level:
                if how != PENDING:
                    mark(s, other, PENDING)
                    pending += 1
            elif s.levels[other] and not IN_LEMMA <= how <= REDUNDANT:
                if how or not _implied(s, other):
                    return 0
                mark(s, other, REDUNDANT)
