"""What the workers that explain say to the coordinator. Goals go by their places in `Survey`."""

from typing import NamedTuple

GoalSet = frozenset[int]


class Survey(NamedTuple):
    """The goal conditions, and what is known of them without a search."""

    worker: int
    goals: tuple[str, ...]
    hardest_first: tuple[int, ...]
    conflict: GoalSet  # as in `Conflict`
    reached: tuple[GoalSet, ...]  # as in `Reached`
    achievers: dict[int, int] = {}  # by goal, the place of the action that makes it true for good
    taken: tuple[tuple[str, ...], ...] = ()  # the atoms that each action of the plan deletes
    #: Of a timed plan: a chain of dependent actions that fixes its duration. Its actions go by
    #: their places in `entries`.
    critical_path: tuple[int, ...] = ()


class Reached(NamedTuple):
    """These goals can hold together within the horizon, if there is one."""

    worker: int
    asked: GoalSet
    goals: GoalSet


class Conflict(NamedTuple):
    """These goals cannot."""

    worker: int
    asked: GoalSet
    goals: GoalSet
    reason: str = ""
    assumes: tuple[str, ...] = ()  # as in `Bounded`


Finding = Survey | Reached | Conflict
