"""The coordinator's side of a Ray cluster: its nodes, and the way to them."""

import importlib.util
import itertools
import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from portfolio.errors import PortfolioError, Unsupported, UsageError
from portfolio.workers import forkserver, interpreter, process, resources
from portfolio.workers.channel import Reader, Writer, wait
from portfolio.workers.ray import loopback
from portfolio.workers.ray.backend import HERE, RayBackend
from portfolio.workers.ray.messages import Begin, Connected, End, Joined, Lost, Refused, Request
from portfolio.workers.ray.node_job import Budget, Station

_PATIENCE = 90.0
_GRACE = 10.0
_RESPITE = 1.0  # between tries to reach a cluster that has gone


class Cluster:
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
        self.jobs: set[RayBackend] = set()  # those that have a task
        self.owners: dict[int, RayBackend] = {}  # by station
        self._stations = itertools.count(1)
        self._here: dict[int, Station] = {}
        self._server: forkserver.ForkServer | None = None
        self._closed = False
        self._driver: _Driver | None = None
        try:
            self._await(self._connect())
        except BaseException:
            self.close()
            raise

    def _await(self, driver: "_Driver") -> None:
        with self.changed:
            self.changed.wait_for(lambda: driver.connected or driver.fault, _PATIENCE)
        if not driver.connected:
            reason = driver.fault or "no answer (this machine must be one of its nodes)"
            if self._address == "local":
                raise PortfolioError(f"cannot start Ray: {reason}")
            raise UsageError(f"cannot use the Ray cluster at {self._address}: {reason}")

    def backend(self) -> RayBackend:
        return RayBackend(self)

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
            driver.listener.join()
        if self._server is not None:
            self._server.close()

    # The rest is for back ends, which hold `changed`.

    def begin(self, owner: RayBackend, node: int, proofs: bool) -> int:
        """Make a station on a node, or `HERE`."""
        station = next(self._stations)
        self.owners[station] = owner
        if node == HERE:
            self._server = self._server or forkserver.ForkServer(self._preload)
            budget, report = Budget(resources.capacity()[1]), partial(self._report_here, station)
            self._here[station] = Station(self._server, budget, proofs, report)
        else:
            self.tell(node, station, Begin(proofs))
        return station

    def tell(self, node: int, station: int, request: Request) -> None:
        if node == HERE:
            self._here[station].tell(request)
            if isinstance(request, End):
                del self._here[station]
        elif self._driver is not None and node in self.nodes:
            self._driver.send((node, station, request))

    def revive(self) -> bool:
        """Reconnect if the driver has died. Returns whether nodes may yet appear."""
        if self._driver is None and not self._closed:
            self._connect()
        return not self._closed

    def _connect(self) -> "_Driver":
        driver = self._driver = _Driver(self._address, self._preload)
        driver.listener = threading.Thread(target=self._listen, args=(driver,), daemon=True)
        driver.listener.start()
        return driver

    def _report_here(self, station: int, report: object) -> None:
        self._handle([(station, report)])

    def _listen(self, driver: "_Driver") -> None:
        try:
            while not driver.reader.ended and driver.fault is None:
                wait([driver.reader.fd], (), None)
                for message in driver.reader.read():
                    if isinstance(message, Refused):
                        driver.fault = message.reason
                    driver.connected |= isinstance(message, Connected)
                    self._handle(message)
        finally:
            driver.fault = driver.fault or "its driver ended; set PORTFOLIO_DEBUG=1 to see why"
            self._handle(*(Lost(node) for node in list(self.nodes)))
            driver.stop()
            with self.changed:
                self.changed.wait_for(lambda: self._closed, _RESPITE)
                self._driver = None

    def _handle(self, *messages: object) -> None:
        with self.changed:
            for message in messages:
                if isinstance(message, list):
                    for station, report in message:
                        if owner := self.owners.get(station):
                            owner.hear(station, report)
                elif isinstance(message, Joined):
                    self.nodes[message.node] = message
                elif isinstance(message, Lost) and message.node in self.nodes:
                    del self.nodes[message.node]
                    for job in self.jobs.union(self.owners.values()):
                        job.lose(message.node)
            self.changed.notify_all()


class _Driver:
    """One run of the driver process."""

    listener: threading.Thread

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
        self.reader = Reader(from_driver)
        self._writer: Writer | None = Writer(to_driver)
        self._writing = threading.Lock()

    def send(self, message: object) -> None:
        with self._writing:
            if self._writer is not None:
                self._writer.send(message)  # The driver reads at once, whatever Ray is doing.

    def hang_up(self) -> None:
        with self._writing:
            if self._writer is not None:
                os.close(self._writer.fd)
                self._writer = None

    def stop(self) -> None:
        self.hang_up()
        os.close(self.reader.fd)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE)
        # If the driver was killed, Ray's own agents would linger for a minute.
        process.signal_group(self._process.pid, signal.SIGKILL)
        self._process.wait()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
