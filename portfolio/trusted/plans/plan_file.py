"""Plans as text: `(action arg ...)` lines with steps marked in comments, or with time stamps."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from portfolio.errors import InputError
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import decode, first_control, quote

Steps = tuple[tuple[str, ...], ...]

_NUMBER = r"(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?"
_MARK = r";+\s*step\s+\d+\s*:?"
_ACTION = rf"\s*(?:({_NUMBER})\s*:\s*)?\(([^()]*)\)(?:\s*\[\s*(?:d:)?({_NUMBER})[^\]]*\])?\s*"

#: Thousandths of a time unit between a step's actions. VAL merges happenings closer than its
#: tolerance, and then forbids adding an atom that another action needs.
_STAGGER = 10


class _Entry(NamedTuple):
    action: str
    marks: int  # how many step marks come before it
    start: float | None
    duration: float | None
    place: str


def format_plan(steps: Sequence[Sequence[str]]) -> str:
    """Read as a sequence, as VAL and Fast Downward's tools do, this is a valid plan too."""
    lines = [line for i, step in enumerate(steps, 1) for line in (f"; step {i}", *step)]
    return "".join(f"{line}\n" for line in [*lines, f"; makespan = {len(steps)}"])


def format_timed(steps: Sequence[Sequence[str]]) -> str:
    """`time: (action) [duration]`. A step's actions start slightly apart and end together."""
    length = 1000
    while length < 2 * _STAGGER * max(map(len, steps), default=0):
        length *= 10
    lines = [
        f"{(i * length + k * _STAGGER) / 1000:.3f}: {action} [{(length - k * _STAGGER) / 1000:.3f}]"
        for i, step in enumerate(steps)
        for k, action in enumerate(step)
    ]
    return "".join(f"{line}\n" for line in [*lines, f"; makespan = {len(steps)}"])


def parse_plan(source: Source) -> Steps:
    """Time stamps decide the steps; without them, `; step N` comments; else each action is one."""
    entries, marks = _entries(source)
    for entry in entries:
        if (entry.start is None) != (entries[0].start is None):
            raise InputError(f"{entry.place}: only some of the actions have a time stamp")
    if entries and entries[0].start is not None:
        return _by_time(entries)
    if not marks:
        return tuple((entry.action,) for entry in entries)
    steps: list[list[str]] = [[] for _ in range(marks)]
    for entry in entries:
        if not entry.marks:
            raise InputError(f"{entry.place}: this action comes before the first '; step' comment")
        steps[entry.marks - 1].append(entry.action)
    return tuple(map(tuple, steps))


def _entries(source: Source) -> tuple[list[_Entry], int]:
    entries = []
    marks = 0
    pattern = re.compile(_ACTION)
    for number, line in enumerate(decode(source).lower().split("\n"), 1):
        marks += bool(re.fullmatch(_MARK, line.strip()))
        line = re.sub(r"(\[[^][;]*);([^][]*\])", r"\1 \2", line)  # LPG writes `[D:1.0; C:0.1]`
        line = line.partition(";")[0].rstrip()
        if (control := first_control(line)) is not None:
            raise InputError(
                f"{source.name}:{number}:{control + 1}: this is a binary file, not text"
            )
        column = len(line) - len(line.lstrip())
        while column < len(line):
            place = f"{source.name}:{number}:{column + 1}"
            match = pattern.match(line, column)
            if not match or not match[2].strip():
                raise InputError(
                    f"{place}: expected '(action arg ...)' or 'time: (action arg ...) [duration]', "
                    f"found {quote(line[column:])}"
                )
            start, duration = (float(text) if text else None for text in (match[1], match[3]))
            entries.append(_Entry(f"({' '.join(match[2].split())})", marks, start, duration, place))
            column = match.end()
    return entries, marks


def _by_time(entries: list[_Entry]) -> Steps:
    """Actions share a step if they start together, or overlap and end together."""
    steps: list[list[str]] = []
    last_start = last_end = None
    for entry in sorted(entries, key=lambda entry: entry.start or 0):
        end = round((entry.start or 0) + entry.duration, 6) if entry.duration else None
        if entry.start != last_start and (end is None or end != last_end):
            steps.append([])
        steps[-1].append(entry.action)
        last_start, last_end = entry.start, end
    return tuple(map(tuple, steps))
