"""What a caller may ask of a job."""

import math
import os
from dataclasses import dataclass

from portfolio.errors import UsageError
from portfolio.trusted.read.model import Source
from portfolio.trusted.task import SEMANTICS

__all__ = ["Options", "Source"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `portfolio solve`. Times are in seconds, sizes in bytes; None is no limit."""

    semantics: str = "graphplan"
    time_limit: float | None = None
    cpu_limit: float | None = None
    memory_limit: int | None = None
    disk_limit: int | None = 16 << 30  # for formulas and proofs
    cores: int | None = None
    max_horizon: int | None = None
    config: str | os.PathLike[str] | Source = "default"  # a bundled portfolio's name, or a file
    encoding: str | None = None
    solver: str | None = None
    check: bool = False  # verify the certificate before answering

    def __post_init__(self) -> None:
        if self.semantics not in SEMANTICS:
            raise UsageError(f"unknown semantics {self.semantics!r}: use {', '.join(SEMANTICS)}")
        for name in ("time_limit", "cpu_limit", "memory_limit", "disk_limit", "cores"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise UsageError(f"{name.replace('_', ' ')} must be above zero, not {value}")
        if self.max_horizon is not None and self.max_horizon < 0:
            raise UsageError(f"max horizon must be zero or more, not {self.max_horizon}")
