"""The coordinator's side of a Ray cluster: its nodes, and the way to them."""

import importlib.util
import itertools
import os
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Protocol

from portfolio.errors import PortfolioError, Unsupported, UsageError
from portfolio.workers import forkserver, resources
from portfolio.workers.ray.driver_handle import DriverHandle
from portfolio.workers.ray.messages import (
    Begin,
    Connected,
    End,
    Joined,
    Lost,
    Refused,
    Report,
    Request,
)
from portfolio.workers.ray.node_job import NodeJob, NodeMemory

#: The coordinator's own machine, where the certificate is.
HERE = 0
_PATIENCE = 90.0
_RECONNECT_PAUSE = 1.0  # between tries to reach a cluster that has gone


class Job(Protocol):
    """What a connection needs of the jobs that use it. Each call is made with `changed` held."""

    def hear(self, number: int, report: Report) -> None: ...

    def lose(self, node: int) -> None: ...

    def occupancy(self) -> Iterator[tuple[int, int, int]]:
        """Each node that the job is on, with its busy cores and its workers there."""


class Connection:
    """`address` is `HOST:PORT` of a head node, `auto`, or `local` to start a Ray on this machine.

    Waits until the nodes are ready. Any thread may use it, and jobs may share it.
    """

    def __init__(self, address: str, preload: Sequence[str] = forkserver.PRELOAD) -> None:
        if importlib.util.find_spec("ray") is None:
            raise Unsupported("--ray needs Ray: pip install 'ray>=2.61,<2.62'")
        if address == "auto":  # Left to Ray, RAY_ADDRESS=local would start one with its defaults.
            address = os.environ.get("RAY_ADDRESS") or address
        host, _, port = address.rpartition(":")
        valid = host and "/" not in host and port.isdecimal() and int(port) < 1 << 16
        if not valid and address not in ("local", "auto"):
            raise UsageError(f"a Ray address is HOST:PORT, auto or local, not {address!r}")
        self._address = address
        self._preload = list(preload)
        #: Guards the cluster and all its back ends, and is notified whenever a report arrives.
        self.changed = threading.Condition()
        self.nodes: dict[int, Joined] = {}
        self.jobs: set[Job] = set()  # those that have a task
        self.owners: dict[int, Job] = {}  # by the number of a `NodeJob`
        self._numbers = itertools.count(1)
        self._here: dict[int, NodeJob] = {}
        self._server: forkserver.ForkServer | None = None
        self._closed = False
        self._driver: DriverHandle | None = None
        self._listener: threading.Thread | None = None
        try:
            self._await(self._connect())
        except BaseException:
            self.close()
            raise

    def _await(self, driver: DriverHandle) -> None:
        with self.changed:
            self.changed.wait_for(lambda: driver.connected or driver.fault, _PATIENCE)
        if not driver.connected:
            reason = driver.fault or "no answer (this machine must be one of its nodes)"
            if self._address == "local":
                raise PortfolioError(f"cannot start Ray: {reason}")
            raise UsageError(f"cannot use the Ray cluster at {self._address}: {reason}")

    def capacity(self) -> tuple[int, int]:
        """The cores and memory of the nodes that are there now."""
        with self.changed:
            nodes = self.nodes.values()
            return sum(node.cores for node in nodes), sum(node.memory for node in nodes)

    def close(self) -> None:
        """End our processes on every node, and the Ray itself if we started it."""
        with self.changed:
            self._closed = True
            self.changed.notify_all()
            driver = self._driver
        if driver is not None:
            driver.hang_up()
        if self._listener is not None:
            self._listener.join()
        if self._server is not None:
            self._server.close()

    # The rest is for back ends, which hold `changed`.

    def begin(self, owner: Job, node: int, proofs: bool) -> int:
        """Make a `NodeJob` on a node, or `HERE`, and return its number."""
        number = next(self._numbers)
        self.owners[number] = owner
        if node == HERE:
            self._server = self._server or forkserver.ForkServer(self._preload)
            memory, report = NodeMemory(resources.capacity()[1]), partial(self._report_here, number)
            self._here[number] = NodeJob(self._server, memory, proofs, report)
        else:
            self.tell(node, number, Begin(proofs))
        return number

    def tell(self, node: int, number: int, request: Request) -> None:
        if node == HERE:
            self._here[number].tell(request)
            if isinstance(request, End):
                del self._here[number]
        elif self._driver is not None and node in self.nodes:
            self._driver.send((node, number, request))

    def revive(self) -> bool:
        """Reconnect if the driver has died. Returns whether nodes may yet appear."""
        if self._driver is None and not self._closed:
            self._connect()
        return not self._closed

    def _connect(self) -> DriverHandle:
        driver = self._driver = DriverHandle(self._address, self._preload)
        self._listener = threading.Thread(target=self._listen, args=(driver,), daemon=True)
        self._listener.start()
        return driver

    def _report_here(self, number: int, report: object) -> None:
        self._handle([(number, report)])

    def _listen(self, driver: DriverHandle) -> None:
        try:
            for message in driver.messages():
                if isinstance(message, Refused):
                    driver.fault = message.reason
                    break
                driver.connected |= isinstance(message, Connected)
                self._handle(message)
        finally:
            driver.fault = driver.fault or "its driver ended; set PORTFOLIO_DEBUG=1 to see why"
            self._handle(*(Lost(node) for node in list(self.nodes)))
            driver.stop()
            with self.changed:
                self.changed.wait_for(lambda: self._closed, _RECONNECT_PAUSE)
                self._driver = None

    def _handle(self, *messages: object) -> None:
        with self.changed:
            for message in messages:
                if isinstance(message, list):
                    for number, report in message:
                        if owner := self.owners.get(number):
                            owner.hear(number, report)
                elif isinstance(message, Joined):
                    self.nodes[message.node] = message
                elif isinstance(message, Lost) and message.node in self.nodes:
                    del self.nodes[message.node]
                    for job in self.jobs.union(self.owners.values()):
                        job.lose(message.node)
            self.changed.notify_all()
