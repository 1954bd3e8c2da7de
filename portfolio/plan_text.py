"""Write plans in the forms that `trusted/plans/plan_file.py` and other tools read."""

from collections.abc import Sequence

from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.plans.timed_plan import Entry, TimedPlan

#: Thousandths of a time unit between a step's actions. VAL merges happenings closer than its
#: tolerance, and then forbids adding an atom that another action needs.
_STAGGER = 10


def format_plan(steps: Sequence[Sequence[str]]) -> str:
    """Read as a sequence, as VAL and Fast Downward's tools do, this is a valid plan too."""
    lines = [line for i, step in enumerate(steps, 1) for line in (f"; step {i}", *step)]
    return "".join(f"{line}\n" for line in [*lines, f"; makespan = {len(steps)}"])


def format_timed(steps: Sequence[Sequence[str]]) -> str:
    """`time: (action) [duration]`. A step's actions start slightly apart and end together."""
    return "".join(f"{line}\n" for line in [*_timed(steps, " "), f"; makespan = {len(steps)}"])


def format_popf(steps: Sequence[Sequence[str]], seconds: float) -> str:
    """The timed form as POPF prints it. ROSPlan takes all after `; Time` for the plan, and
    PlanSys2 fails on a blank line, so nothing follows the actions."""
    return _as_popf(_timed(steps, "  "), seconds)


def format_entries(plan: TimedPlan) -> str:
    """`time: (action) [duration]`, with every digit. An instant action has no duration."""
    lines = [_line(entry, " ") for entry in plan.entries]
    return "".join(f"{line}\n" for line in [*lines, f"; duration = {decimal(plan.duration)}"])


def format_entries_popf(plan: TimedPlan, seconds: float) -> str:
    """As `format_popf`. Those who read this form expect a duration on every line."""
    entries = [entry._replace(duration=entry.duration or 0) for entry in plan.entries]
    return _as_popf([_line(entry, "  ") for entry in entries], seconds)


def _line(entry: Entry, space: str) -> str:
    duration = "" if entry.duration is None else f"{space}[{decimal(entry.duration, 3)}]"
    return f"{decimal(entry.start, 3)}: {entry.action}{duration}"


def _as_popf(lines: list[str], seconds: float) -> str:
    head = ";;;; Solution Found", f"; Time {seconds:.2f}"
    return "".join(f"{line}\n" for line in [*head, *lines])


def _timed(steps: Sequence[Sequence[str]], space: str) -> list[str]:
    length = 1000
    while length < 2 * _STAGGER * max(map(len, steps), default=0):
        length *= 10
    return [
        f"{(i * length + k * _STAGGER) / 1000:.3f}: {action}{space}"
        f"[{(length - k * _STAGGER) / 1000:.3f}]"
        for i, step in enumerate(steps)
        for k, action in enumerate(step)
    ]
