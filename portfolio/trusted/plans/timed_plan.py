"""What a plan for a timed task is."""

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
