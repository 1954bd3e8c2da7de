"""Times and sizes as people write them. Each function raises ValueError with an example."""

import re
from collections.abc import Mapping
from contextlib import suppress


def _amount(text: str, units: Mapping[str, float], suffix: str, example: str) -> float:
    match = re.fullmatch(rf"(\d+\.?\d*|\.\d+) ?({'|'.join(units)}){suffix}", text.strip().lower())
    if not match or not 0 < float(match[1]) < 1e18:
        raise ValueError(f"{text!r} is not an amount above zero, like {example}")
    return float(match[1]) * units[match[2]]


def duration(text: str) -> float:
    units = {"": 1, "ms": 0.001, "s": 1, "m": 60, "h": 3600}
    return _amount(text, units, "", "500ms, 90s, 10m or 2h")


def size(text: str) -> int:
    """A bare number is in MiB, as Fast Downward has it."""
    units = {"": 1 << 20, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
    return max(1, int(_amount(text, units, "(?:(?<=[kmgt])i?b)?", "512M or 4G")))


def separation(given: str | float) -> float:
    """ε, in the task's own unit of time."""
    with suppress(ValueError):
        if 1e-12 <= float(given) <= 1e12:
            return float(given)
    raise ValueError(f"{given!r} is not a number from 1e-12 to 1e12, like 0.001")
