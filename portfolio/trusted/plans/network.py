"""Difference constraints between points in time, and their earliest solution, exactly."""

from collections import deque
from collections.abc import Sequence
from math import lcm
from typing import NamedTuple

from portfolio.trusted.numbers import Number, ratio

ORIGIN = 0  # the point at time 0


class Edge(NamedTuple):
    """`later` comes at least `gap` after `earlier`, and if `strict`, one separation more."""

    earlier: int
    later: int
    gap: Number = 0
    strict: bool = False


class Cycle(Exception):
    """Each of these points would have to come after itself."""

    def __init__(self, points: list[int]) -> None:
        self.points = points


def earliest(count: int, edges: Sequence[Edge], separation: Number) -> list[Number]:
    unit = lcm(separation.denominator, *{edge.gap.denominator for edge in edges})
    return [ratio(time, unit) for time in _solve(count, edges, unit, int(separation * unit))]


def earliest_in_the_limit(count: int, edges: Sequence[Edge]) -> list[tuple[Number, int]]:
    """With a separation that is positive but as small as need be: each point's time without the
    separations, and how many of them come on top."""
    unit = lcm(*{edge.gap.denominator for edge in edges})
    # No path or cycle has more than `count` separations, so together they weigh less than 1/unit.
    parts = [divmod(time, count + 1) for time in _solve(count, edges, unit * (count + 1), 1)]
    return [(ratio(time, unit), separations) for time, separations in parts]


def _solve(count: int, edges: Sequence[Edge], unit: int, separation: int) -> list[int]:
    """Longest paths. The points join one by one, so a point that has only edges from earlier ones
    costs no more than these, and a new positive cycle always passes through the newest."""
    joining: list[list[tuple[int, int, int]]] = [[] for _ in range(count)]
    for earlier, later, gap, strict in edges:
        weight = gap.numerator * (unit // gap.denominator) + strict * separation
        joining[max(earlier, later)].append((earlier, later, weight))
    times = [0] * count
    after: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for newest in range(ORIGIN + 1, count):
        after[ORIGIN].append((newest, 0))
        for earlier, later, weight in joining[newest]:
            after[earlier].append((later, weight))
            if later == newest:
                times[newest] = max(times[newest], times[earlier] + weight)
        if after[newest]:
            _push(newest, after, times)
    return times


def _push(newest: int, after: list[list[tuple[int, int]]], times: list[int]) -> None:
    """Delay all that must follow the newest point."""
    causes: dict[int, int] = {}
    todo, waiting = deque([newest]), {newest}
    while todo:
        point = todo.popleft()
        waiting.remove(point)
        for later, weight in after[point]:
            if times[point] + weight <= times[later]:
                continue
            if later == newest:
                cycle = [point]
                while cycle[-1] != newest:
                    cycle.append(causes[cycle[-1]])
                raise Cycle(cycle)
            times[later], causes[later] = times[point] + weight, point
            if later not in waiting:
                waiting.add(later)
                todo.append(later)
