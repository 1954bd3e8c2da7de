"""Which moves a search has: which actions matter, and which of them it splits in two."""

from collections.abc import Set
from typing import NamedTuple

from portfolio.timed.forward.clock import Clock, Spans
from portfolio.timed.forward.layout import END, FIXED, INSTANT, START, WHOLE
from portfolio.timed.forward.machine import FLEXIBLE, LONG, SHORT
from portfolio.timed.forward.slopes import Trends
from portfolio.trusted.literals import negative, positive
from portfolio.trusted.timed_relevance import relevance
from portfolio.trusted.timed_task import Activity, Condition, Event, TimedTask

#: What is split: actions that give something only while they run; also those which others may
#: have to overlap, or gain from overlapping; all.
ENVELOPES, LIKELY, ALL = range(3)
#: Each level above doubles the split copies of the actions that may gain by overlapping themselves.
#: Their whole moves may do that at any level.
HIGHEST = ALL + 4


class Move(NamedTuple):
    number: int  # of its activity. Those of the fixed events follow the task's.
    activity: Activity
    part: int
    choice: int
    windows: Spans | None
    #: Literals of atoms beyond the task's.
    needs: tuple[int, ...] = ()
    makes: tuple[int, ...] = ()
    #: Moves of one copy of an action take turns. With None, it need not wait for any.
    copy: int | None = 0

    @property
    def events(self) -> tuple[Event, ...]:
        start, end = self.activity.start, self.activity.end
        if end is None or self.part == START:
            return (start,)
        return (end,) if self.part == END else (start, end)


class Repertoire(NamedTuple):
    moves: list[Move]
    atoms: int  # with our own
    goal: tuple[int, ...]  # literals of our own atoms, all of which are false at first


def repertoire(
    task: TimedTask, clock: Clock, trends: Trends, level: int, gainers: Set[str]
) -> Repertoire:
    """`gainers` names the actions that may gain by overlapping themselves."""
    numbers, wanted = relevance(task)
    moves: list[Move] = []
    goal: list[int] = []
    atom = len(task.atoms)
    for number in numbers:
        activity = task.activities[number]
        if (windows := clock.windows(activity)) == []:
            continue
        if not activity.end:
            moves.append(Move(number, activity, INSTANT, FLEXIBLE, windows))
            continue
        need = _need_to_split(activity, activity.end, wanted.true, wanted.false, trends)
        gains = activity.name in gainers
        copies = 0 if need > level else 2 ** (level - ALL) if gains and level > ALL else 1
        idle = [(negative(atom + copy),) for copy in range(copies)]
        running = [(positive(atom + copy),) for copy in range(copies)]
        for choice in _choices(activity):
            whole = Move(number, activity, WHOLE, choice, windows)
            if need != ENVELOPES and gains:
                moves.append(whole._replace(copy=None))
            elif need != ENVELOPES:
                moves.append(whole._replace(needs=idle[0] if idle else ()))
            moves += [
                Move(number, activity, START, choice, windows, idle[copy], running[copy], copy)
                for copy in range(copies)
            ]
        for copy in range(copies):
            moves.append(
                Move(number, activity, END, FLEXIBLE, None, running[copy], idle[copy], copy)
            )
            goal += idle[copy]
        atom += copies
    previous: tuple[int, ...] = ()
    for number, (time, event) in enumerate(task.fixed, len(task.activities)):
        if (event.always.add | event.always.delete) & ~clock.timetabled:
            at = [(clock.ticks(time),) * 2]
            needs, previous = (*previous, negative(atom)), (positive(atom),)
            moves.append(Move(number, Activity("", event), FIXED, FLEXIBLE, at, needs, previous))
            atom += 1
    return Repertoire(moves, atom, (*goal, *previous))


def _choices(activity: Activity) -> tuple[int, ...]:
    settled = activity.shortest == activity.longest or any(r == "=" for r, _ in activity.limits)
    if not activity.reads_duration:
        return (FLEXIBLE,)
    return (SHORT,) if settled else (LONG, SHORT)


def _need_to_split(activity: Activity, end: Event, true: int, false: int, trends: Trends) -> int:
    """The first level at which it is split."""
    start = activity.start
    need = ALL
    for first in start.always, *start.sometimes:
        gives, takes = first.add & true & ~start.condition.true, first.delete & ~first.add & false
        if gives or takes or first.changes:
            need = LIKELY
        if gives & end.condition.false or takes & end.condition.true:
            return ENVELOPES
        for last in end.always, *end.sometimes:
            if gives & last.delete & ~last.add or takes & last.add or trends.lends(first, last):
                return ENVELOPES
    own = start.condition.true | activity.invariant.true
    waits = end.condition._replace(true=end.condition.true & ~own) != Condition()
    return LIKELY if waits or end.sometimes or end.always.delete & ~own else need
