"""A daemon's job: what is asked of it, and how it stands."""

import sys
from dataclasses import dataclass, replace

from portfolio.errors import UsageError
from portfolio.options import Options, Source
from portfolio.result import Progress, Result, Status

DEFAULT_PRIORITY = 10
HIGHEST_PRIORITY = 100
LONGEST_KEY = 200

#: The trailing metadata that gives a refusal its `PortfolioError.status`.
STATUS_HEADER = "portfolio-status"
#: The metadata by which a client says whose share its jobs have: SESSION or SESSION/CLIENT.
CLIENT_HEADER = "portfolio-client"


@dataclass(frozen=True, kw_only=True)
class Submission:
    """A request for a job. `options.config` is a bundled name or a `Source`, never a path."""

    domain: Source | None
    problem: Source
    options: Options
    certify: bool = True
    priority: int = DEFAULT_PRIORITY
    key: str = ""

    def __post_init__(self) -> None:
        if not 1 <= self.priority <= HIGHEST_PRIORITY:
            raise UsageError(f"priority must be from 1 to {HIGHEST_PRIORITY}, not {self.priority}")
        if len(self.key) > LONGEST_KEY:
            raise UsageError(f"a request key has at most {LONGEST_KEY} characters")


@dataclass(frozen=True, kw_only=True)
class JobInfo:
    """A job at one moment. In a listing it has neither `progress` nor `result`."""

    id: str
    name: str  # of the problem file
    state: str  # queued, running or finished
    priority: int
    submitted: float  # seconds since 1970
    finished: float | None = None
    status: Status | None = None
    lower_bound: int = 0
    makespan: int | None = None
    progress: Progress | None = None
    result: Result | None = None
    duration: float | None = None
    duration_bound: float | None = None

    def following(self, update: Progress | Result) -> "JobInfo":
        """The same job with the bounds of its latest progress, or of its result."""
        names = "lower_bound", "makespan", "duration", "duration_bound"
        return replace(self, **{name: getattr(update, name) for name in names})


def as_double(number: float | None) -> float | None:
    """A duration or a cost as messages and the store take it. An int may be of any size."""
    most = sys.float_info.max
    return None if number is None else float(max(-most, min(number, most)))


def from_double(number: float | None) -> float | None:
    return int(number) if number is not None and float(number).is_integer() else number
