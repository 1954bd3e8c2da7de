"""From a path of the search, which need not be in the order of time, to a plan's happenings."""

from collections import defaultdict

from portfolio.timed.zones.moves import Group
from portfolio.timed.zones.ports import Ports
from portfolio.timed.zones.zone import ORIGIN, timing_of
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.timed_plan import Occurrence


def happenings_of(
    ports: Ports, groups: list[Group], fixed: list[int], unit: int
) -> list[list[Occurrence]]:
    """Each group is as early as it can be. A start has its duration, unless that is next to 0."""
    fine = len(groups) + 1  # No chain of separations adds up to a unit of this many.
    times = _earliest(_gaps(ports, groups, fixed), fine)
    ends: dict[int, int] = {}
    happenings: list[list[Occurrence]] = [[] for _ in groups]
    for time, group, happening in reversed(list(zip(times, groups, happenings))):
        for number, run, *_ in reversed(group):
            if number >= ports.first_fixed:
                happening.insert(0, Occurrence(""))
                continue
            duration: Number | None = None
            if number % 2:
                ends[number - 1] = time
            elif run:
                duration = ratio(ends[number] // fine - time // fine, unit) or None
            # Copies of an action share its name.
            name = ports.task.activities[number // 2].name
            happening.insert(0, Occurrence(name, bool(number % 2), duration, number // 2))
    return [happenings[place] for place in sorted(range(len(groups)), key=times.__getitem__)]


def _gaps(ports: Ports, groups: list[Group], fixed: list[int]) -> list[list[tuple[int, int]]]:
    """For each group, and lastly the origin: others, and the bounds on the time since them."""
    gaps: list[list[tuple[int, int]]] = [[] for _ in range(len(groups) + 1)]
    places = {ORIGIN: len(groups)}
    raised: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for place, group in enumerate(groups):
        timing = timing_of(group, ports.first_fixed, fixed)
        gaps[place] += [gap for port in timing.needs for gap in raised[port]]
        gaps[place] += [(places[point], least) for point, least in timing.after]
        for point, most in timing.within:
            gaps[places[point]].append((place, -most))
        for port, strict in timing.raises.items():
            raised[port].append((place, strict))
        places |= dict.fromkeys(timing.starts, place)
    return gaps


def _earliest(gaps: list[list[tuple[int, int]]], fine: int) -> list[int]:
    times = [0] * len(gaps)
    for _ in gaps:
        before = list(times)
        for place, row in enumerate(gaps):
            least = [times[other] + (gap >> 1) * fine + (gap & 1) for other, gap in row]
            times[place] = max([times[place], *least])
        if times == before:
            break
    return times
