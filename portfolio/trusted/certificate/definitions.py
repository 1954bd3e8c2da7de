"""The file `definitions`: a line of JSON whose `kind` is the proof's tag, then the proof's data."""

from collections.abc import Iterable
from typing import Any, BinaryIO

from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.files import DEFINITIONS
from portfolio.trusted.certificate.rejection import require

LONGEST_HEAD = 1 << 30  # bytes, which is room for the mutexes of 32,000 atoms
_PIECE = 1 << 20


def read_head(file: BinaryIO) -> tuple[Any, dict[str, Any]]:
    """The tag and the other fields, neither of them checked. The file is left at its data."""
    length = 0
    while piece := file.readline(_PIECE):  # Nothing is kept until the line is known to end.
        length += len(piece)
        require(b"\0" not in piece, f"{DEFINITIONS} is damaged: its first line is not text")
        require(length <= LONGEST_HEAD, f"the first line of {DEFINITIONS} is too long")
        if piece.endswith(b"\n"):
            break
    file.seek(0)
    head = schema.load(file.read(length), DEFINITIONS)
    return head.pop("kind", None), head


def parse_sets(texts: Iterable[str]) -> list[int]:
    return [int(text, 16) for text in texts]
