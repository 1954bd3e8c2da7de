"""What a member gets from the worker that runs it."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol

from portfolio.analysis.analysis import Analysis
from portfolio.protocol import Event, Learnt, News, Query, Start

if TYPE_CHECKING:
    from portfolio.encodings.tuned.encoding import Tuned


class Inbox(Protocol):
    """The orders for this worker. Of queries and news, only the latest counts."""

    def take(self, wait: bool) -> Query | None:
        """The latest query not yet taken. None only without `wait`."""

    def news(self) -> News | None:
        """The latest, if the member's kind listens and any has come yet. Never waits."""

    def learnt(self) -> list[Learnt]:
        """The rounds of shared clauses since the last call, in order. Never waits."""

    def fileno(self) -> int:
        """A descriptor that becomes readable when an order comes."""


class Context(NamedTuple):
    analysis: Analysis
    start: Start
    folder: str | None  # for files named `worker-N.*`; None if the job wants no proofs
    inbox: Inbox
    send: Callable[[Event | Learnt], None]
    encoding: "Tuned | None" = None  # with the default settings, if the host has built it

    def built(self, settings: Mapping[str, object]) -> "Tuned | None":
        """The host's encoding, if it has these settings."""
        fits = self.encoding and settings.items() <= self.encoding.settings.items()
        return self.encoding if fits else None
