"""The file `definitions`: a line of JSON whose `kind` is the proof's tag, then the proof's data."""

import json
from collections.abc import Iterable
from typing import Any, BinaryIO

from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.files import DEFINITIONS


def format_head(tag: str, fields: dict[str, Any]) -> bytes:
    return json.dumps({"kind": tag, **fields}, separators=(",", ":")).encode() + b"\n"


def read_head(file: BinaryIO) -> tuple[Any, dict[str, Any]]:
    """The tag and the other fields, neither of them checked. The file is left at its data."""
    head = schema.load(file.readline(), DEFINITIONS)
    return head.pop("kind", None), head


def format_sets(sets: Iterable[int]) -> list[str]:
    return [f"{bits:x}" for bits in sets]


def parse_sets(texts: Iterable[str]) -> list[int]:
    return [int(text, 16) for text in texts]
