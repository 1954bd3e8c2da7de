"""The Ray actor on each node. It keeps a fork server, and a `NodeJob` for each job."""

import threading
from collections.abc import Sequence
from functools import partial

import portfolio
from portfolio.workers import resources
from portfolio.workers.forkserver import ForkServer
from portfolio.workers.ray.messages import Begin, Chunk, End, Report, Request
from portfolio.workers.ray.node_job import NodeJob, NodeMemory

#: `listen` answers at least this often, so that silence means a lost node.
HEARTBEAT = 3.0
_CHUNKS_AT_ONCE = 8


class Agent:
    def __init__(self, cores: int, memory: int, preload: Sequence[str]) -> None:
        own_cores, own_memory = resources.capacity()
        self._cores, self._memory = min(cores, own_cores), min(memory or own_memory, own_memory)
        self._node_memory = NodeMemory(self._memory)
        self._server = ForkServer(preload)
        self._jobs: dict[int, NodeJob] = {}
        self._changed = threading.Condition()
        self._outbox: list[tuple[int, Report]] = []

    def hello(self) -> tuple[str, int, int]:
        """The version, cores and memory, once a job could start without delay."""
        self._server.host().end(gently=False)
        return portfolio.__version__, self._cores, self._memory

    def tell(self, requests: list[tuple[int, Request]]) -> None:
        for number, request in requests:
            if isinstance(request, Begin):
                report = partial(self._report, number)
                self._jobs[number] = NodeJob(
                    self._server, self._node_memory, request.proofs, report, self._room
                )
            elif isinstance(request, End):
                self._jobs.pop(number).tell(request)
            else:
                self._jobs[number].tell(request)

    def listen(self) -> list[tuple[int, Report]]:
        with self._changed:
            self._changed.wait_for(lambda: self._outbox, HEARTBEAT)
            reports, self._outbox = self._outbox, []
            self._changed.notify_all()
            return reports

    def close(self) -> None:
        for job in list(self._jobs.values()):
            job.tell(End())
            job.join()
        self._server.close()

    def _report(self, number: int, report: Report) -> None:
        with self._changed:
            self._outbox.append((number, report))
            self._changed.notify_all()

    def _room(self) -> bool:
        def room() -> bool:
            return sum(isinstance(report, Chunk) for _, report in self._outbox) < _CHUNKS_AT_ONCE

        with self._changed:
            return self._changed.wait_for(room, 0.02)
