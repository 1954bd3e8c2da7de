"""Divide the daemon's open files, so that no number of callers leaves its jobs without any."""

from typing import NamedTuple

from portfolio.errors import UsageError

SCRAPERS = 8  # connections to the metrics at once
ENDING_AT_ONCE = 4  # cancelled jobs that are started only to make their results
_FOR_A_JOB = 8  # the pipes to its host, its wake-up pipe, and the files that it copies
_FOR_A_DOWNLOAD = 6  # the files of a certificate
#: For gRPC, the store, the log and the fork server, and for the two above.
_FIXED = 32 + SCRAPERS + ENDING_AT_ONCE * _FOR_A_JOB
_FEWEST = _FIXED + 56


class Quotas(NamedTuple):
    """How many of each there may be at once."""

    jobs: int  # that have processes. The next two are among them.
    trials: int
    places: int  # for long jobs
    downloads: int
    connections: int


def divide(files: int, cores: int, places: int) -> Quotas:
    """Jobs get up to half of the `files`. `cores` and `places` say how many could be running."""
    if files < _FEWEST:
        raise UsageError(f"the daemon needs {_FEWEST} open files, but `ulimit -n` allows {files}")
    free = files - _FIXED
    jobs = free // 2 // _FOR_A_JOB
    others = jobs - 1  # The oldest trial may run besides.
    places = min(places, max(others // 2, others - max(1, cores)))
    free -= jobs * _FOR_A_JOB
    downloads = free // 4 // _FOR_A_DOWNLOAD
    return Quotas(jobs, others - places, places, downloads, free - downloads * _FOR_A_DOWNLOAD)
