"""Read plans: `(action arg ...)` lines with steps marked in comments, or with time stamps."""

import re
from typing import NamedTuple

from portfolio.errors import InputError
from portfolio.trusted.numbers import parse_decimal
from portfolio.trusted.plans.timed_plan import Entry
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import decode, first_control, quote

Steps = tuple[tuple[str, ...], ...]

# Python converts at most 4,300 digits to a number.
_NUMBER = r"(?:\d{1,2100}(?:\.\d{0,2100})?|\.\d{1,2100})(?:e[-+]?\d{1,3})?"
_MARK = r";+\s*step\s*(\d{1,9})\b\s*:?"
# A unit or a cost may follow the number, as in LPG's `[D:4.0; C:1.0]`, but not more of its digits.
_DURATION = rf"\[\s*(?:d:\s*)?({_NUMBER})(?![\d.]|[,/:e][-+]?\d|\s+\d)[^][()]*\]"
_ACTION = rf"(?:({_NUMBER})\s*:\s*)?\(([^();]*)\)(?:\s*{_DURATION})?\s*"


class _Entry(NamedTuple):
    action: str
    marks: int  # how many step marks come before it
    start: str | None  # as written
    duration: str | None
    place: str


class _Mark(NamedTuple):
    """A comment that starts with `step N`."""

    number: int
    alone: bool  # its line holds nothing else, so it starts a step
    place: str
    entries: int | None  # how many actions come before it, or None if one does on its line


def parse_plan(source: Source) -> Steps:
    """Time stamps decide the steps; without them, `; step N` comments; else each action is one."""
    entries, marks = _entries(source)
    for entry in entries:
        if (entry.start is None) != (entries[0].start is None):
            raise InputError(f"{entry.place}: only some of the actions have a time stamp")
    if entries and entries[0].start is not None:
        return _by_time(entries)
    count = _count_steps(marks, len(entries))
    if not count:
        return tuple((entry.action,) for entry in entries)
    steps: list[list[str]] = [[] for _ in range(count)]
    for entry in entries:
        if not entry.marks:
            raise InputError(f"{entry.place}: this action comes before the first '; step' comment")
        steps[entry.marks - 1].append(entry.action)
    return tuple(map(tuple, steps))


def parse_entries(source: Source) -> tuple[Entry, ...]:
    """A plan for a timed task, with its numbers exactly as written."""
    entries = []
    for action, _, start, duration, place in _entries(source)[0]:
        if start is None:
            raise InputError(f"{place}: the task is timed, so write 'time: {action} [duration]'")
        length = None if duration is None else parse_decimal(duration)
        entries.append(Entry(parse_decimal(start), action, length))
    return tuple(entries)


def _count_steps(marks: list[_Mark], actions: int) -> int:
    starts = [mark for mark in marks if mark.alone]
    for before, mark in zip(starts, starts[1:]):
        if mark.number <= before.number:
            raise InputError(f"{mark.place}: step {mark.number} comes after step {before.number}")
    numbers = {mark.number for mark in starts}
    ends = {actions, *(mark.entries for mark in starts)}
    for number, _, place, entries in marks if starts else ():
        if number not in numbers and entries not in ends:  # as a comment, it would merge steps
            raise InputError(f"{place}: to start a step, put '; step {number}' alone on its line")
    return len(starts)


def _entries(source: Source) -> tuple[list[_Entry], list[_Mark]]:
    entries: list[_Entry] = []
    marks = []
    steps = 0
    action, mark = re.compile(_ACTION), re.compile(_MARK)
    for number, line in enumerate(decode(source).lower().split("\n"), 1):
        line = line.rstrip()
        if (control := first_control(line.partition(";")[0])) is not None:
            raise _binary(f"{source.name}:{number}:{control + 1}")
        column = indent = len(line) - len(line.lstrip())
        while column < len(line):
            place = f"{source.name}:{number}:{column + 1}"
            if line[column] == ";":
                if match := mark.match(line, column):
                    alone = column == indent and match.end() == len(line)
                    before = len(entries) if column == indent else None
                    marks.append(_Mark(int(match[1]), alone, place, before))
                    steps += alone
                break
            match = action.match(line, column)
            if not match or not match[2].strip():
                raise InputError(
                    f"{place}: expected '(action arg ...)' or 'time: (action arg ...) [duration]', "
                    f"found {quote(line[column:])}"
                )
            if first_control(match[2]) is not None:  # past the semicolon of an earlier duration
                raise _binary(place)
            start, duration = match[1], match[3]
            entries.append(_Entry(f"({' '.join(match[2].split())})", steps, start, duration, place))
            column = match.end()
    return entries, marks


def _binary(place: str) -> InputError:
    return InputError(f"{place}: this is a binary file, not text")


def _by_time(entries: list[_Entry]) -> Steps:
    """Actions share a step if they start together, or overlap and end together."""
    steps: list[list[str]] = []
    last_start = last_end = None
    for entry in sorted(entries, key=lambda entry: parse_decimal(entry.start or "0")):
        start, duration = parse_decimal(entry.start or "0"), parse_decimal(entry.duration or "0")
        end = round(start + duration, 6) if duration else None
        if start != last_start and (end is None or end != last_end):
            steps.append([])
        steps[-1].append(entry.action)
        last_start, last_end = start, end
    return tuple(map(tuple, steps))
