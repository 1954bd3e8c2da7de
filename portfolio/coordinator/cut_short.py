"""Word the end of a job that a limit, a fault or its caller has stopped."""

from portfolio.coordinator.ending import LIMITS, Ended
from portfolio.result import Status

#: The status, the limit that was reached, and the message.
Verdict = tuple[Status, str | None, str]

_DOING = {"reading": "reading the task", "analysing": "analysing the task"}


def cut_short(ended: Ended, phase: str, known: str, has_plan: bool) -> Verdict:
    """`known` words the bounds."""
    during = "" if phase == "searching" else f" while {_DOING.get(phase, phase)}"
    if ended.cause == "cancelled":
        return Status.CANCELLED, None, "; ".join(filter(None, (f"cancelled{during}", known)))
    if ended.cause not in LIMITS:
        return Status(ended.cause), None, ended.detail
    status = Status.TIMEOUT if ended.cause in ("time", "cpu") else Status.OUT_OF_MEMORY
    parts = f"ran out of {LIMITS[ended.cause]}{during}", ended.detail, known
    return Status.FEASIBLE if has_plan else status, ended.cause, "; ".join(filter(None, parts))
