"""Which horizons are worth a member's time, and which of them it tries next."""

from collections import Counter
from math import log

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


class Ascent:
    """The horizons of a cooperative member. Only the last refutation is needed, so while they grow
    slowly it skips some."""

    def __init__(self, member: Member, ledger: Ledger, policy: Policy) -> None:
        self._member, self._ledger, self._policy = member, ledger, policy
        self._last: tuple[int, float] | None = None  # a refuted horizon, and its core seconds
        self._stride = 1
        self._hard = False
        self._aims: list[int] = []

    def refuted(self, horizon: int, seconds: float) -> None:
        """`seconds` is the core time that it took."""
        policy = self._policy
        if self._last is None:  # It included the start of the workers.
            seconds = 0.0
            self._stride = policy.first_stride
        elif horizon <= self._last[0]:
            return
        else:
            ratio = (seconds + policy.instant) / (self._last[1] + policy.instant)
            growth = log(max(ratio, 1.01)) / (horizon - self._last[0])
            longest = max(policy.longest_stride, int(horizon * policy.stride_part))
            self._stride = max(1, min(int(log(policy.leap) / growth), longest))
        self._last, self._hard = (horizon, seconds), seconds > policy.hard

    def horizons(self, size: int, waited: float) -> list[int]:
        """One for each worker. `waited` is the longest that one has been on its horizon."""
        ledger, policy = self._ledger, self._policy
        horizons = open_horizons(self._member, ledger)
        if ledger.gap:
            aims = _gap_horizon(horizons, ledger), horizons[0]
            return [aims[place % 2] for place in range(size)]
        self._hard |= waited > policy.hard * (1 if self._last else policy.start_up)
        self._aims = [aim for aim in self._aims if aim in horizons]
        last = horizons[-1]
        if self._hard and ledger.plan and last - min(self._aims or horizons[:1]) <= policy.descent:
            self._aims = [last]
        ahead = max(0, size - policy.whole_team) // 2
        wanted = 1 + bool(ahead) if self._hard else min(size, policy.spread)
        del self._aims[wanted:]
        while len(self._aims) < wanted:
            aim = self._after(self._aims[-1] if self._aims else horizons[0] - 1)
            if aim not in horizons:
                break
            self._aims.append(aim)
        if self._hard:
            back = size > 1 and waited > policy.look_back
            team = [self._aims[0]] * (size - ahead - back) + [self._aims[-1]] * ahead
            return team + [horizons[0]] * back
        return [self._aims[place % len(self._aims)] for place in range(size)]

    def _after(self, horizon: int) -> int:
        """At most half-way to the ceiling. Another member's bound may well be exact."""
        ledger, stride = self._ledger, self._stride
        if horizon < ledger.floor and (self._last is None or horizon != self._last[0]):
            stride = 1
        if ledger.ceiling is not None:
            stride = max(1, min(stride, (ledger.ceiling - horizon) // 2))
        return horizon + stride


def _gap_horizon(horizons: range, ledger: Ledger) -> int:
    """The one whose answer is likeliest to end a job that allows a gap: the highest at which a
    plan would, or else the lowest at which a refutation would."""
    horizon = horizons[0] + min(ledger.gap, horizons[0] + 2)
    if ledger.makespan is not None:
        horizon = min(horizon, ledger.makespan - ledger.gap - 1)
    return max(horizons[0], min(horizon, horizons[-1]))
