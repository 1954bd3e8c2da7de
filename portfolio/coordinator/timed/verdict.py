"""Name and word the way a job on a timed task ended."""

from math import ceil

from portfolio.coordinator.advice import advice_on_time
from portfolio.coordinator.cut_short import Verdict, cut_short
from portfolio.coordinator.ending import FAULTS, Ended
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.timed.ledger import TimedLedger
from portfolio.options import Options
from portfolio.result import Status, brief, plain
from portfolio.trusted.numbers import Number, ratio


def verdict(
    ledger: TimedLedger, ended: Ended | None, journal: Journal, options: Options, reason: str
) -> Verdict:
    duration, floor = ledger.duration, ledger.floor
    known = f"no plan ends before {_time(floor)}" if floor else ""
    # All that was cut short is the wait for a proof.
    waited = ended and ledger.settled and not ledger.closed and ended.cause not in FAULTS
    if ended is None or waited:
        status, limit, message = _answer(ledger, reason)
        return status, limit, "; ".join(filter(None, (message, shortfall(ledger))))
    if duration is not None:
        known = f"the best plan has duration {_time(duration)}" + (known and f", and {known}")
    if ended.cause == "exhausted":
        goal = "find a plan or rule one out" if duration is None else "close the gap"
        message = "; ".join(filter(None, (f"no member can {goal} ({ended.detail})", known)))
        return Status.UNSUPPORTED if duration is None else Status.FEASIBLE, None, message
    status, limit, message = cut_short(ended, journal.phase, known, duration is not None)
    if limit:
        gap = None if duration is None else _time(ratio(ceil((duration - floor) * 1000), 1000))
        message += f"; {advice_on_time(limit, gap, ledger, journal, options)}"
    return status, limit, message


def shortfall(ledger: TimedLedger) -> str:
    """How far the certificate lags behind what the members say, if it does."""
    if not ledger.certify or ledger.unsolvable:
        return ""
    shown = f"a certificate shows only that no plan ends before {_time(ledger.bound)}"
    if ledger.hopeless:
        return f"{ledger.said_by} has no proof of that, and {shown}"
    if ledger.floor > ledger.bound:
        return f"{ledger.said_by} has no proof of the bound {_time(ledger.floor)}, and {shown}"
    return ""


def _answer(ledger: TimedLedger, reason: str) -> Verdict:
    if ledger.duration is None:
        return (
            Status.UNSOLVABLE,
            None,
            "no plan of any duration exists" + (reason and f": {reason}"),
        )
    plan = f"a plan of duration {_time(ledger.duration)}"
    if ledger.duration > ledger.floor:
        bound = f"no plan ends before {_time(ledger.floor)}"
        return Status.FEASIBLE, "gap", f"{plan}, within the gap: {bound}"
    return Status.OPTIMAL, None, f"{plan}, and no shorter one exists"


def _time(number: Number) -> str:
    return brief(plain(number))
