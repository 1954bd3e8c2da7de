"""Which horizons are worth a member's time, and which of them it tries next."""

from collections import Counter
from math import log

from portfolio.coordinator.bounds import Bounds
from portfolio.members import certifies
from portfolio.protocol import Member

#: A higher horizon is worth this much less than the one before, as the lowest is surely needed.
HIGHER = 1.3
#: Until a horizon takes so many seconds, a cooperative member's workers spread over a few, since
#: loading a formula is most of the work. Then they form a team.
HARD, SPREAD = 0.04, 3
#: Its first horizon may take this many times as long, as that includes building the encoding.
START_UP = 12.0
#: It skips as many horizons as should make the next refutation this many times as long as the last.
#: A greater leap would often end above the optimum, where a plan proves nothing.
LEAP = 4.0
#: A stride has at most so many steps, or this part of the horizon if that is more.
FIRST_STRIDE, LONGEST_STRIDE, STRIDE_PART = 2, 3, 1 / 8
#: Seconds that are added to each refutation's, since shorter ones say little about the next.
INSTANT = 0.004
#: It goes straight to one below the best plan if that is at most so many steps further. It either
#: finds a plan there with that one's help, or makes the only refutation that is needed.
DESCENT = 2
#: After so many seconds on a horizon, one worker of a team refutes those that were skipped, so
#: that a job which ends at a limit has the bound that it could have had.
LOOK_BACK = 4.0
#: Beyond this size a team gains less from a worker, so every other one goes a horizon ahead.
WHOLE_TEAM = 12


def open_horizons(member: Member, bounds: Bounds) -> range:
    """Those at which an answer from this member would help."""
    unproved = bounds.bound < bounds.floor and certifies(member)
    ceiling = 1 << 30 if bounds.ceiling is None else bounds.ceiling
    return range(min(bounds.floor, ceiling) - unproved, ceiling)


def next_horizon(member: Member, bounds: Bounds, taken: Counter[int]) -> int:
    """`taken` counts the workers on each horizon."""
    horizons = open_horizons(member, bounds)
    if bounds.gap and not taken[aim := _gap_horizon(horizons, bounds)]:
        return aim
    if member.strategy == "upward":
        return horizons[0]
    if member.strategy == "downward":
        # Until there is a plan to go down from, look for one at twice the lower bound.
        return horizons[-1] if bounds.plan else horizons[: horizons[0] + 2][-1]
    near = horizons[: taken.total() + 1]
    return min(near, key=lambda h: (taken[h] + 1) * HIGHER ** (h - horizons[0]))


class Ascent:
    """The horizons of a cooperative member. Only the last refutation is needed, so while they grow
    slowly it skips some."""

    def __init__(self, member: Member, bounds: Bounds) -> None:
        self._member, self._bounds = member, bounds
        self._last: tuple[int, float] | None = None  # a refuted horizon, and its core seconds
        self._stride = 1
        self._hard = False
        self._aims: list[int] = []

    def refuted(self, horizon: int, seconds: float) -> None:
        """`seconds` is the core time that it took."""
        if self._last is None:  # It included the start of the workers.
            seconds = 0.0
            self._stride = FIRST_STRIDE
        elif horizon <= self._last[0]:
            return
        else:
            ratio = (seconds + INSTANT) / (self._last[1] + INSTANT)
            growth = log(max(ratio, 1.01)) / (horizon - self._last[0])
            longest = max(LONGEST_STRIDE, int(horizon * STRIDE_PART))
            self._stride = max(1, min(int(log(LEAP) / growth), longest))
        self._last, self._hard = (horizon, seconds), seconds > HARD

    def horizons(self, size: int, waited: float) -> list[int]:
        """One for each worker. `waited` is the longest that one has been on its horizon."""
        bounds = self._bounds
        horizons = open_horizons(self._member, bounds)
        if bounds.gap:
            aims = _gap_horizon(horizons, bounds), horizons[0]
            return [aims[place % 2] for place in range(size)]
        self._hard |= waited > HARD * (1 if self._last else START_UP)
        self._aims = [aim for aim in self._aims if aim in horizons]
        last = horizons[-1]
        if self._hard and bounds.plan and last - min(self._aims or horizons[:1]) <= DESCENT:
            self._aims = [last]
        ahead = max(0, size - WHOLE_TEAM) // 2
        wanted = 1 + bool(ahead) if self._hard else min(size, SPREAD)
        del self._aims[wanted:]
        while len(self._aims) < wanted:
            aim = self._after(self._aims[-1] if self._aims else horizons[0] - 1)
            if aim not in horizons:
                break
            self._aims.append(aim)
        if self._hard:
            back = size > 1 and waited > LOOK_BACK
            team = [self._aims[0]] * (size - ahead - back) + [self._aims[-1]] * ahead
            return team + [horizons[0]] * back
        return [self._aims[place % len(self._aims)] for place in range(size)]

    def _after(self, horizon: int) -> int:
        """At most half-way to the ceiling. Another member's bound may well be exact."""
        bounds, stride = self._bounds, self._stride
        if horizon < bounds.floor and (self._last is None or horizon != self._last[0]):
            stride = 1
        if bounds.ceiling is not None:
            stride = max(1, min(stride, (bounds.ceiling - horizon) // 2))
        return horizon + stride


def _gap_horizon(horizons: range, bounds: Bounds) -> int:
    """The one whose answer is likeliest to end a job that allows a gap: the highest at which a
    plan would, or else the lowest at which a refutation would."""
    horizon = horizons[0] + min(bounds.gap, horizons[0] + 2)
    if bounds.value is not None:
        horizon = min(horizon, bounds.value - bounds.gap - 1)
    return int(max(horizons[0], min(horizon, horizons[-1])))
