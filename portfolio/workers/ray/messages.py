"""What a coordinator and its nodes say to each other, besides orders and events.

A job's part on one node is a `NodeJob`, and has a number. Messages travel as `(number, message)`.
"""

from typing import NamedTuple

from portfolio.protocol import Event, Learnt, Order, Usage


class Begin(NamedTuple):
    proofs: bool


class Discard(NamedTuple):
    files: tuple[str, ...]


class End(NamedTuple):
    pass


TEAM = -1  # the `worker` of a chunk that outlives its writer


class Chunk(NamedTuple):
    """Part of a file, sent ahead of the event whose proof needs it."""

    worker: int
    file: str
    offset: int
    data: bytes


class Ended(NamedTuple):
    """The job's processes and files on the node are gone."""

    cpu: float


Request = Order | Begin | Discard | End
Report = Event | Learnt | Usage | Chunk | Ended

# From the driver itself.


class Alive(NamedTuple):
    """Sent when there is nothing else to do, so that silence means a driver that hangs."""


class Joined(NamedTuple):
    node: int  # never used twice, even for the same machine
    cores: int
    memory: int


class Lost(NamedTuple):
    node: int


class Connected(NamedTuple):
    """Every node that was there at the start has joined, or failed to."""

    address: str


class Refused(NamedTuple):
    reason: str
