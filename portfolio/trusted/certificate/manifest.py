"""What a certificate claims."""

from typing import NamedTuple

from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.files import MANIFEST
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.task import SEMANTICS

#: The highest that this release reads. A certificate gets the lowest that has its form of proof.
FORMAT_VERSION = 5
TIMED_VERSION = 3  # the first with claims about timed tasks

_COMMON = {
    "format_version": schema.count,
    "claim": schema.one_of("optimal", "bounds", "unsolvable"),
}
_FIELDS = _COMMON | {
    "semantics": schema.one_of(*SEMANTICS),
    "makespan": schema.optional(schema.count),
    "lower_bound": schema.optional(schema.count),
}
_TIMED_FIELDS = _COMMON | {
    "duration": schema.optional(schema.fraction),
    "duration_bound": schema.optional(schema.fraction),
    "epsilon": schema.fraction,
}


class Claim(NamedTuple):
    claim: str  # optimal, bounds or unsolvable
    semantics: str
    makespan: int | None
    lower_bound: int | None  # None if no plan exists


class TimedClaim(NamedTuple):
    claim: str
    duration: "Number | None"
    duration_bound: "Number | None"  # None if no plan exists
    epsilon: Number  # between the plan's dependent events. The bound holds for any.


def parse_manifest(data: bytes) -> tuple[Claim | TimedClaim, int]:
    """The claim and the format's version. Raises `Rejected` if the claim contradicts itself."""
    found = schema.load(data, MANIFEST)
    version = found.get("format_version")
    timed = False
    if type(version) is int:  # before the other fields, which a later version may change
        known = 1 <= version <= FORMAT_VERSION
        require(known, f"format version {version} is not known to this release")
        timed = version >= TIMED_VERSION and "duration" in found
    schema.conform(found, _TIMED_FIELDS if timed else _FIELDS, MANIFEST)
    if not timed:
        claim = Claim(*(found[field] for field in Claim._fields))
        kind = _kind(claim.claim, claim.makespan, claim.lower_bound)
        return claim._replace(claim=kind), found["format_version"]
    duration, bound = (
        found[name] and _exact(found[name]) for name in ("duration", "duration_bound")
    )
    kind = _kind(found["claim"], duration, bound)
    epsilon = _exact(found["epsilon"])
    require(epsilon > 0, f"the epsilon in {MANIFEST} is not above zero")
    return TimedClaim(kind, duration, bound, epsilon), found["format_version"]


def _exact(fraction: str) -> Number:
    top, _, bottom = fraction.partition("/")
    return ratio(int(top), int(bottom or 1))


def _kind(kind: str, length: "Number | None", bound: "Number | None") -> str:
    """The stated kind of claim, if the numbers fit it. Bounds that meet are an optimum."""
    if kind == "unsolvable":
        fits = length is None and bound is None
    else:
        fits = bound is not None and (kind == "bounds" or length == bound)
    require(fits, f"the bounds in {MANIFEST} do not fit its claim")
    if length is not None and bound is not None:
        require(bound <= length, f"its lower bound {bound} is above its own plan's {length}")
        return "optimal" if bound == length else kind
    return kind
