"""What a member for timed tasks gets from the worker that runs it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from portfolio.protocol import Event, Start, TimedNews
from portfolio.trusted.numbers import Number
from portfolio.trusted.read.model import Model

if TYPE_CHECKING:  # Every host imports this module.
    from portfolio.trusted.plans.timed_plan import Entry
    from portfolio.trusted.timed_task import TimedTask


class Setting(NamedTuple):
    """What the host has worked out for all its workers."""

    model: Model
    task: "TimedTask"
    epsilon: Number
    assumes: tuple[str, ...] = ()  # what a proof about plans without self-overlap rests on
    near: "tuple[Entry, ...]" = ()  # the plan to stay near


class Inbox(Protocol):
    def timed_news(self) -> TimedNews | None:
        """The latest, if any has come yet. Never waits."""

    def fileno(self) -> int:
        """A descriptor that becomes readable when an order comes."""


class TimedContext(NamedTuple):
    setting: Setting
    start: Start
    folder: str | None  # for files named `worker-N.*`; None if the job wants no proofs
    inbox: Inbox
    send: Callable[[Event], None]
