"""Windows: a literal that no action makes true can hold only while the timed literals let it."""

from collections.abc import Iterable, Sequence
from math import ceil, floor, inf
from typing import TypeAlias

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.timed_task import Activity, Condition
from portfolio.trusted.verify.structure.tokens import Tokens, asked, broken, made

#: A closed interval, in units. The only floats are infinite.
Span: TypeAlias = tuple["Number | float", "Number | float"]


class Timetable:
    def __init__(self, tokens: Tokens, unit: Number) -> None:
        self._unit = unit
        self._spans: dict[int, list[Span]] = {}
        for time, event in tokens.task.fixed:
            now, makes = ratio(time, unit), made(event)
            for literal in makes | broken(event):
                if not tokens.makers({literal}):
                    at_first: list[Span] = [(0, inf)] if tokens.holds_at_first(literal) else []
                    spans = self._spans.setdefault(literal, at_first)
                    if literal in makes:
                        spans.append((now, inf))
                    else:
                        spans[:] = [(first, min(last, now)) for first, last in spans]

    def check(
        self, activity: Activity, release: float, windows: Sequence[tuple[int, int | None]]
    ) -> None:
        """Each possible start, rounded down, must be in a window.

        The start and the end lie in spans of their conditions. Neither is at the very end of one,
        where it would interfere with the timed literal that changes what it reads. All the time
        between them lies in one span of the invariant.
        """
        starts: list[Span] = [(release, inf)]
        if self._spans:
            shortest = ratio(activity.shortest, self._unit)
            longest = None if activity.longest is None else ratio(activity.longest, self._unit)
            starts = _both(starts, self._starts(activity.start.condition, 0, 0, True))
            starts = _both(starts, self._starts(activity.invariant, shortest, 0, False))
            if activity.end:
                starts = _both(
                    starts, self._starts(activity.end.condition, shortest, longest, True)
                )
        for first, last in starts:
            is_covered = any(x <= first and (y is None or last <= y) for x, y in windows)
            require(is_covered, f"{activity.name} may start outside its windows")

    def _starts(
        self,
        condition: Condition,
        before_last: Number,
        before_first: "Number | None",
        is_strict: bool,
    ) -> list[Span]:
        """The whole parts of the times in its spans, once their ends are moved back so far."""
        starts: list[Span] = []
        for first, last in self._when(condition):
            if last != inf:
                last = ceil(last - before_last) - 1 if is_strict else floor(last - before_last)
            starts.append((0 if before_first is None else floor(first - before_first), last))
        return starts

    def _when(self, condition: Condition) -> list[Span]:
        """Spans outside of which it is false. No two of them touch."""
        spans: list[Span] = [(0, inf)]
        for literal in asked(condition) & self._spans.keys():
            spans = _both(spans, self._spans[literal])
        for choice in condition.choices:
            spans = _both(spans, [span for part in choice for span in self._when(part)])
        return spans


def _both(one: Iterable[Span], other: Sequence[Span]) -> list[Span]:
    """The intersection of two unions of spans, with those that touch joined."""
    joined: list[Span] = []
    for first, last in sorted((max(a, c), min(b, d)) for a, b in one for c, d in other):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], last)
        elif first <= last:
            joined.append((first, last))
    return joined
