"""Solve a task from Python, on this machine."""

import os
from collections.abc import Callable

from portfolio import accept, config
from portfolio.call import File, task_and_options
from portfolio.coordinator.job import Job, Request
from portfolio.coordinator.staging import deliver, staging
from portfolio.options import Options
from portfolio.platforms import require_processes
from portfolio.result import Progress, Result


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
    require_processes()
    from portfolio.workers.forkserver import shared
    from portfolio.workers.local import LocalBackend

    accept.callback("on_progress", on_progress)
    target = None if certificate is None else accept.path("certificate", certificate)
    request = Request(*task_and_options(domain, problem, options), target is not None)
    options = request.options
    config.resolve(options)
    with staging(target, options.check) as folder:
        job = Job(request, LocalBackend(shared()), folder=folder, on_progress=on_progress)
        result = job.run()
        assert result, "only a daemon suspends jobs"
        deliver(folder, target, result.certified)
    return result
