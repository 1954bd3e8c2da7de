"""Run a job's processes on this machine."""

import os
import signal
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from portfolio.protocol import Check, Event, Exited, Order, Signal, Start, Usage
from portfolio.workers import folders, resources
from portfolio.workers.channel import Forked, Open, Prepared, Reaped, wait
from portfolio.workers.handle import HostHandle
from portfolio.workers.host import SIGNALS, fork_host
from portfolio.workers.terminal import SuspendHandler
from portfolio.workers.wakeup import WakeupPipe

if TYPE_CHECKING:
    from pathlib import Path

    from portfolio.workers.forkserver import ForkServer
    from portfolio.workers.meter import Meter


class LocalBackend:
    """A `Backend`. Without a `server` it forks this process, which must have only one thread.

    Nothing more is heard from a worker once it has been told to die, so its files can go at once.
    `Signal(0, ...)` pauses or resumes the host while it prepares the task; later it is idle anyway.
    CPU time adds up over `close` and `open`. With `relaying`, the events include `Learnt`.
    """

    pools_cores = True

    def __init__(self, server: "ForkServer | None" = None, relaying: bool = False) -> None:
        self._relaying = relaying
        self._server = server
        self._wakeup = WakeupPipe()
        self._suspension = SuspendHandler(self.wake)
        self._host: HostHandle | None = None
        self._folder: str | None = None
        self._events: list[Event] = []
        self._held: list[Order] | None = None  # orders, while a host is awaited
        self._earlier_cpu = 0.0  # of hosts that have ended
        self._forget_host()

    def _forget_host(self) -> None:
        self._host = None
        self._meter: Meter | None = None
        self._cpu = 0.0
        self._prepared = False
        self._paused: set[int] = set()
        self._workers: dict[int, int | None] = {}  # those not yet reaped, with their pids if known
        self._dying: dict[int, list[str]] = {}  # killed workers, with their files to delete again

    def open(self, folder: "Path | str | None") -> None:
        self.close()
        self._folder = None if folder is None else os.path.abspath(folder)
        self._held = []
        self._find_host()

    def _find_host(self) -> None:
        """Never waits for the fork server: the job's limits must hold whatever becomes of that."""
        try:
            self._wakeup.open()
            host = self._server.spare() if self._server else HostHandle(*fork_host(warm=False))
        except OSError as error:
            self._held = None
            self._events.append(Exited(0, f"cannot start a process: {error.strerror or error}"))
            return
        if host is not None:
            self._host, held, self._held = host, self._held, None
            host.orders.post(Open(self._folder, self._relaying))
            if self._server is None:
                self._suspension.install()
            for order in held or ():
                self.send(order)

    def capacity(self) -> tuple[int, int]:
        return resources.capacity()

    def send(self, order: Order) -> None:
        if self._host is None:
            if self._held is not None:
                self._held.append(order)
            return
        if isinstance(order, Signal):
            self._signal(self._host, order)
            return
        if isinstance(order, Start | Check):
            self._workers[order.worker] = None
        self._host.orders.post(order)

    def _signal(self, host: HostHandle, order: Signal) -> None:
        worker, what = order
        if what == "pause" and worker == 0 and self._prepared:
            return
        (self._paused.add if what == "pause" else self._paused.discard)(worker)
        if worker != 0:
            if what == "kill" and worker in self._workers:
                self._dying.setdefault(worker, [])
            host.orders.post(order)
        elif what == "kill":
            self._end_host()
        else:
            host.signal(SIGNALS[what])

    def _suspend(self) -> None:
        """Stop together with the job, whose limits nobody would enforce meanwhile."""
        running = {0, *self._workers} - self._paused
        for worker in running:
            self.send(Signal(worker, "pause"))
        self._suspension.uninstall()
        self._suspension.install()
        for worker in running:
            self.send(Signal(worker, "resume"))

    def receive(self, timeout: float) -> Sequence[Event]:
        deadline = time.monotonic() + timeout
        woken = False
        while True:
            woken |= self._wakeup.take()
            if self._suspension.requested:
                self._suspend()
            if self._held is not None:
                self._find_host()
            left = 0 if woken or self._events else deadline - time.monotonic()
            host = self._host
            if self._server and self._held is not None:
                wait([*self._server.fds, *self._wakeup.fds], (), min(left, self._server.RETRY))
            elif host is None:
                wait(self._wakeup.fds, (), left)
            elif wait([host.events.fd, *self._wakeup.fds], host.orders.waiting, left):
                host.orders.flush()
                self._listen(host)
            if left <= 0:
                events, self._events = self._events, []
                return events

    def _listen(self, host: HostHandle) -> None:
        for message in host.events.read():
            if isinstance(message, Forked):
                self._workers[message.worker] = message.pid
            elif isinstance(message, Reaped):
                self._workers.pop(message.worker, None)
                if patterns := self._dying.pop(message.worker, None):
                    folders.discard(self._folder, patterns)
            elif isinstance(message, Prepared):
                self._prepared = True
                if 0 in self._paused:  # Too late to matter, and it must pass on signals to workers.
                    self.send(Signal(0, "resume"))
            elif isinstance(message, Exited) and message.worker == 0:
                self._end_host()
                self._events.append(message)
                return
            elif getattr(message, "worker", 0) not in self._dying:
                self._events.append(message)
        if host.events.ended:
            self._events.append(Exited(0, self._end_host()))

    def wake(self) -> None:
        self._wakeup.set()

    def usage(self) -> Usage:
        workers: dict[int, tuple[float, int]] = {}
        if self._host is not None:
            if self._meter is None:
                from portfolio.workers.meter import Meter  # psutil is slow to import

                self._meter = Meter()
            groups = {pid: worker for worker, pid in self._workers.items() if pid is not None}
            workers, stopped = self._meter.read({self._host.pid: 0, **groups})
            if stopped and 0 not in self._paused:
                # A host that someone else has stopped would silence all its workers for ever.
                self._host.signal(signal.SIGCONT)
            self._cpu = max(self._cpu, sum(cpu for cpu, _ in workers.values()))
        # The memory of a killed worker is as good as free. Counting it would cost another its life.
        live = {worker: used for worker, used in workers.items() if worker not in self._dying}
        memory = sum(memory for _, memory in live.values())
        return Usage(self._earlier_cpu + self._cpu, memory, folders.size(self._folder), live)

    def discard(self, files: Sequence[str]) -> None:
        folders.discard(self._folder, files)
        for worker, patterns in self._dying.items():  # These may yet create a file.
            patterns += [name for name in files if name.startswith(f"worker-{worker}.")]

    def close(self) -> None:
        self._end_host()
        self._suspension.uninstall()
        self._wakeup.close()
        self._held = None
        self._events = []

    def _end_host(self) -> str:
        host = self._host
        if host is None:
            return ""
        self._host = None
        if self._workers and not self._prepared:
            self._prepared = any(isinstance(m, Prepared) for m in host.events.rest())
        reason, cpu = host.end(gently=self._prepared and bool(self._workers))
        self._earlier_cpu += max(cpu, self._cpu)
        if patterns := [pattern for each in self._dying.values() for pattern in each]:
            folders.discard(self._folder, patterns)
        self._forget_host()
        return reason
