"""Wake a thread that waits for descriptors: the self-pipe trick."""

import _thread
import os
from contextlib import suppress

from portfolio.workers import process
from portfolio.workers.channel import drain


class WakeupPipe:
    """`set` is safe from any thread and from a signal handler, and is remembered while closed."""

    def __init__(self) -> None:
        self._lock = _thread.RLock()
        self._pipe: list[int] = []
        self._pending = False

    @property
    def fds(self) -> list[int]:
        """What to wait for."""
        return self._pipe[:1]

    def open(self) -> None:
        if not self._pipe:
            pipe = process.pipes(1)
            for fd in pipe:
                os.set_blocking(fd, False)
            self._pipe = pipe

    def set(self) -> None:
        with self._lock:
            self._pending = True
            if self._pipe:
                with suppress(BlockingIOError):
                    os.write(self._pipe[1], b"!")

    def take(self) -> bool:
        """Whether it has been set since the last call."""
        with self._lock:
            if self._pipe:
                drain(self._pipe[0])
            pending, self._pending = self._pending, False
            return pending

    def close(self) -> None:
        with self._lock:
            pipe, self._pipe = self._pipe, []
            process.close(*pipe)
