"""The earliest times of literals when none ever becomes false again: h^max with durations."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from portfolio.timed.structure.steps import Needs, Step

#: Before any time, even after the durations of all steps are added to it.
LONG_AGO = -(1 << 62)

# What has happened of a step: nothing, its start, its start with its invariant, its least duration,
# and its end.
_WAITING, _STARTED, _RUNNING, _DUE, _ENDED = range(5)


class Swept(NamedTuple):
    times: dict[int, int]  # of the literals that come true
    starts: dict[int, int]  # of the steps that can also end


def sweep(
    steps: Mapping[int, Step],
    missing: Iterable[int],
    given: Iterable[tuple[int, int]],
    origin: int,
) -> Swept:
    """All literals but the missing ones hold from the `origin` on. `given` has times with literals
    that come true then."""
    false = set(missing)
    watchers: dict[int, list[int]] = defaultdict(list)
    for place, step in steps.items():
        for literal in false.intersection(step.needs.mentioned()):
            watchers[literal].append(place)
    stages = dict.fromkeys(steps, _WAITING)
    times: dict[int, int] = {}
    starts: dict[int, int] = {}
    queue = [(time, False, literal) for time, literal in given]
    heapify(queue)

    def is_met(needs: Needs) -> bool:
        return false.isdisjoint(needs.literals) and (
            not needs.choices or all(any(map(is_met, choice)) for choice in needs.choices)
        )

    def advance(place: int, now: int) -> None:
        step = steps[place]
        if stages[place] == _WAITING and is_met(step.start.needs):
            stages[place] = _STARTED
            for literal in step.start.makes & false:
                heappush(queue, (now, False, literal))
        if stages[place] == _STARTED and is_met(step.invariant):
            stages[place], starts[place] = _RUNNING, now
            heappush(queue, (now + step.duration, True, place))
        if stages[place] == _DUE and is_met(step.end.needs):
            stages[place] = _ENDED
            for literal in step.end.makes & false:
                heappush(queue, (now, False, literal))

    for place in steps:
        advance(place, origin)
    while queue:
        now, is_step, item = heappop(queue)
        if is_step:
            stages[item] = _DUE
            advance(item, now)
        elif item in false:
            false.remove(item)
            times[item] = now
            for place in watchers.get(item, ()):
                advance(place, now)
    return Swept(times, {place: x for place, x in starts.items() if stages[place] == _ENDED})


def time_of(needs: Needs, times: Mapping[int, int]) -> int:
    """When they are met at the earliest, as far as these times of literals tell."""
    found = [times.get(literal, LONG_AGO) for literal in needs.literals]
    for choice in needs.choices:
        found.append(min((time_of(part, times) for part in choice), default=LONG_AGO))
    return max(found, default=LONG_AGO)
