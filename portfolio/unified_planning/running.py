"""Follow a job, here or on a daemon, as a generator. Closing the generator ends the job."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from queue import Empty, SimpleQueue
from threading import TIMEOUT_MAX, Thread
from typing import Any, NamedTuple

from portfolio.coordinator.job import Job, Request
from portfolio.coordinator.staging import staging
from portfolio.platforms import require_processes
from portfolio.result import Progress, Result, Status, has_plan, salvaged

#: Seconds past the time limit after which we stop waiting. A daemon's queue is not part of a job's
#: time, but it is part of the caller's.
GRACE = 1.0

_Report = Callable[[Progress], None]


class _Run(NamedTuple):
    solve: Callable[[], Result | None]
    stop: Callable[[], None]


def follow(
    request: Request, connection: dict[str, Any] | None
) -> Generator[Progress | Result, None, None]:
    """The job's progress, and last its result. `connection` has the arguments of `Client`."""
    updates: SimpleQueue[Progress | Result | BaseException | None] = SimpleQueue()
    limit, start = request.options.time_limit, time.monotonic()
    deadline = start + min(TIMEOUT_MAX, TIMEOUT_MAX if limit is None else limit + GRACE)
    last = Progress(phase="queued")

    def report(progress: Progress) -> None:
        updates.put(progress)

    with _remote(request, connection, report) if connection else _local(request, report) as run:

        def work() -> None:
            try:
                updates.put(run.solve())
            except BaseException as error:
                updates.put(error)

        # The job has a thread of its own, so that its limits hold while the caller is busy.
        thread = Thread(target=work, name="portfolio-engine", daemon=True)
        thread.start()
        try:
            while True:
                try:
                    update = updates.get(timeout=max(0.0, min(deadline - time.monotonic(), 3600)))
                except Empty:
                    if time.monotonic() < deadline:
                        continue
                    update = _out_of_time(last, time.monotonic() - start)
                if not isinstance(update, Progress):
                    break
                yield (last := update)
        finally:
            if thread.is_alive():
                run.stop()
            thread.join(GRACE if connection else None)
    if isinstance(update, BaseException):
        raise update
    assert update, "only a daemon suspends jobs"
    yield update


def _out_of_time(last: Progress, elapsed: float) -> Result:
    status = Status.FEASIBLE if has_plan(last) else Status.TIMEOUT
    result = salvaged(last, status, f"ran out of time while {last.phase}")
    return replace(result, limit="time", wall_time=elapsed)


@contextmanager
def _local(request: Request, report: _Report) -> Iterator[_Run]:
    require_processes()
    from portfolio.workers.forkserver import shared
    from portfolio.workers.local import LocalBackend

    with staging(None, request.options.check) as folder:
        job = Job(request, LocalBackend(shared()), folder=folder, on_progress=report)
        yield _Run(job.run, job.cancel)


@contextmanager
def _remote(request: Request, connection: dict[str, Any], report: _Report) -> Iterator[_Run]:
    from portfolio.client import Client

    domain, problem, options, _ = request
    with Client(**connection) as client:
        # The daemon cancels the job when its connection closes, also if this process is killed.
        yield _Run(
            lambda: client.solve(
                domain, problem, options, on_progress=report, keep_certificate=False
            ),
            client.close,
        )
