"""Zones: difference bound matrices (DBMs) of what past events imply for the times of later ones.

A *point* is a time that later events can still limit from above: the origin, or the start of a
running action. A zone has a *column* for each, which says how long after it the ports and the other
points are at least. Such a *bound* is twice the time in whole units, plus 1 if it is strict.
"""

from typing import NamedTuple

from portfolio.timed.zones.moves import Group
from portfolio.timed.zones.ports import NOW

ORIGIN = -1
Column = dict[int, int]
Zone = dict[int, Column]
Frozen = tuple[tuple[int, tuple[int, ...], tuple[int, ...]], ...]  # a third of the size


def point_of(activity: int) -> int:
    return -2 - activity


def plus(one: int, other: int) -> int:
    return one + other - (one & other & 1)


class Timing(NamedTuple):
    """How the time of a group is tied to ports and points."""

    needs: tuple[int, ...]
    raises: Column
    after: list[tuple[int, int]]  # a point, and the least time since
    within: list[tuple[int, int]]  # a point, and the most time since
    starts: list[int]
    ends: list[int]


def timing_of(group: Group, first_fixed: int, fixed: list[int]) -> Timing:
    needs, raises = group[0].wiring
    for part in group[1:]:
        needs += part.wiring.needs
        raises = raises | {x: y | raises.get(x, 0) for x, y in part.wiring.raises.items()}
    timing = Timing(needs, raises, [(ORIGIN, 0)], [], [], [])
    for number, run, _, _, situation in group:
        if number >= first_fixed:
            timing.after.append((ORIGIN, fixed[number - first_fixed]))
            timing.within.append((ORIGIN, fixed[number - first_fixed]))
        elif run and number % 2:
            timing.ends.append(point := point_of(run.activity))
            timing.after.append((point, run.shortest))
            if run.longest is not None:
                timing.within.append((point, run.longest))
        else:
            if run:
                timing.starts.append(point_of(run.activity))
            # Only ends are ever listed ahead of their time.
            if situation.done < len(fixed):
                timing.within.append((ORIGIN, fixed[situation.done]))
    return timing


def advance(zone: Zone, timing: Timing, has_deadlines: bool, is_early: bool) -> Zone | None:
    """The zone after a group, or None if no time suits it. Unless it is an end that is listed
    early, no later event comes before it. Only the origin's column is told so: in the others it
    would keep different orders of independent events apart."""
    needs, raises, after, within, starts, ends = timing
    earliest = {}
    for point, column in zone.items():
        bounds = [column[port] for port in needs if port in column]
        bounds += [plus(column[other], gap) for other, gap in after if other in column]
        if bounds:
            earliest[point] = max(bounds)
    own = dict(raises)
    for point, most in within:
        if earliest.get(point, most) > most:
            return None
        for key, bound in zone[point].items():
            if key not in own or own[key] < bound - most:
                own[key] = bound - most
    for point in ends:
        own.pop(point, None)
    for point in starts:
        own[point] = 0
    result = dict.fromkeys(starts, own)
    for point, column in zone.items():
        if point in ends:
            continue
        result[point] = column = dict(column)
        for other in ends:
            column.pop(other, None)
        if (time := earliest.get(point)) is not None:
            # Strictness only counts in cycles, and only a deadline leads back to the origin.
            kept = -1 if has_deadlines or point != ORIGIN else -2
            strict, time = time & 1, time & -2
            for key, bound in own.items():
                bound = (bound + time | strict) & kept
                if key not in column or column[key] < bound:
                    column[key] = bound
    if not is_early:
        result[ORIGIN][NOW] = max(earliest[ORIGIN] & -2, result[ORIGIN].get(NOW, 0))
    return result


def freeze(zone: Zone) -> Frozen:
    return tuple([(point, tuple(x), tuple(x.values())) for point, x in zone.items()])


def thaw(frozen: Frozen) -> Zone:
    return {point: dict(zip(keys, bounds)) for point, keys, bounds in frozen}
