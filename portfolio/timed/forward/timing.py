"""The earliest schedule of a sequence of moves, as a part of a kernel.

Only dependent events keep their order, so each step is placed by a time stamp for each use of a
variable. An end that has to wait may delay its start, and then all steps are placed again.
"""

from portfolio.timed.forward.layout import (
    AT_END,
    AT_START,
    BREAKING,
    END,
    FINISH,
    FIXED,
    FOREVER,
    LISTS,
    RUNNING,
    START,
    WATCHES,
    WAYS,
    WHOLE,
    WORK,
    Moves,
    World,
)
from portfolio.trusted.timed_task import EXCLUSIVE, READS

#: A start that is the first to be delayed so often is taken to be on a cycle of constraints.
_DELAYS = 3


def schedule(m: Moves, w: World, first: int, length: int) -> bool:
    """Whether there is a schedule. The steps before `first` have theirs already."""
    again = False
    while True:
        if not first:
            w.counters[FINISH] = 0
            for use in range(WAYS * m.variables):
                w.ready[use] = 0
            w.counters[WORK] += m.variables
        delayed = -1
        for place in range(first, length + w.counters[RUNNING]):
            step = place if place < length else w.running[place - length]
            opener = w.opener[step]
            if place < length and not put(m, w, step):
                return False
            if place >= length or opener != step:
                # An end that is still to come will have to wait at least as long.
                end = w.ends[step] if place < length else earliest(m, w, w.path[step], AT_END)
                if end - w.most[opener] > w.begins[opener]:
                    w.release[opener] = end - w.most[opener]
                    delayed = opener if delayed < 0 else delayed
        if delayed < 0:
            return True
        if not again:
            for step in range(length):
                w.delays[step] = 0
        w.delays[delayed] += 1
        if w.delays[delayed] > _DELAYS:
            return False
        first, again = 0, True


def put(m: Moves, w: World, step: int) -> bool:
    """Give the step its times, unless it has missed its last window."""
    move, opener = w.path[step], w.opener[step]
    part = m.part[move]
    begin = w.begins[opener]
    if part != END:
        begin = max(w.release[step], earliest(m, w, move, AT_START))
        before = w.latest[m.copy[move]] if m.copy[move] >= 0 else step
        if before < step and m.copy[w.path[before]] == m.copy[move]:
            begin = max(begin, w.ends[before])
        if part <= START:
            begin = max(begin, earliest(m, w, move, AT_END) - w.most[step])
        begin = admitted(m, move, begin)
        if begin == FOREVER:
            return False
        stamp(m, w, move, AT_START, begin)
    end = begin + w.least[opener]
    if part == WHOLE or part == END:  # noqa: SIM109
        end = max(end, earliest(m, w, move, AT_END))
        stamp(m, w, move, AT_END, end)
    for place in range(m.uses[LISTS * move + BREAKING], m.uses[LISTS * move + LISTS]):
        w.ready[m.uses[place]] = max(w.ready[m.uses[place]], end)
    w.begins[step], w.ends[step] = begin, end
    if m.copy[move] >= 0:
        w.latest[m.copy[move]] = step
    if part != FIXED:
        w.counters[FINISH] = max(w.counters[FINISH], end)
    w.counters[WORK] += 10 + 3 * (m.uses[LISTS * move + LISTS] - m.uses[LISTS * move])
    return True


def earliest(m: Moves, w: World, move: int, event: int) -> int:
    time = 0
    for place in range(m.uses[LISTS * move + event], m.uses[LISTS * move + event + 1]):
        time = max(time, w.ready[m.uses[place]])
    return time


def admitted(m: Moves, move: int, time: int) -> int:
    """The first time from this one on at which the move may start."""
    for place in range(m.windows[move], m.windows[move + 1], 2):
        if time <= m.windows[place + 1]:
            return max(time, m.windows[place])
    return time if m.windows[move] == m.windows[move + 1] else FOREVER


def stamp(m: Moves, w: World, move: int, event: int, time: int) -> None:
    for place in range(m.uses[LISTS * move + event], m.uses[LISTS * move + event + 1]):
        way = m.uses[place] & WAYS - 1
        first = m.uses[place] - way
        if way == WATCHES:
            continue
        for other in range(WATCHES):
            if other != way or way == EXCLUSIVE:
                w.ready[first + other] = max(w.ready[first + other], time + 1)
        if way != READS:
            w.ready[first + WATCHES] = max(w.ready[first + WATCHES], time)
