"""Messages over pipes, between processes of this package that trust each other.

Each pipe has one writer, so a process that is stopped or killed in the middle of a message holds
up only itself.
"""

import os
import select
from _pickle import dumps, loads  # `pickle` adds a slow copy of these
from collections.abc import Iterable
from typing import Any, NamedTuple

_HEADER = 8
_READ_SIZE = 1 << 16  # what a pipe holds
_LONGEST_WAIT = 3600.0  # poll() takes its time-out as a C int


class Open(NamedTuple):
    """The first message to a host, which may have been forked before its job was known."""

    folder: str | None
    relaying: bool = False  # The job has other hosts, which want its workers' clauses.


class Prepared(NamedTuple):
    """The host has left `prepare`, and from now on follows orders at once."""


class Forked(NamedTuple):
    worker: int
    pid: int


class Reaped(NamedTuple):
    worker: int


def wait(readers: Iterable[int], writers: Iterable[int], timeout: float | None) -> set[int]:
    """The descriptors that are ready. Unlike select(), this takes any descriptor number."""
    poll = select.poll()
    for fd in readers:
        poll.register(fd, select.POLLIN)
    for fd in writers:
        poll.register(fd, select.POLLOUT)
    milliseconds = None if timeout is None else 1000 * min(max(timeout, 0), _LONGEST_WAIT)
    return {fd for fd, _ in poll.poll(milliseconds)}


def drain(fd: int) -> bytes:
    """Empty a pipe that does not block."""
    try:
        return os.read(fd, _READ_SIZE)
    except BlockingIOError:
        return b""


class Reader:
    def __init__(self, fd: int) -> None:
        os.set_blocking(fd, False)
        self.fd = fd
        self.ended = False
        self._buffer = bytearray()

    def read(self) -> list[Any]:
        """The messages that have arrived whole. Never waits."""
        try:
            data = os.read(self.fd, _READ_SIZE)
        except BlockingIOError:
            return []
        self.ended = not data
        buffer = self._buffer
        buffer += data
        messages = []
        while len(buffer) >= (end := _HEADER + int.from_bytes(buffer[:_HEADER])):
            messages.append(loads(buffer[_HEADER:end]))
            del buffer[:end]
        return messages

    def rest(self) -> list[Any]:
        """All that is in the pipe now."""
        messages = []
        while not self.ended and wait([self.fd], (), 0):
            messages += self.read()
        return messages


class Writer:
    def __init__(self, fd: int) -> None:
        os.set_blocking(fd, False)
        self.fd = fd
        self._buffer = bytearray()

    @property
    def waiting(self) -> list[int]:
        """The descriptor to wait for, while there is something left to write."""
        return [self.fd] if self._buffer else []

    def post(self, message: object) -> None:
        """Write what the pipe takes now, and keep the rest for `flush`."""
        data = dumps(message, protocol=-1)
        self._buffer += len(data).to_bytes(_HEADER) + data
        self.flush()

    def flush(self) -> None:
        try:
            while self._buffer:
                del self._buffer[: os.write(self.fd, self._buffer)]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._buffer.clear()  # The reader's death is noticed, and reported, elsewhere.

    def send(self, message: object) -> None:
        """Write the whole message, however long that takes."""
        self.post(message)
        while self._buffer:
            wait((), [self.fd], None)
            self.flush()
