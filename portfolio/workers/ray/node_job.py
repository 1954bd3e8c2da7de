"""One job on one node: a thread that drives a `LocalBackend` for a distant coordinator."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from portfolio.protocol import (
    Bounded,
    Event,
    Exited,
    Failed,
    Learnt,
    Piece,
    Refuted,
    Retired,
    Signal,
    Unsolvable,
    Usage,
)
from portfolio.scratch import scratch
from portfolio.workers import process
from portfolio.workers.forkserver import ForkServer
from portfolio.workers.local import LocalBackend
from portfolio.workers.ray.messages import TEAM, Chunk, Discard, End, Ended, Report, Request
from portfolio.workers.worker import one_line

CHUNK = 1 << 20
_SAMPLE = 0.1


class NodeMemory:
    """A node's memory, which Ray counts when it schedules but holds no process to."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._lock = threading.Lock()
        self._usage: dict[object, Usage] = {}

    def victim(self, job: object, usage: Usage) -> int | None:
        """The process that this job must kill, if any: the node's largest worker, or, when
        it has no workers, its largest host."""
        with self._lock:
            self._usage[job] = usage
            if sum(each.memory for each in self._usage.values()) <= self._limit:
                return None
            _, memory, worker, owner = max(
                (worker != 0, memory, worker, id(owner))
                for owner, each in self._usage.items()
                for worker, (_, memory) in each.workers.items()
            )
            if owner != id(job):
                return None
            others = {key: used for key, used in usage.workers.items() if key != worker}
            self._usage[job] = usage._replace(memory=usage.memory - memory, workers=others)
            return worker

    def release(self, job: object) -> None:
        with self._lock:
            self._usage.pop(job, None)


class NodeJob:
    """`report` must not wait. `room` waits a moment, and says if another chunk may be sent."""

    def __init__(
        self,
        server: ForkServer,
        memory: NodeMemory,
        proofs: bool,
        report: Callable[[Report], None],
        room: Callable[[], bool] = lambda: True,
    ) -> None:
        self._backend = LocalBackend(server, relaying=True)
        self._node_memory = memory
        self._report = report
        self._room = room
        self._folder: Path | None = None
        self._requests: deque[Request] = deque()
        self._events: deque[Event | Learnt] = deque()  # held back until their proofs have gone
        self._sent: dict[str, int] = {}  # bytes of each file
        self._thread = threading.Thread(target=self._run, args=(proofs,), daemon=True)
        self._thread.start()

    def tell(self, request: Request) -> None:
        self._requests.append(request)
        self._backend.wake()

    def join(self) -> None:
        self._thread.join()

    def _run(self, proofs: bool) -> None:
        files = ExitStack()
        try:
            self._folder = Path(files.enter_context(scratch())) if proofs else None
            self._backend.open(self._folder)
            self._serve()
        except Exception as error:
            process.show_traceback()
            self._report(Exited(0, one_line(error)))
        finally:
            self._backend.close()
            self._node_memory.release(self)
            files.close()
            self._report(Ended(self._backend.usage().cpu))

    def _serve(self) -> None:
        due = time.monotonic() + _SAMPLE
        while True:
            while self._requests:
                request = self._requests.popleft()
                if isinstance(request, End):
                    return
                self._follow(request)
            self._events += self._backend.receive(0 if self._events else due - time.monotonic())
            while self._events and self._ship(self._events[0]):
                self._report(self._events.popleft())
            if time.monotonic() >= due:
                self._measure()
                due = time.monotonic() + _SAMPLE

    def _follow(self, request: Request) -> None:
        if isinstance(request, Discard):
            self._backend.discard(request.files)
            if self._folder is not None:
                names = os.listdir(self._folder)
                self._sent = {name: self._sent[name] for name in names if name in self._sent}
        elif isinstance(request, Signal) and request.what == "kill":
            self._kill(request.worker)
        else:
            self._backend.send(request)  # type: ignore[arg-type]  # Begin is for the agent.

    def _kill(self, worker: int, last: Event | None = None) -> None:
        self._backend.send(Signal(worker, "kill"))
        self._events = deque(e for e in self._events if getattr(e, "worker", 0) != worker)
        if last is not None:
            self._report(last)

    def _ship(self, event: Event | Learnt) -> bool:
        """Whether all that the event rests on has gone. If not, send a chunk: orders cannot wait.

        A team's lemmas that are not here have come from another node, or are of no more use.
        """
        for name, size in _pieces(event):
            assert self._folder is not None
            shared = not name.startswith("worker-")
            if self._sent.get(name, -1) >= size or (shared and not (self._folder / name).exists()):
                continue
            if self._room():
                offset = self._sent.get(name, 0)
                wanted, worker = min(CHUNK, size - offset), getattr(event, "worker", 0)
                try:
                    with open(self._folder / name, "rb") as file:
                        data = os.pread(file.fileno(), wanted, offset)
                    if len(data) < wanted:
                        raise EOFError(f"{name} is cut short")
                except (OSError, EOFError) as error:
                    self._kill(worker, Exited(worker, one_line(error)))
                else:
                    self._report(Chunk(TEAM if shared else worker, name, offset, data))
                    self._sent[name] = offset + wanted
            return False
        return True

    def _measure(self) -> None:
        usage = self._backend.usage()
        self._report(usage)
        victim = self._node_memory.victim(self, usage)
        if victim == 0:
            self._kill(0, Failed(0, "out_of_memory", "the task does not fit in a node's memory"))
        elif victim is not None:
            self._kill(victim, Retired(victim, "its node ran out of memory", "memory"))


def _pieces(event: Event | Learnt) -> Sequence[Piece]:
    if isinstance(event, Learnt):
        return event.lemmas
    proof = event.proof if isinstance(event, Refuted | Bounded | Unsolvable) else None
    return proof.pieces if proof else ()
