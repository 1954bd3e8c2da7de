"""What a certificate claims."""

import json
from typing import NamedTuple

from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.files import MANIFEST
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.task import SEMANTICS

#: The highest that this release reads. A certificate gets the lowest that has its form of proof.
FORMAT_VERSION = 2

_FIELDS = {
    "format_version": schema.count,
    "claim": schema.one_of("optimal", "bounds", "unsolvable"),
    "semantics": schema.one_of(*SEMANTICS),
    "makespan": schema.optional(schema.count),
    "lower_bound": schema.optional(schema.count),
}


class Claim(NamedTuple):
    claim: str  # optimal, bounds or unsolvable
    semantics: str
    makespan: int | None
    lower_bound: int | None  # None if no plan exists


def format_manifest(claim: Claim, version: int) -> str:
    return json.dumps({"format_version": version, **claim._asdict()}, indent=2) + "\n"


def parse_manifest(data: bytes) -> tuple[Claim, int]:
    """The claim and the format's version. Raises `Rejected` if the claim contradicts itself."""
    found = schema.load(data, MANIFEST)
    version = found.get("format_version")
    if type(version) is int:  # before the other fields, which a later version may change
        known = 1 <= version <= FORMAT_VERSION
        require(known, f"format version {version} is not known to this release")
    schema.conform(found, _FIELDS, MANIFEST)
    kind, _, makespan, bound = claim = Claim(*(found[field] for field in Claim._fields))
    if kind == "unsolvable":
        fits = makespan is None and bound is None
    else:
        fits = bound is not None and (kind == "bounds" or makespan == bound)
    require(fits, f"the bounds in {MANIFEST} do not fit its claim")
    if makespan is not None and bound is not None:
        require(bound <= makespan, f"its lower bound {bound} is above its own plan's {makespan}")
    return claim, found["format_version"]
