"""A scheduling problem: a multi-mode project with machines, resources, travel times and windows.

It is a relaxation of a timed task. Every plan of the task gives a solution that ends no later, with
each operation as one occurrence of an action. So a bound on its makespan is a bound on the task's
duration. For a shop or a project the two are the same.

All times are whole numbers of `unit`. Rounding a solution's starts down keeps it one, so only whole
starts need to be considered, and nothing grows with the number of units.
"""

from typing import NamedTuple

from portfolio.trusted.numbers import Number


class Resource(NamedTuple):
    """At no time do the operations that run use more than its capacity."""

    name: str
    capacity: int = 1
    #: For a machine, whose capacity is 1, the least times between its places. Of any two of its
    #: operations, even instant ones, one starts no earlier than the other's end plus the time from
    #: the place where that leaves the machine to the place where this one needs it.
    travel: tuple[tuple[int, ...], ...] = ()


class Use(NamedTuple):
    """An operation holds a resource from its start up to, and without, its end."""

    resource: int
    amount: int = 1
    #: Places of a machine with travel times, at the operation's start and at its end.
    enters: int = 0
    leaves: int = 0


class Mode(NamedTuple):
    """One way of carrying out an operation."""

    duration: int  # 0 or more
    uses: tuple[Use, ...] = ()  # of different resources
    #: It starts within one of these closed intervals, which are apart and in rising order. The last
    #: may have no end. With none, the mode cannot be used.
    windows: tuple[tuple[int, int | None], ...] = ((0, None),)
    #: The makespan is at least its end and this.
    tail: int = 0


class Operation(NamedTuple):
    """It is carried out exactly once, in one of its modes, without a break."""

    name: str
    modes: tuple[Mode, ...]


class Precedence(NamedTuple):
    """`after` starts no earlier than `lag` after `before` has ended, or else has started."""

    before: int
    after: int
    lag: int = 0  # 0 or more
    from_end: bool = True


class ScheduleModel(NamedTuple):
    unit: Number
    operations: tuple[Operation, ...]
    precedences: tuple[Precedence, ...]
    resources: tuple[Resource, ...]
