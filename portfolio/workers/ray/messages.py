"""What a coordinator and its stations say to each other, besides orders and events.

A station is one job's presence on one node. Messages travel as `(station, message)`.
"""

from typing import NamedTuple

from portfolio.protocol import Event, Order, Usage


class Begin(NamedTuple):
    proofs: bool


class Discard(NamedTuple):
    files: tuple[str, ...]


class End(NamedTuple):
    pass


class Chunk(NamedTuple):
    """Part of a file, sent ahead of the event whose proof needs it."""

    worker: int
    file: str
    offset: int
    data: bytes


class Ended(NamedTuple):
    """The station's processes and files are gone."""

    cpu: float


Request = Order | Begin | Discard | End
Report = Event | Usage | Chunk | Ended

# From the driver itself.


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
