"""The coordinator's hold on one run of the driver process, which may be stopped or hang."""

import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import suppress

from portfolio.workers import interpreter, process
from portfolio.workers.channel import Reader, Writer, wait
from portfolio.workers.ray import loopback
from portfolio.workers.wakeup import WakeupPipe

_TICK = 0.5
_SILENCE = 30.0  # after which a driver counts as hung
_GRACE = 8.0  # for one that has been told to end


class DriverHandle:
    """Any thread may `send` and `hang_up`, and neither waits. One thread must read `messages`."""

    def __init__(self, address: str, preload: list[str]) -> None:
        self.connected = False
        self.fault: str | None = None
        own = address == "local"
        self._folder = loopback.make_folder() if own else None
        reading, to_driver, from_driver, writing = process.pipes(2)
        arguments = address, self._folder, preload, reading, writing
        self._process = subprocess.Popen(
            interpreter.command("portfolio.workers.ray.driver", "drive", *arguments),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=None if process.debugging() else subprocess.DEVNULL,
            pass_fds=(reading, writing),
            env=loopback.environment() if own else {**os.environ, **loopback.QUIET},
            start_new_session=True,
        )
        process.close(reading, writing)
        self._reader = Reader(from_driver)
        self._writer: Writer | None = Writer(to_driver)
        self._writing = threading.Lock()
        self._wakeup = WakeupPipe()
        self._wakeup.open()

    def send(self, message: object) -> None:
        with self._writing:
            if self._writer is not None:
                self._writer.post(message)
                if self._writer.waiting:
                    self._wakeup.set()

    def hang_up(self) -> None:
        with self._writing:
            if self._writer is not None:
                os.close(self._writer.fd)
                self._writer = None
        self._wakeup.set()

    def messages(self) -> Iterator[object]:
        """What the driver says until it ends or hangs. Meanwhile, write what `send` could not."""
        silence = 0.0  # counted in ticks, so that a time in which we were stopped is left out
        while not self._reader.ended:
            self._wakeup.take()
            with self._writing:
                if writer := self._writer:
                    writer.flush()
                unwritten = writer.waiting if writer else []
            ready = wait([self._reader.fd, *self._wakeup.fds], unwritten, _TICK)
            if self._reader.fd in ready:
                silence = 0.0
                yield from self._reader.read()
            elif not ready:
                silence += _TICK
                if silence > (_SILENCE if writer else _GRACE):
                    self.fault = "its driver hangs"
                    self._process.kill()
                    return
                self._process.send_signal(signal.SIGCONT)

    def stop(self) -> None:
        self.hang_up()
        self._wakeup.close()
        os.close(self._reader.fd)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE)
        # If the driver was killed, Ray's own agents would linger for a minute.
        process.signal_group(self._process.pid, signal.SIGKILL)
        self._process.wait()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
