"""What a caller may ask of a job."""

import math
import os
from dataclasses import dataclass

from portfolio import accept
from portfolio.errors import UsageError
from portfolio.trusted.read.model import Source
from portfolio.trusted.task import SEMANTICS

__all__ = ["Options", "Source"]

OBJECTIVES = ("steps", "steps,cost")
EPSILON = 0.001
#: The options that hold a plan.
PLANS = ("start_from", "stay_near")

_OPTIONAL = {
    "time_limit": accept.seconds,
    "cpu_limit": accept.seconds,
    "memory_limit": accept.size,
    "disk_limit": accept.size,
    "cores": accept.whole,
    "max_horizon": accept.whole,
    "encoding": accept.text,
    "solver": accept.text,
    "gap": accept.gap,
    "start_from": accept.file,
    "stay_near": accept.file,
}
_REQUIRED = {
    "semantics": accept.text,
    "config": accept.file,
    "check": accept.flag,
    "explain": accept.flag,
    "objective": accept.text,
    "epsilon": accept.separation,
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `portfolio solve`. Times are in seconds, sizes in bytes; None is no limit.

    A time or a size may also be given as the command takes it, such as "90s" or "4G".
    """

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
    explain: bool = False  # say which goals force the answer
    gap: float | str | None = None  # stop this far above the bound, or with "any" plan
    start_from: str | os.PathLike[str] | Source | None = None  # a plan to improve on
    stay_near: str | os.PathLike[str] | Source | None = None  # an earlier plan, perhaps broken
    objective: str = "steps"  # or "steps,cost": the cheapest among the shortest plans
    epsilon: float = EPSILON  # between dependent events of a timed plan

    def __post_init__(self) -> None:
        for name, convert in (_OPTIONAL | _REQUIRED).items():
            given = getattr(self, name)
            if given is None and name in _OPTIONAL:
                continue
            value = convert(name, given)
            # A path stays one: as a string, it might be taken for a bundled portfolio's name.
            if not isinstance(given, os.PathLike):
                object.__setattr__(self, name, value)
        if self.semantics not in SEMANTICS:
            raise UsageError(f"unknown semantics {self.semantics!r}: use {', '.join(SEMANTICS)}")
        if self.objective not in OBJECTIVES:
            raise UsageError(f"unknown objective {self.objective!r}: use {' or '.join(OBJECTIVES)}")
        if self.start_from is not None and self.stay_near is not None:
            raise UsageError("give a plan to start from or a plan to stay near, but not both")
        for name in ("time_limit", "cpu_limit", "memory_limit", "disk_limit", "cores"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise UsageError(f"{name.replace('_', ' ')} must be above zero, not {value}")
        if self.max_horizon is not None and self.max_horizon < 0:
            raise UsageError(f"max horizon must be zero or more, not {self.max_horizon}")


Options.__init__ = accept.signature(Options.__init__)  # type: ignore[method-assign]
