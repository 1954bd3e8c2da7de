"""What a bound may take for granted beyond PDDL, and how a message says so."""

from collections.abc import Iterable

from portfolio.trusted.plans.timed_plan import NO_SELF_OVERLAP
from portfolio.trusted.read.model import HOLD_MARK

#: The problem has comments from `advance`, which bind this planner and no other.
HOLDS = "holds"

_PLANS_COVERED = {
    NO_SELF_OVERLAP: "in which no action overlaps itself",
    HOLDS: f"that keep to the problem's {HOLD_MARK} comments",
}


def of_task(notes: Iterable[str]) -> tuple[str, ...]:
    """Those that every bound on a task makes, by the reader's notes on it."""
    return (HOLDS,) if any(HOLD_MARK in note for note in notes) else ()


def among(assumes: Iterable[str]) -> str:
    """The end of a sentence about a bound. It is empty if the bound covers all plans."""
    covered = " and ".join(_PLANS_COVERED[name] for name in assumes)
    return f" among plans {covered}" if covered else ""
