"""What a member gets from the worker that runs it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from portfolio.analysis.analysis import Analysis
from portfolio.protocol import Event, Start


class Inbox(Protocol):
    """The horizons of the `Attempt` orders for this worker."""

    def take(self, wait: bool) -> int | None:
        """The latest horizon not yet taken; earlier ones are dropped. None only without `wait`."""

    def fileno(self) -> int:
        """A descriptor that is readable just while there is a horizon to take."""


class Context(NamedTuple):
    analysis: Analysis
    start: Start
    folder: str | None  # for files named `worker-N.*`; None if the job wants no proofs
    inbox: Inbox
    send: Callable[[Event], None]
