"""What a member needs from a SAT solver."""

import select
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import BinaryIO


def readable(*descriptors: int, wait: bool = False) -> list[int]:
    poll = select.poll()
    for descriptor in descriptors:
        poll.register(descriptor, select.POLLIN)
    return [descriptor for descriptor, _ in poll.poll(None if wait else 0)]


class Solver(ABC):
    @abstractmethod
    def add(self, clauses: Iterable[Sequence[int]]) -> None: ...

    @abstractmethod
    def solve(self, assumptions: Sequence[int] = (), stop: int | None = None) -> bool | None:
        """None if it left early, as it does, if it can, once the descriptor `stop` is readable."""

    def within(
        self, assumptions: Sequence[int], *, conflicts: int = 0, propagations: int = 0
    ) -> bool | None:
        """None if it has spent one of the budgets first, where 0 is no budget. It keeps what it
        has learnt. CaDiCaL takes only a budget of conflicts."""
        raise NotImplementedError

    @property
    def propagations(self) -> int:
        """How many it has made so far."""
        raise NotImplementedError

    @abstractmethod
    def model(self) -> Sequence[int]:
        """`v` or `-v` for each variable up to the highest that a clause has used."""

    def core(self) -> Sequence[int]:
        """After a refutation, those of the assumptions that it used."""
        raise NotImplementedError

    def trace(self, file: BinaryIO) -> None:
        """Write a DRAT proof to `file`. Call it before adding any clause."""
        raise NotImplementedError

    def flush(self) -> None:
        """Make the proof so far reach its file, or raise `OSError` if a part of it is lost."""
        raise NotImplementedError

    @abstractmethod
    def close(self) -> None: ...
