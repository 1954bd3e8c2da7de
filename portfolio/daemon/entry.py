"""An unfinished job, as the daemon holds it in memory. Its files stay in the store."""

from collections import deque
from collections.abc import Callable
from dataclasses import fields, replace
from threading import Thread

from portfolio.coordinator.job import Job
from portfolio.daemon.sharing import Claim
from portfolio.daemon.store import Unfinished
from portfolio.options import Options
from portfolio.result import Bounds, Progress, standing
from portfolio.rpc.jobs import JobInfo

#: Reports in which a job may be over its share of memory, while it sheds workers.
_SAMPLES = 3
_HISTORY = 500  # changes of the bounds that are remembered


class Entry:
    """`info`, `history` and `listeners` need no lock. The rest needs the dispatcher's."""

    def __init__(self, stored: Unfinished, options: Options, claim: Claim) -> None:
        self.id = stored.info.id
        self.number = stored.number
        self.size = stored.size
        self.options = options  # with the daemon's limits, and without their files
        self.claim = claim
        self.info = stored.info
        self.history: tuple[Bounds, ...] = ()  # as far as the reports have shown it
        self._memory = deque([0], maxlen=_SAMPLES)
        self._wanted_memory = 0  # the most that it has ever waited for
        self.listeners: set[Callable[[], object]] = set()

        self.attached = stored.attached
        self.callers = 0  # blocking calls that wait for it
        self.abandon_at: float | None = None  # after a restart, if no caller comes back
        self.cancelled = False

        self.thread: Thread | None = None
        self.job: Job | None = None
        self.share = (0, 0)  # cores and memory
        self.suspending = False  # told to save its state and make room
        self.wait()

    def publish(self, info: JobInfo) -> None:
        """Only the newest state is kept, so a slow watcher costs nothing."""
        self.info = info
        for listener in tuple(self.listeners):
            listener()

    def report(self, progress: Progress) -> None:
        state = "queued" if progress.phase == "queued" else "running"
        if state == "running":
            self._memory.append(progress.memory)
            if not self.history or standing(self.history[-1]) != standing(progress):
                bounds = Bounds(
                    **{field.name: getattr(progress, field.name) for field in fields(Bounds)}
                )
                self.history = (*self.history[-_HISTORY:], bounds)
        self.publish(replace(self.info.following(progress), state=state, progress=progress))

    def measured(self) -> Claim:
        used = self.info.progress.memory if self.info.progress else 0
        if job := self.job:
            self._wanted_memory = max(self._wanted_memory, job.memory_wanted)
        needed = max(self._wanted_memory, min(self._memory.copy()))
        return self.claim._replace(used_memory=used, needed_memory=needed)

    def count_service(self, seconds: float) -> None:
        """Cores that it has no workers for, as while it reads its task, do not count."""
        workers = len(self.info.progress.running) if self.info.progress else 0
        cores = min(self.share[0], max(1, workers))
        self.claim = self.claim._replace(served=self.claim.served + cores * seconds)

    def wait(self) -> None:
        """Show as queued, with whatever has been found so far."""
        info = self.info
        last = info.progress or Progress(
            phase="queued",
            lower_bound=info.lower_bound,
            makespan=info.makespan,
            duration=info.duration,
            duration_bound=info.duration_bound,
        )
        self.report(replace(last, phase="queued", running=(), memory=0))
