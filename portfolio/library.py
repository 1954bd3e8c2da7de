"""Solve a task from Python, on this machine."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from portfolio import accept, config
from portfolio.call import File, task_and_options
from portfolio.coordinator.job import Job, Request
from portfolio.coordinator.staging import deliver, staging
from portfolio.options import Options
from portfolio.platforms import require_processes
from portfolio.result import Progress, Result

if TYPE_CHECKING:
    from portfolio.handle import JobHandle


@accept.signature
def solve(
    domain: File | None = None,
    problem: File | Options | None = None,
    options: Options | None = None,
    *,
    certificate: str | os.PathLike[str] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Run the portfolio until it ends. A fault in the task is a status of the result.

    The domain may be left out, as in `solve("problem.pddl", options)`. A file that cannot be opened
    raises `InputError`, and an argument that makes no sense `UsageError`.
    """
    with _job(domain, problem, options, certificate, on_progress) as (run, _):
        return run()


@accept.signature
def start(
    domain: File | None = None,
    problem: File | Options | None = None,
    options: Options | None = None,
    *,
    certificate: str | os.PathLike[str] | None = None,
) -> "JobHandle":
    """As `solve`, with the same errors, but the job runs in the background."""
    from portfolio.handle import JobHandle

    handle, stack = JobHandle(), ExitStack()
    run, stop = stack.enter_context(_job(domain, problem, options, certificate, handle._report))
    return handle._start(stack, run, stop)


@contextmanager
def _job(
    domain: object,
    problem: object,
    options: object,
    certificate: object,
    on_progress: Callable[[Progress], None] | None,
) -> Iterator[tuple[Callable[[], Result], Callable[[], None]]]:
    """Check the arguments. Gives a function that runs the job, and one that cancels it."""
    require_processes()
    from portfolio.workers.forkserver import shared
    from portfolio.workers.local import LocalBackend

    accept.callback("on_progress", on_progress)
    target = None if certificate is None else accept.path("certificate", certificate)
    request = Request(*task_and_options(domain, problem, options), target is not None)
    config.resolve(request.options)
    target = target and os.path.abspath(target)  # The caller may change folders meanwhile.
    with staging(target, request.options.check) as folder:
        job = Job(request, LocalBackend(shared()), folder=folder, on_progress=on_progress)

        def run() -> Result:
            result = job.run()
            assert result, "only a daemon suspends jobs"
            deliver(folder, target, result.certified)
            return result

        yield run, job.cancel
