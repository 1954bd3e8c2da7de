"""The task and the options of a call to `solve`, in the library or the client."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import IO, Any

from portfolio import accept
from portfolio.errors import UsageError
from portfolio.options import PLANS, Options
from portfolio.trusted.read.files import load, load_task
from portfolio.trusted.read.model import Source

File = str | os.PathLike[str] | Source | IO[str] | IO[bytes]


def read(file: str | Source) -> Source:
    return file if isinstance(file, Source) else load(file)


def sources(domain: object, problem: object) -> tuple[Source | None, Source]:
    """A file that is given alone is the problem, as on the command line."""
    if problem is None:
        domain, problem = None, domain
    if problem is None:
        raise UsageError("no problem file was given")
    first = None if domain is None else accept.file("domain", domain)
    second = accept.file("problem", problem)
    if first is None and isinstance(second, str):
        return load_task(None, second)
    return None if first is None else read(first), read(second)


def task_and_options(
    domain: object, problem: object, options: Any
) -> tuple[Source | None, Source, Options]:
    if options is None and isinstance(problem, Options | Mapping):
        problem, options = None, problem
    if options is None:
        options = Options()
    elif isinstance(options, Mapping):
        options = Options(**{str(name): value for name, value in options.items()})
    elif not isinstance(options, Options):
        raise accept.wrong("options", "an Options", options)
    for name in PLANS:
        if (plan := getattr(options, name)) is not None:
            options = replace(options, **{name: read(accept.file(name, plan))})
    return *sources(domain, problem), options
