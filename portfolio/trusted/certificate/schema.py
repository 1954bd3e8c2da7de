"""The shapes that the JSON of a certificate may have. Nothing is used before it has passed."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from portfolio.trusted.certificate.rejection import Rejected, require

Shape = Callable[[Any], bool]
HEXADECIMAL = "0|[1-9a-f][0-9a-f]*"


def text(value: Any) -> bool:
    return type(value) is str


def integer(value: Any) -> bool:
    return type(value) is int


def count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 1 << 31


def flag(value: Any) -> bool:
    return type(value) is int and value in (0, 1)


def hexadecimal(value: Any) -> bool:
    return type(value) is str and bool(re.fullmatch(HEXADECIMAL, value))


def fraction(value: Any) -> bool:
    """A number from 0 up, as text such as "5" or "433/25": JSON's own are not read exactly."""
    whole = "[1-9][0-9]{0,3999}"
    return type(value) is str and bool(re.fullmatch(f"0|{whole}(/{whole})?", value))


def one_of(*texts: str) -> Shape:
    return lambda value: type(value) is str and value in texts


def optional(shape: Shape) -> Shape:
    return lambda value: value is None or shape(value)


def either(*shapes: Shape) -> Shape:
    return lambda value: any(shape(value) for shape in shapes)


def list_of(shape: Shape) -> Shape:
    return lambda value: type(value) is list and all(map(shape, value))


def row(*shapes: Shape) -> Shape:
    """A list with one item of each shape."""
    return lambda value: (
        type(value) is list
        and len(value) == len(shapes)
        and all(shape(item) for shape, item in zip(shapes, value))
    )


def load(data: bytes, file: str) -> dict[str, Any]:
    """A JSON object in which no key stands twice, since readers differ on which one counts."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), f"{file} has a key twice")
        return dict(pairs)

    try:
        found = json.loads(data.decode(), object_pairs_hook=unique)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise Rejected(f"{file} is damaged: it does not hold a JSON object")
    return found


def conform(found: dict[str, Any], fields: Mapping[str, Shape], file: str) -> None:
    """Raises `Rejected` unless the object has just these fields, each of its shape."""
    for name, shape in fields.items():
        require(name in found, f"{file} lacks the field {name!r}")
        require(shape(found[name]), f"{file} has a value for {name!r} that the format rules out")
    for name in found:
        require(name in fields, f"{file} has the unknown field {name[:40]!r}")
