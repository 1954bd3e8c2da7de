"""What a plan for a timed task is."""

from collections.abc import Iterable
from typing import NamedTuple

from portfolio.trusted.numbers import Number


class Occurrence(NamedTuple):
    """An event of a plan that has an order, but no times yet."""

    action: str  # "(bake tin)", or "" for what the problem has fixed for its next time
    ends: bool = False  # If not, the action starts, or is instant.
    #: With a start: the duration, if it is chosen already. It must be if the action reads it.
    duration: "Number | None" = None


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


def overlaps_itself(entries: Iterable[Entry]) -> bool:
    """Whether some ground action starts again before it has ended."""
    ends: dict[str, Number] = {}
    for start, action, duration in sorted(entries, key=lambda entry: entry.start):
        if start < ends.get(action, 0):
            return True
        ends[action] = start + (duration or 0)
    return False
