"""Name and word the way a job ended."""

from collections.abc import Callable, Sequence

from portfolio.coordinator.journal import Journal
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.limits import Limits
from portfolio.errors import PortfolioError
from portfolio.protocol import Failed
from portfolio.result import Explanation, Result, Status

_LIMITS = {"time": "time", "cpu": "CPU time", "memory": "memory", "disk": "disk space"}
_DOING = {"reading": "reading the task", "analysing": "analysing the task"}


class Ended(Exception):
    """The job is over with its bounds apart. `cause` is a limit, or the status of a fault."""

    def __init__(self, cause: str, detail: str = "") -> None:
        self.cause, self.detail = cause, detail


def failure(event: Failed) -> Ended:
    return Ended("memory" if event.status == "out_of_memory" else event.status, event.message)


def attempt(stage: Callable[[], None]) -> Ended | None:
    """What cut the stage short, if anything did."""
    try:
        stage()
    except Ended as ended:
        return ended
    except PortfolioError as error:
        return Ended("input_error" if error.status == "usage_error" else error.status, str(error))
    except OSError as error:
        return Ended("disk", f"cannot write the certificate: {error.strerror or error}")
    return None


def conclude(
    ledger: Ledger,
    journal: Journal,
    limits: Limits,
    ended: Ended | None,
    *,
    certified: bool,
    verified: bool,
    notes: Sequence[str],
    reason: str,
    explanation: Explanation | None,
) -> Result:
    status, limit, message = verdict(ledger, ended, journal.phase)
    journal.bounds(ledger.lower_bound, ledger.makespan)
    if status is Status.UNSOLVABLE and reason:
        message += f": {reason}"
    elif status is Status.UNSOLVABLE and not limits.options.explain:
        message += "; --explain names the goals that conflict"
    elif limit and limit != "gap":
        from portfolio.coordinator.advice import advice

        message += f"; {advice(limit, ledger, journal, limits.options)}"
    journal.enter("")
    return Result(
        status=status,
        makespan=ledger.makespan,
        lower_bound=ledger.lower_bound,
        steps=ledger.plan.steps if ledger.plan else None,
        message=message,
        semantics=limits.options.semantics,
        limit=limit,
        found_by=ledger.found_by,
        proved_by=ledger.proved_by,
        certified=certified,
        verified=verified,
        notes=tuple(notes),
        order=ledger.plan.order if ledger.plan else (),
        wall_time=journal.now(),
        cpu_time=limits.cpu,
        peak_memory=limits.peak_memory,
        phases=journal.phases,
        history=tuple(journal.history),
        work=tuple(journal.work),
        explanation=explanation,
    )


def steps(count: int) -> str:
    return f"{count} step{'s' * (count != 1)}"


def verdict(ledger: Ledger, ended: Ended | None, phase: str) -> tuple[Status, str | None, str]:
    """The status, the limit that was reached, and the message."""
    makespan = ledger.makespan
    if ended is None:
        if ledger.unsolvable:
            return Status.UNSOLVABLE, None, "no plan of any length exists"
        if makespan is not None and makespan > ledger.lower_bound:
            bound = f"no plan has fewer than {steps(ledger.lower_bound)}"
            return Status.FEASIBLE, "gap", f"a plan of {steps(makespan)}, within the gap: {bound}"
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
