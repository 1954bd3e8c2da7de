"""Arguments from callers of the library and the client.

Each function takes an argument's name and value. It returns the value in the form that the package
uses if it has only one meaning, and otherwise raises a `UsageError` that names the argument.
"""

import functools
import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from portfolio import amounts
from portfolio.errors import UsageError
from portfolio.trusted.read.model import Source

P = ParamSpec("P")
T = TypeVar("T")


def wrong(name: str, wanted: str, value: object) -> UsageError:
    from reprlib import repr as brief

    return UsageError(f"{name} must be {wanted}, not {brief(value)}")


def signature(function: Callable[P, T]) -> Callable[P, T]:
    """Make a missing, surplus or unknown argument a `UsageError`."""

    @functools.wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*args, **keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise  # The function was entered, so this is not about its arguments.
            raise UsageError(str(error)) from None

    return checked


def real(name: str, wanted: str, value: Any) -> float:
    if not isinstance(value, bool | bytes | bytearray):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise wrong(name, wanted, value)


def seconds(name: str, value: Any) -> float:
    """A number, a `timedelta`, or a time as the command takes it."""
    if isinstance(value, str):
        with suppress(ValueError):
            return amounts.duration(value)
    elif hasattr(value, "total_seconds"):
        value = value.total_seconds()
    wanted = "a number of seconds, or a time such as '90s', '10m' or '2h'"
    if math.isnan(number := real(name, wanted, value)):
        raise wrong(name, wanted, value)
    return number


def size(name: str, value: Any) -> int:
    wanted = "a number of bytes, or a size with a unit such as '512M' or '4G'"
    if not isinstance(value, str):
        if math.isfinite(number := real(name, wanted, value)):
            return value if type(value) is int else int(number)
    elif value.rstrip()[-1:].isalpha():  # "512" is MiB to the command, and might be bytes here.
        with suppress(ValueError):
            return amounts.size(value)
    raise wrong(name, wanted, value)


def whole(name: str, value: object) -> int:
    if not (number := real(name, "a whole number", value)).is_integer():
        raise wrong(name, "a whole number", value)
    return value if type(value) is int else int(number)


def gap(name: str, value: object) -> float | str:
    if isinstance(value, str) and value == "any":
        return value
    wanted = "a number from 0 up, or 'any'"
    if not 0 <= (number := real(name, wanted, value)) < math.inf:
        raise wrong(name, wanted, value)
    return whole(name, value) if number.is_integer() else number


def separation(name: str, value: object) -> float:
    wanted = "a number from 1e-12 to 1e12"
    with suppress(ValueError):
        return amounts.separation(real(name, wanted, value))
    raise wrong(name, wanted, value)


def flag(name: str, value: object) -> bool:
    if hasattr(value, "__len__") or value not in (True, False, None):
        raise wrong(name, "True or False", value)
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong(name, "a string", value)
    return value


def callback(name: str, value: T) -> T:
    if value is not None and not callable(value):
        raise wrong(name, "a function", value)
    return value


def path(name: str, value: Any, wanted: str = "a path") -> str:
    with suppress(TypeError, ValueError):
        if (encoded := os.fsencode(value)) and b"\0" not in encoded:
            return os.fsdecode(encoded)
    raise wrong(name, wanted, value)


def file(name: str, value: Any) -> str | Source:
    """A path, or a `Source` that holds bytes. An open file is read."""
    if hasattr(value, "read") and not isinstance(value, os.PathLike):
        title = getattr(value, "name", None)
        try:
            value = Source(title if isinstance(title, str) else name, value.read())
        except (OSError, TypeError, ValueError) as error:
            raise UsageError(f"{name} cannot be read: {error}") from None
    if isinstance(value, Source):
        return _source(name, *value)
    found = path(name, value, "a path, an open file or a Source")
    if re.search(r"(?i)\n|\(\s*define\b", found) and not os.path.lexists(found):
        raise UsageError(f"{name} is a file's text, not its path: pass Source(name, text)")
    return found


def _source(name: str, title: object, data: object) -> Source:
    if isinstance(title, os.PathLike):
        title = os.fsdecode(title)
    title = text(f"the name of the Source for {name}", title).encode(errors="replace").decode()
    if isinstance(data, bytes | bytearray | memoryview):
        return Source(title, bytes(data))
    if isinstance(data, str):
        with suppress(UnicodeEncodeError):
            return Source(title, data.encode())
    raise wrong(f"the data of the Source for {name}", "bytes or Unicode text", data)
