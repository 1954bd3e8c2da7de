"""The members that a lack of memory has cut down, until the job has more again."""

from math import inf
from typing import NamedTuple

#: A member gets another try once the job has this many times the memory that was too little.
_MORE = 1.5
_ANY = 1 << 30


class _Limit(NamedTuple):
    copies: int
    until: float  # the job's memory at which the limit is lifted


class Shortage:
    def __init__(self) -> None:
        self._limits: dict[str, _Limit] = {}

    def limit(self, member: str, copies: int, memory: int, most: int) -> None:
        """The member has room for only so many workers while the job has `memory`. If that is the
        `most` that the job can ever have, this is for good."""
        self._limits[member] = _Limit(copies, min(memory * _MORE, most) if memory < most else inf)

    def relieve(self, memory: int) -> None:
        """The job now has so much."""
        self._limits = {name: x for name, x in self._limits.items() if memory < x.until}

    def room(self, member: str) -> int:
        return self._limits[member].copies if member in self._limits else _ANY

    def bars(self, member: str) -> bool:
        return self.room(member) == 0

    def need(self) -> int:
        """The memory at which all the members that are barred come back."""
        return int(max((x.until for x in self._limits.values() if not x.copies), default=0))
