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
    if ledger.gap and not taken[aim := _gap_horizon(horizons, ledger)]:
        return aim
    if member.strategy == "upward":
        return horizons[0]
    if member.strategy == "downward":
        # Until there is a plan to go down from, look for one at twice the lower bound.
        return horizons[-1] if ledger.plan else horizons[: horizons[0] + 2][-1]
    near = horizons[: taken.total() + 1]
    return min(near, key=lambda h: (taken[h] + 1) * policy.higher ** (h - horizons[0]))


def team_horizons(
    member: Member, ledger: Ledger, size: int, hard: bool, policy: Policy
) -> list[int]:
    """A horizon for each of a cooperative member's workers."""
    horizons = open_horizons(member, ledger)
    if ledger.gap:
        aims = _gap_horizon(horizons, ledger), horizons[0]
        return [aims[place % 2] for place in range(size)]
    if not hard:
        near = horizons[: policy.spread]
        return [near[place % len(near)] for place in range(size)]
    ahead = max(0, size - policy.whole_team) // 2
    return [horizons[0]] * (size - ahead) + [horizons[:2][-1]] * ahead


def _gap_horizon(horizons: range, ledger: Ledger) -> int:
    """The one whose answer is likeliest to end a job that allows a gap: the highest at which a
    plan would, or else the lowest at which a refutation would."""
    horizon = horizons[0] + min(ledger.gap, horizons[0] + 2)
    if ledger.makespan is not None:
        horizon = min(horizon, ledger.makespan - ledger.gap - 1)
    return max(horizons[0], min(horizon, horizons[-1]))
