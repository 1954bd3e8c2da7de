"""The coordinator's hold on one host process, whoever forked it."""

import os
import signal
import time
from collections.abc import Callable
from typing import NamedTuple

from portfolio.workers import process
from portfolio.workers.channel import Reader, Writer, wait
from portfolio.workers.host import HostPipes

#: How long a host may take to kill and reap its workers before it is killed itself.
_GRACE = 1.0
#: How long a fork server may take to say how a dead host ended.
_REPORT = 0.5


class Parent(NamedTuple):
    """The fork server whose child a host is."""

    status_pipe: int  # the pipe on which it says how the host ended
    resume: Callable[[], None]


class HostHandle:
    """Without a `parent`, the host is a child of this process."""

    def __init__(self, pid: int, ends: HostPipes, parent: Parent | None = None) -> None:
        self.pid = pid
        self.orders = Writer(ends.orders)
        self.events = Reader(ends.events)
        self._lifeline = ends.lifeline
        self._parent = parent

    def signal(self, number: int) -> None:
        # Once a host's events have ended, its pid may be someone else's.
        if not self.events.ended:
            process.signal_group(self.pid, number)

    def end(self, gently: bool) -> tuple[str, float]:
        """End the host and wait for it. Returns how it ended, and its tree's CPU time.

        `gently` lets it reap its workers first, so that none is left to init.
        """
        os.close(self.orders.fd)
        if gently:
            self.signal(signal.SIGCONT)
            self._await_silence()
        self.signal(signal.SIGKILL)
        os.close(self._lifeline)
        try:
            status, cpu = self._reap()
        except (ChildProcessError, IndexError):
            # Its fork server has died or hangs, or our caller reaps every child.
            self._await_silence()
            return "ended unexpectedly", 0.0
        finally:
            os.close(self.events.fd)
        return process.describe(status), cpu

    def _await_silence(self) -> None:
        deadline = time.monotonic() + _GRACE
        while not self.events.ended and wait([self.events.fd], (), deadline - time.monotonic()):
            self.events.read()

    def _reap(self) -> tuple[int, float]:
        if self._parent is None:
            _, status, used = os.wait4(self.pid, 0)
            return status, used.ru_utime + used.ru_stime
        status_pipe, resume = self._parent
        try:
            resume()
            self._await_silence()
            wait([status_pipe], (), _REPORT)
            status, cpu = Reader(status_pipe).read()[0]
            return status, cpu
        finally:
            os.close(status_pipe)
