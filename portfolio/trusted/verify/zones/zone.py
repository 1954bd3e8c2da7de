"""Zones, as sparse difference bound matrices (DBMs).

`zone[point][key]` is a least time from a point to a port, or to another point.

The points are time 0 and the starts of the running actions. Times are in whole units and doubled,
and an odd one stands for "more than" the even one below it. A missing one is no constraint.
"""

from collections.abc import Iterable

from portfolio.trusted.verify.zones.order import END, FIXED, PRESENT, START, Order
from portfolio.trusted.verify.zones.steps import Step

ZERO = -1  # The point of a running action is the negated number of its end, less 1.
Zone = dict[int, dict[int, int]]


def point(end: int) -> int:
    return -1 - end


def total(first: int, second: int) -> int:
    return (first & ~1) + (second & ~1) | (first | second) & 1


def extend(
    order: Order, clock: list[int], zone: Zone, steps: list[Step], is_early: bool
) -> Zone | None:
    """The zone after simultaneous events, or None if they can have no time. `clock` has the times
    of the fixed events. Unless the step `is_early`, no event still to come is before them."""
    floors = [(port, 0) for step in steps for port in step.ties.needs] + [(ZERO, 0)]
    ceilings: list[tuple[int, int]] = []
    ended, begun = set(), set()
    for number, run, _, _, state in steps:
        kind = order.snaps[number].kind
        if kind == FIXED:
            floors.append((ZERO, clock[number]))
            ceilings.append((ZERO, clock[number]))
        elif not is_early and state.fixed < len(clock):
            ceilings.append((ZERO, clock[state.fixed]))
        if run and kind == START:
            begun.add(point(run.end))
        if run and kind == END:
            ended.add(point(run.end))
            floors.append((point(run.end), run.least))
            ceilings += [] if run.most is None else [(point(run.end), run.most)]
    until: dict[int, int] = {}  # from each point to these events
    for source, row in zone.items():
        if times := [total(row[key], x) if x else row[key] for key, x in floors if key in row]:
            until[source] = max(times)
    if any(source in until and until[source] > most for source, most in ceilings):
        return None
    onward: dict[int, int] = {}  # from these events to each key
    for step in steps:
        _lift(onward, step.ties.raises.items())
    for source, most in ceilings:
        _lift(onward, [(key, time - most) for key, time in zone[source].items()])
    onward = _without(onward, ended) | dict.fromkeys(begun, 0)
    after = {source: _without(row, ended) for source, row in zone.items() if source not in ended}
    for source, row in after.items():
        if source in until:
            # Without fixed events nothing is limited from above by time 0, so "more" is no news.
            keep = ~1 if source == ZERO and not clock else ~0
            even, odd = until[source] & ~1, until[source] & 1
            _lift(row, [(key, (time + even | odd) & keep) for key, time in onward.items()])
    if not is_early:
        _lift(after[ZERO], [(PRESENT, until[ZERO] & ~1)])
    return after | dict.fromkeys(begun, onward)


def _lift(row: dict[int, int], times: Iterable[tuple[int, int]]) -> None:
    for key, time in times:
        if row.get(key, time) <= time:
            row[key] = time


def _without(row: dict[int, int], keys: set[int]) -> dict[int, int]:
    copy = row.copy()
    for key in keys:
        copy.pop(key, None)
    return copy
