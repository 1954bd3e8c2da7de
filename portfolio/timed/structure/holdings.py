"""A resource as it is found, before the model has a number for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from portfolio.trusted.numbers import Number


class Holding(NamedTuple):
    amount: int = 1
    enters: int = 0
    leaves: int = 0


class Candidate(NamedTuple):
    name: str
    capacity: int
    holders: dict[int, Holding]  # by the places of steps, which need not belong to operations
    hint: Sequence[Any]  # its row in the proof
    travel: tuple[tuple[int, ...], ...] = ()
    scale: Number = 1  # what an amount of 1 is in the task's own numbers
