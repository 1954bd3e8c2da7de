"""Write the parts of a certificate that `trusted/certificate/` reads."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from portfolio.trusted.certificate.manifest import Claim, TimedClaim


def format_manifest(claim: "Claim | TimedClaim", version: int) -> str:
    """`version` is the first that has the proof."""
    from portfolio.trusted.certificate.manifest import TIMED_VERSION, TimedClaim

    fields = claim._asdict()
    if isinstance(claim, TimedClaim):
        version = max(version, TIMED_VERSION)
        fields = {name: None if value is None else str(value) for name, value in fields.items()}
    return json.dumps({"format_version": version, **fields}, indent=2) + "\n"


def format_head(tag: str, fields: dict[str, Any]) -> bytes:
    return json.dumps({"kind": tag, **fields}, separators=(",", ":")).encode() + b"\n"


def format_sets(sets: Iterable[int]) -> list[str]:
    return [f"{bits:x}" for bits in sets]
