"""Name and word the way a job ended."""

from portfolio.coordinator.ledger import Ledger
from portfolio.result import Status

_LIMITS = {"time": "time", "cpu": "CPU time", "memory": "memory", "disk": "disk space"}
_DOING = {"reading": "reading the task", "analysing": "analysing the task"}


class Ended(Exception):
    """The job is over with its bounds apart. `cause` is a limit, or the status of a fault."""

    def __init__(self, cause: str, detail: str = "") -> None:
        self.cause, self.detail = cause, detail


def steps(count: int) -> str:
    return f"{count} step{'s' * (count != 1)}"


def verdict(ledger: Ledger, ended: Ended | None, phase: str) -> tuple[Status, str | None, str]:
    """The status, the limit that was reached, and the message."""
    makespan = ledger.makespan
    if ended is None:
        if ledger.unsolvable:
            return Status.UNSOLVABLE, None, "no plan of any length exists"
        if makespan is not None:
            return Status.OPTIMAL, None, f"a plan of {steps(makespan)}, and no shorter one exists"
        return Status.HORIZON_LIMIT, "horizon", f"no plan within {steps(ledger.max_horizon or 0)}"
    known = f"no plan has fewer than {steps(ledger.lower_bound)}" if ledger.lower_bound else ""
    if makespan is not None:
        known = f"the best plan has {steps(makespan)}" + (known and f", and {known}")
    during = "" if phase == "searching" else f" while {_DOING.get(phase, phase)}"
    if ended.cause == "cancelled":
        return Status.CANCELLED, None, "; ".join(filter(None, (f"cancelled{during}", known)))
    if ended.cause not in _LIMITS:
        return Status(ended.cause), None, ended.detail
    status = Status.TIMEOUT if ended.cause in ("time", "cpu") else Status.OUT_OF_MEMORY
    parts = f"ran out of {_LIMITS[ended.cause]}{during}", ended.detail, known
    message = "; ".join(filter(None, parts))
    return status if makespan is None else Status.FEASIBLE, ended.cause, message
