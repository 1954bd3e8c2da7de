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
