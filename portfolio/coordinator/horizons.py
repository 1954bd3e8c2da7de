"""Which horizons are worth a member's time, and which of them it tries next."""

from collections import Counter

from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.policy import Policy
from portfolio.members import certifies
from portfolio.protocol import Member


def open_horizons(member: Member, ledger: Ledger) -> range:
    """Those at which an answer from this member would help."""
    unproved = ledger.lower_bound < ledger.floor and certifies(member)
    ceiling = 1 << 30 if ledger.ceiling is None else ledger.ceiling
    return range(min(ledger.floor, ceiling) - unproved, ceiling)


def next_horizon(member: Member, ledger: Ledger, taken: Counter[int], policy: Policy) -> int:
    """`taken` counts the workers on each horizon."""
    horizons = open_horizons(member, ledger)
    if member.strategy == "upward":
        return horizons[0]
    if member.strategy == "downward":
        # Until there is a plan to go down from, look for one at twice the lower bound.
        return horizons[-1] if ledger.plan else horizons[: horizons[0] + 2][-1]
    near = horizons[: taken.total() + 1]
    return min(near, key=lambda h: (taken[h] + 1) * policy.higher ** (h - horizons[0]))
