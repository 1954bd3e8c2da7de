"""One job on a cluster: place its workers on nodes, and make their hosts look like one."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from portfolio.protocol import (
    Check,
    Event,
    Exited,
    Failed,
    Learnt,
    Load,
    Order,
    Ready,
    Retired,
    Signal,
    Start,
    Usage,
)
from portfolio.workers import folders
from portfolio.workers.channel import wait
from portfolio.workers.ray.connection import HERE, Connection
from portfolio.workers.ray.messages import TEAM, Chunk, Discard, End, Ended, Report, Request
from portfolio.workers.wakeup import WakeupPipe
from portfolio.workers.worker import FINAL

_GRACE = 2.0  # for a node to confirm that a job's processes are gone
_WAIT_FOR_A_NODE = 30.0  # for a node to appear when there is none


@dataclass
class _Part:
    """What we know of the job's part on one node."""

    number: int
    node: int
    ready: bool = False
    storing: float = 0.0  # seconds spent here on its proofs
    usage: Usage = Usage(0.0, 0, 0, {})
    workers: dict[int, bool] = field(default_factory=dict)  # and whether each is running

    @property
    def busy(self) -> int:
        return max(sum(self.workers.values()), not self.ready)


class RayBackend:
    """A `Backend`. The task is prepared on one node, and on another when a worker first goes
    there. Sending the analysis would take about as long, and could not share its pages."""

    pools_cores = False

    def __init__(self, cluster: Connection) -> None:
        self._cluster = cluster
        self._wakeup = WakeupPipe()
        self._folder: str | None = None
        self._events: list[Event] = []
        self._parts: dict[int, _Part] = {}  # by number, as is the next
        self._ending: dict[int, _Part] = {}
        self._earlier_cpu = 0.0
        self._reset()

    def _reset(self) -> None:
        self._load: Load | None = None
        self._ready = False
        self._paused = False
        self._waiting: list[Order] = []  # for the task to be ready somewhere
        self._unfit: set[int] = set()  # nodes that failed to prepare what another could
        self._nodeless_since: float | None = None

    def open(self, folder: Path | str | None) -> None:
        self.close()
        self._wakeup.open()
        self._folder = None if folder is None else os.path.abspath(folder)

    def capacity(self) -> tuple[int, int]:
        return self._cluster.capacity()

    def send(self, order: Order) -> None:
        with self._cluster.changed:
            if isinstance(order, Load):
                self._load = order
                self._cluster.jobs.add(self)
                self._load_on_a_node()
            elif isinstance(order, Signal) and order.worker == 0:
                self._paused = order.what == "pause"
                if not self._ready:
                    self._tell_all(order)
            elif not self._ready:
                self._waiting.append(order)
            elif isinstance(order, Start | Check):
                self._start(order)
            elif isinstance(order, Signal) and order.what == "kill":
                self._kill(order.worker)
            elif part := self._part_of(order.worker):
                if isinstance(order, Signal):
                    part.workers[order.worker] = order.what == "resume"
                self._tell(part, order)

    def receive(self, timeout: float) -> Sequence[Event]:
        deadline = time.monotonic() + timeout
        while True:
            woken = self._wakeup.take()
            with self._cluster.changed:
                if self._nodeless_since is not None:
                    self._load_on_a_node()
                left = deadline - time.monotonic()
                if woken or self._events or left <= 0:
                    events, self._events = self._events, []
                    return events
            wait(self._wakeup.fds, (), left if self._nodeless_since is None else min(left, 0.1))

    def wake(self) -> None:
        self._wakeup.set()

    def usage(self) -> Usage:
        with self._cluster.changed:
            parts = self._parts.values()
            cpu = self._earlier_cpu + sum(p.usage.cpu for p in (*parts, *self._ending.values()))
            hosts = [part.usage.workers.get(0, (0.0, 0)) for part in parts]
            workers = {0: (sum(h[0] for h in hosts), sum(h[1] for h in hosts))} if hosts else {}
            for part, (preparing, _) in zip(parts, hosts):
                for worker in part.workers:
                    own, memory = part.usage.workers.get(worker, (0.0, 0))
                    # One that waits for the task, or for a proof to travel, must not seem to hang.
                    workers[worker] = (own if part.ready else preparing) + part.storing, memory
            # What has reached us is also still on its node.
            disk = max(folders.size(self._folder), sum(part.usage.disk for part in parts))
        return Usage(cpu, sum(memory for _, memory in workers.values()), disk, workers)

    def discard(self, files: Sequence[str]) -> None:
        with self._cluster.changed:
            folders.discard(self._folder, files)
            if self._folder is not None:
                self._tell_all(Discard(tuple(files)))

    def close(self) -> None:
        with self._cluster.changed:
            self._end_all()
            self._cluster.changed.wait_for(lambda: not self._ending, _GRACE)
            for part in list(self._ending.values()):
                self._forget(part)
            self._events = []
        self._wakeup.close()

    # Placing work.

    def occupancy(self) -> Iterator[tuple[int, int, int]]:
        return ((part.node, part.busy, len(part.workers)) for part in self._parts.values())

    def _choose_node(self) -> int | None:
        """A node that has the task and a free core, or else the least busy."""
        busy: Counter[int] = Counter()
        present: Counter[int] = Counter()
        for job in self._cluster.jobs:
            for node, cores, workers in job.occupancy():
                busy[node] += cores
                present[node] += workers
        loaded = {part.node for part in self._parts.values()}

        def merit(node: int) -> tuple[bool, float, float, bool]:
            cores = self._cluster.nodes[node].cores
            at_hand = node in loaded and busy[node] < cores
            return at_hand, -(busy[node] + 1) / cores, -present[node] / cores, node in loaded

        return max(sorted(self._cluster.nodes.keys() - self._unfit), key=merit, default=None)

    def _part_on(self, node: int) -> _Part:
        part = next((part for part in self._parts.values() if part.node == node), None)
        if part is None:
            assert self._load is not None
            part = _Part(self._cluster.begin(self, node, self._folder is not None), node)
            self._parts[part.number] = part
            self._tell(part, self._load)
            if self._paused and not self._ready:
                self._tell(part, Signal(0, "pause"))
        return part

    def _load_on_a_node(self) -> None:
        """Have the task prepared for the first time, as soon as there is a node."""
        if (node := self._choose_node()) is not None:
            self._nodeless_since = None
            self._part_on(node)
            return
        self._nodeless_since = self._nodeless_since or time.monotonic()
        if not self._cluster.revive() or time.monotonic() > self._nodeless_since + _WAIT_FOR_A_NODE:
            self._fail_job("the Ray cluster has no node left")

    def _start(self, order: Start | Check) -> None:
        node = HERE if isinstance(order, Check) else self._choose_node()
        if node is None:
            self._fail_job("the Ray cluster has no node left")
            return
        if isinstance(order, Start):
            order = order._replace(memory=min(order.memory, self._cluster.nodes[node].memory))
        part = self._part_on(node)
        part.workers[order.worker] = True
        self._tell(part, order)

    def _part_of(self, worker: int) -> _Part | None:
        return next((part for part in self._parts.values() if worker in part.workers), None)

    def _tell(self, part: _Part, request: Request) -> None:
        self._cluster.tell(part.node, part.number, request)

    def _tell_all(self, request: Request) -> None:
        for part in self._parts.values():
            self._tell(part, request)

    def _kill(self, worker: int) -> None:
        if part := self._part_of(worker):
            del part.workers[worker]
            self._tell(part, Signal(worker, "kill"))
        self._events = [event for event in self._events if getattr(event, "worker", 0) != worker]

    def _end(self, part: _Part) -> None:
        self._ending[part.number] = self._parts.pop(part.number)
        self._tell(part, End())

    def _end_all(self) -> None:
        for part in list(self._parts.values()):
            self._end(part)
        self._cluster.jobs.discard(self)
        self._reset()

    def _forget(self, part: _Part) -> None:
        self._earlier_cpu += part.usage.cpu
        del self._ending[part.number], self._cluster.owners[part.number]

    def _fail_job(self, reason: str) -> None:
        self._end_all()
        self._emit(Exited(0, reason))

    # News, from the cluster's thread, which holds the lock.

    def hear(self, number: int, report: Report) -> None:
        if part := self._ending.get(number):
            if isinstance(report, Ended):
                part.usage = part.usage._replace(cpu=max(report.cpu, part.usage.cpu))
                self._forget(part)
            return
        part = self._parts[number]
        worker = getattr(report, "worker", 0)
        if isinstance(report, Usage):
            part.usage = report
        elif isinstance(report, Ended):
            pass  # A `NodeJob` ends by itself only after an `Exited`, which we have acted on.
        elif isinstance(report, Learnt):
            for other in self._parts.values():
                if other is not part and other.ready:
                    self._tell(other, report)
        elif worker not in (*part.workers, TEAM) and (worker != 0 or self._ready):
            if worker == 0:
                self._hear_later_host(part, report)
        elif isinstance(report, Chunk):
            start = time.monotonic()
            self._store(part, report)
            part.storing += time.monotonic() - start
        elif worker == 0:
            self._hear_first_host(part, report)
        else:
            if isinstance(report, FINAL):
                del part.workers[worker]
            self._emit(report)

    def lose(self, node: int) -> None:
        for part in [part for part in self._parts.values() if part.node == node]:
            self._abandon(part, "its node was lost", lost=True)
            if self._load is not None and not self._ready:
                self._load_on_a_node()
                self._wakeup.set()
        for part in [part for part in self._ending.values() if part.node == node]:
            self._forget(part)
        if self._ready and not self._cluster.nodes:
            self._fail_job("the Ray cluster has no node left")

    def _hear_first_host(self, part: _Part, event: Event) -> None:
        if isinstance(event, Exited):
            self._fail_job(event.reason)
            return
        self._emit(event)
        if isinstance(event, Ready):
            part.ready = self._ready = True
            waiting, self._waiting = self._waiting, []
            for order in waiting:
                self.send(order)

    def _hear_later_host(self, part: _Part, report: Report) -> None:
        if isinstance(report, Ready):
            part.ready = True
        elif isinstance(report, Exited):
            self._abandon(part, f"its host ended: {report.reason}")
        elif isinstance(report, Failed):
            self._unfit.add(part.node)
            if part.node == HERE or self._choose_node() is None:
                self._emit(report)
            else:
                self._abandon(part, report.message)

    def _abandon(self, part: _Part, reason: str, lost: bool = False) -> None:
        for worker in part.workers:
            self._emit(Exited(worker, reason, lost))
        self._end(part)

    def _store(self, part: _Part, chunk: Chunk) -> None:
        assert self._folder is not None
        path = os.path.join(self._folder, os.path.basename(chunk.file))
        try:
            with open(path, "r+b" if chunk.offset else "wb") as file:
                file.seek(chunk.offset)
                file.write(chunk.data)
        except OSError as error:
            if chunk.worker == TEAM and isinstance(error, FileNotFoundError):
                return  # It was discarded, as its horizon is decided.
            reason = f"cannot write to disk: {error.strerror}"
            if chunk.worker in (0, TEAM):
                self._end_all()
                self._emit(Failed(0, "disk", reason))
            else:
                del part.workers[chunk.worker]
                self._tell(part, Signal(chunk.worker, "kill"))
                self._emit(Retired(chunk.worker, reason, "disk"))

    def _emit(self, event: Event) -> None:
        self._events.append(event)
        self._wakeup.set()
