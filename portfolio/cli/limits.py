"""Run a function within limits on time and memory.

It runs in a child process, because only from outside can machine code or one long multiplication
be stopped. Memory is measured as for a job: the resident pages of all its processes.
"""

import os
import signal
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, TypeVar

from portfolio.errors import OutOfTime, PortfolioError
from portfolio.workers import linux, process
from portfolio.workers.channel import Reader, Writer, wait
from portfolio.workers.meter import Meter

_SECONDS_BETWEEN_LOOKS = 0.02
T = TypeVar("T")


def run_limited(
    function: Callable[[], T], deadline: float | None, memory: int | None, keep: Collection[int]
) -> T:
    """Returns or raises what the function does, unless it raises `OutOfTime` or `MemoryError`.

    `deadline` is by `time.monotonic`. The function may use the descriptors in `keep`.
    """
    reading, writing = process.pipes(1)

    def report() -> None:
        try:
            outcome: T | Exception = function()
        except Exception as error:
            process.show_traceback()
            outcome = error
        Writer(writing).send(outcome)
        signal.pause()  # The parent takes a last look at its memory.

    linux.adopt_orphans()
    child = process.fork(report, [writing, *keep])
    os.close(writing)
    try:
        outcomes = _await(Reader(reading), child.pid, deadline, memory)
    finally:
        process.signal_group(child.pid, signal.SIGKILL)
        process.close(reading, child.lifeline, child.settled)
        _, status = os.waitpid(child.pid, 0)
        with suppress(ChildProcessError):  # Programs that it ran have become our children.
            while True:
                os.waitpid(-child.pid, 0)
        linux.adopt_orphans(False)
    if not outcomes:
        raise PortfolioError(f"the check ended without a verdict: {process.describe(status)}")
    outcome: T | Exception = outcomes[0]
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _await(reader: Reader, pid: int, deadline: float | None, memory: int | None) -> list[Any]:
    """The child's message, or none if it dies first."""
    meter = Meter()
    while True:
        wait([reader.fd], (), _SECONDS_BETWEEN_LOOKS)
        messages = reader.read()
        if deadline is not None and time.monotonic() >= deadline:
            raise OutOfTime("ran out of time")
        if memory is not None:
            used = sum(size for _, size in meter.read({pid: 0}).workers.values())
            if used > memory:
                raise MemoryError
        if messages or reader.ended:
            return messages
