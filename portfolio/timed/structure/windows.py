"""When a step may start, given the literals that only the problem's timed literals make true."""

from collections.abc import Iterable
from math import inf

from portfolio.timed.structure.steps import Needs, Step, Steps

Spans = list[tuple[float, float]]  # closed, apart and rising. Each end is whole, or infinite.
Windows = tuple[tuple[int, int | None], ...]


class Timetable:
    def __init__(self, steps: Steps) -> None:
        self._unit = unit = steps.unit
        self._spans: dict[int, Spans] = {}
        for literal in {x for _, half in steps.fixed for x in half.makes | half.breaks}:
            if steps.makers(literal):
                continue
            spans: Spans = [] if literal in steps.new else [(0, inf)]
            for time, half in steps.fixed:
                is_open = bool(spans) and spans[-1][1] == inf
                if literal in half.makes and not is_open:
                    spans.append((time // unit, inf))
                elif literal in half.breaks and is_open:
                    spans[-1] = spans[-1][0], -(-time // unit)
            self._spans[literal] = _union(spans)

    def windows(self, step: Step, release: int) -> Windows:
        if not self._spans:
            return ((release, None),)
        longest = step.activity.longest
        most = inf if longest is None else -(-longest // self._unit)
        least = step.duration
        # An event must come before the timed literal that ends its condition, not with it.
        spans = _common([(release, inf)], [(x, y - 1) for x, y in self._when(step.start.needs)])
        spans = _common(spans, [(x, y - least) for x, y in self._when(step.invariant)])
        ends = self._when(step.end.needs)
        spans = _common(spans, [(x - most, y - 1 - least) for x, y in ends])
        return tuple((int(x), None if y == inf else int(y)) for x, y in spans)

    def _when(self, needs: Needs) -> Spans:
        spans: Spans = [(0, inf)]
        for literal in needs.literals & self._spans.keys():
            spans = _common(spans, self._spans[literal])
        for choice in needs.choices:
            spans = _common(spans, _union(x for part in choice for x in self._when(part)))
        return spans


def _union(spans: Iterable[tuple[float, float]]) -> Spans:
    merged: Spans = []
    for first, last in sorted(spans):
        if merged and first <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], last)
        elif first <= last:
            merged.append((first, last))
    return merged


def _common(one: Spans, other: Spans) -> Spans:
    pairs = ((max(a, c), min(b, d)) for a, b in one for c, d in other)
    return _union((first, last) for first, last in pairs if first <= last)
