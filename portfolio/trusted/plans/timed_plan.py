"""What a plan for a timed task is."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from portfolio.trusted.numbers import Number


class Occurrence(NamedTuple):
    """An event of a plan that has an order, but no times yet."""

    action: str  # "(bake tin)", or "" for what the problem has fixed for its next time
    ends: bool = False  # If not, the action starts, or is instant.
    #: With a start: the duration, if it is chosen already. It must be if the action reads it.
    duration: "Number | None" = None
    #: It pairs a start with its end where an action runs several times at once.
    copy: int = 0


class Entry(NamedTuple):
    """A line of a timed plan. Its numbers are finite decimals."""

    start: Number
    action: str
    duration: "Number | None"  # None for an instant action


class TimedPlan(NamedTuple):
    entries: tuple[Entry, ...]  # by their starts, with ε between dependent events
    duration: Number  # when its last action ends, with ε taken as 0
    cost: "Number | None"  # the metric's value, or without a metric the number of actions


#: The name, in `assumes`, of the assumption that no ground action runs twice at once.
NO_SELF_OVERLAP = "no-self-overlap"


def copies_of(entries: Sequence[Entry]) -> list[int]:
    """For each entry, the least number that no running copy of its action has when it starts."""
    copies = [0] * len(entries)
    ends: dict[str, dict[int, Number]] = defaultdict(dict)  # by action and copy
    for place in sorted(range(len(entries)), key=lambda place: entries[place].start):
        start, action, duration = entries[place]
        while ends[action].get(copies[place], start) > start:
            copies[place] += 1
        ends[action][copies[place]] = start + (duration or 0)
    return copies


def overlaps_itself(entries: Sequence[Entry]) -> bool:
    """Whether some ground action starts again before it has ended."""
    return any(copies_of(entries))
