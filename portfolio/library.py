"""Solve a task from Python, on this machine."""

import os
from collections.abc import Callable

from portfolio import config
from portfolio.coordinator.job import Job, Request
from portfolio.coordinator.staging import deliver, staging
from portfolio.options import Options
from portfolio.result import Progress, Result
from portfolio.trusted.read.files import load, load_task
from portfolio.trusted.read.model import Source
from portfolio.workers.forkserver import shared
from portfolio.workers.local import LocalBackend

File = str | os.PathLike[str] | Source


def sources(domain: File | None, problem: File) -> tuple[Source | None, Source]:
    def read(file: File) -> Source:
        return file if isinstance(file, Source) else load(os.fspath(file))

    if domain is None and not isinstance(problem, Source):
        return load_task(None, os.fspath(problem))
    return None if domain is None else read(domain), read(problem)


def solve(
    domain: File | None,
    problem: File,
    options: Options | None = None,
    *,
    certificate: str | os.PathLike[str] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Run the portfolio until it ends. A fault in the task is a status of the result.

    A file that cannot be opened raises `InputError`, and options that make no sense `UsageError`.
    """
    options = options or Options()
    config.resolve(options)
    request = Request(*sources(domain, problem), options, certificate is not None)
    target = None if certificate is None else os.fspath(certificate)
    with staging(target, options.check) as folder:
        job = Job(request, LocalBackend(shared()), folder=folder, on_progress=on_progress)
        result = job.run()
        assert result, "only a daemon suspends jobs"
        deliver(folder, target, result.certified)
    return result
