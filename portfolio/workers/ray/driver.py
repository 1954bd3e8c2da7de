"""The process that is Ray's driver: keep an agent on each node, and carry messages to and fro."""

import itertools
import os
import queue
import re
import shutil
import signal
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import portfolio
from portfolio.errors import PortfolioError
from portfolio.workers import linux, process, resources
from portfolio.workers.channel import Reader, Writer, wait
from portfolio.workers.ray import loopback
from portfolio.workers.ray.agent import HEARTBEAT, Agent
from portfolio.workers.ray.discovery import running_cluster
from portfolio.workers.ray.messages import Alive, Connected, Joined, Lost, Refused, Request

_SURVEY = 2.0  # between looks for new nodes
_RETRY = 10.0  # before another try on a node whose agent has failed
_START_TIMEOUT = 45.0
_SILENCE = 5 * HEARTBEAT
_GRACE = 3.0


def drive(address: str, folder: str | None, preload: list[str], reading: int, writing: int) -> None:
    """Serve the coordinator until its pipe closes. With a `folder`, start a Ray of our own."""
    linux.adopt_orphans()
    driver = _Driver(preload, Writer(writing))
    # Ray can block for minutes, so the thread that notices the coordinator's end never calls it.
    threading.Thread(target=driver.run, args=(address, folder), daemon=True).start()
    try:
        requests, due = Reader(reading), 0.0
        while not requests.ended:
            wait([reading], (), due - time.monotonic())
            if time.monotonic() >= due:
                driver.report(Alive())
                due = time.monotonic() + HEARTBEAT
            for node, number, request in requests.read():
                if link := driver.links.get(node):
                    link.outbox.put((number, request))
        closing = threading.Thread(target=driver.close, daemon=True)
        closing.start()
        closing.join(_GRACE)
    finally:
        _end_descendants()
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _end_descendants() -> None:
    import psutil

    while descendants := psutil.Process().children(recursive=True):
        for each in descendants:
            with suppress(psutil.Error):
                each.send_signal(signal.SIGKILL)
        psutil.wait_procs(descendants, _GRACE)


class _Driver:
    def __init__(self, preload: list[str], writer: Writer) -> None:
        self.preload = preload
        self.links: dict[int, _AgentLink] = {}
        self._writer = writer
        self._writing = threading.Lock()
        self._numbers = itertools.count(1)
        self._by_machine: dict[str, _AgentLink] = {}
        self._closing = False

    def report(self, message: object) -> None:
        with self._writing:
            self._writer.send(message)

    def run(self, address: str, folder: str | None) -> None:
        try:
            address = self._connect(address, folder)
            self._survey()
            links = list(self._by_machine.values())
            for link in links:
                link.greeted.wait()
            if not any(link.fault is None for link in links):
                raise PortfolioError(links[0].fault if links else "no node has a CPU")
            self.report(Connected(address))
            while True:
                time.sleep(_SURVEY)
                self._survey()
        except Exception as error:
            process.show_traceback()
            self.report(Refused(_summary(error)))

    def _connect(self, address: str, folder: str | None) -> str:
        if address == "auto":
            address = running_cluster()
        if folder is None:
            # Ray itself would go on trying for minutes.
            host, _, port = address.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), _GRACE).close()
        import ray
        from ray.job_config import JobConfig

        if folder is not None:
            self._node = loopback.start_node(folder, *resources.capacity())
            address = self._node.gcs_address
        # For any other kind of job, Ray puts our working folder first on the actors' `sys.path`.
        ray.init(address, log_to_driver=False, job_config=JobConfig(_client_job=True))
        return str(ray.get_runtime_context().gcs_address)

    def _survey(self) -> None:
        import ray

        for node in ray.nodes():  # type: ignore[no-untyped-call]
            if self._closing or not node["Alive"] or node["Resources"].get("CPU", 0) < 1:
                continue
            link = self._by_machine.get(node["NodeID"])
            if link is None or time.monotonic() > link.retry_at:
                link = _AgentLink(self, next(self._numbers), node)
                self._by_machine[node["NodeID"]] = self.links[link.number] = link
                threading.Thread(target=link.run, daemon=True).start()

    def close(self) -> None:
        self._closing = True
        if agents := [link.agent for link in list(self.links.values()) if link.greeted.is_set()]:
            import ray

            ray.wait([agent.close.remote() for agent in agents], num_returns=len(agents))
            for agent in agents:
                ray.kill(agent)


class _AgentLink:
    """The life of one agent."""

    def __init__(self, driver: _Driver, number: int, node: dict[str, Any]) -> None:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        self.number = number
        self.outbox: queue.SimpleQueue[tuple[int, Request] | None] = queue.SimpleQueue()
        self.greeted = threading.Event()
        self.fault: str | None = None
        self.retry_at = float("inf")
        self._driver = driver
        self._name = node["NodeManagerAddress"]
        cores, memory = (int(node["Resources"].get(key, 0)) for key in ("CPU", "memory"))
        actor = ray.remote(Agent).options(
            num_cpus=0,  # Holding the node's CPUs while idle would shut out all other users.
            max_concurrency=3,  # tell, listen and close
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False),
        )
        self.agent: Any = actor.remote(cores, memory, driver.preload)

    def run(self) -> None:
        import ray

        try:
            version, cores, memory = ray.get(self.agent.hello.remote(), timeout=_START_TIMEOUT)
            if version != portfolio.__version__:
                raise PortfolioError(f"it has portfolio {version}, not {portfolio.__version__}")
            threading.Thread(target=self._speak, daemon=True).start()
            self._driver.report(Joined(self.number, cores, memory))
            self.greeted.set()
            while True:
                if reports := ray.get(self.agent.listen.remote(), timeout=_SILENCE):
                    self._driver.report(reports)
        except Exception as error:
            process.show_traceback()
            self.fault = f"node {self._name}: {_summary(error)}"
        self._driver.links.pop(self.number, None)
        self._driver.report(Lost(self.number))
        self.retry_at = time.monotonic() + _RETRY
        self.outbox.put(None)
        self.greeted.set()
        ray.kill(self.agent)  # It may only have been cut off. Its processes die with it.

    def _speak(self) -> None:
        """One call at a time, since an actor with threads takes calls in any order."""
        import ray

        try:
            while True:
                batch = [self.outbox.get()]
                while not self.outbox.empty():
                    batch.append(self.outbox.get())
                if None in batch:
                    return
                ray.get(self.agent.tell.remote(batch))
        except Exception:
            process.show_traceback()
            ray.kill(self.agent)  # An order may be lost, so `run` must give the node up.


def _summary(error: BaseException) -> str:
    """The error and its causes in one line. Ray wraps some, such as a mismatch of versions, in a
    failure to connect. Its messages may also hold whole tracebacks, of which the end matters."""
    *_, last = re.split(r"(?m)^(?=[\w.]+(?:Error|Exception)\b)", str(error))
    text = " ".join(last.split())[-600:] or type(error).__name__
    return f"{text}: {_summary(error.__cause__)}" if error.__cause__ else text
