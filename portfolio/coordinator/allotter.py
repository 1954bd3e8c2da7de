"""Decide who gets a job's cores. It knows no kind of member, does no I/O and reads no clock.

Every stage of a job shares its cores by one rule. From each member's recent progress for each unit
of core time comes a forecast of the core time that it will have used when it reaches the job's
best bound. For a member that is there already, this is simply the time that it has used. Each core
goes to the member whose forecast, divided by its share, is least. So the members in front divide
the time by their shares, and one that falls behind gets less, down to a fixed least part.
"""

from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from math import inf
from typing import Any, NamedTuple

#: A member is taken to gain as much whenever its core time grows by this factor as it did the last
#: time. That fits searches, whose effort grows exponentially with the bound.
GROWTH = 3
#: No forecast is more than this many times the core time used, as a forecast can be wrong.
MOST_BEHIND = 16
#: A member whose pace is not yet known falls behind by a factor of one in so many core seconds.
TRIAL = 0.3
#: Core seconds that everyone is taken to have used at the start.
_START = 0.01


class Pace:
    """The levels that a member has reached, against its core time. Higher is better."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._levels: list[Any] = []

    def record(self, used: float, level: Any) -> None:
        if not self._levels or level > self._levels[-1]:
            self._times.append(used)
            self._levels.append(level)

    def level(self, used: float = inf) -> Any:
        """The highest that it had reached by then, or None."""
        count = bisect(self._times, used)
        return self._levels[count - 1] if count else None

    def behind(self, used: float, target: Any, grain: Any) -> float:
        """The factor by which its core time must grow for it to reach `target`.

        `grain` is the least gain that could have been seen, so it may have gained that unnoticed.
        """
        level, earlier = self.level(), self.level(used / GROWTH)
        if level is not None and level >= target:
            return 1.0
        if earlier is None:
            return min(1 + used / TRIAL, MOST_BEHIND)
        return growth_needed(target - level, level - earlier + grain)


def growth_needed(distance: Any, gain: Any) -> float:
    """The factor on a member's time to go `distance`, if the last `GROWTH` gave `gain`."""
    if distance <= 0:
        return 1.0
    if distance > MOST_BEHIND * gain:  # This also keeps the power small.
        return MOST_BEHIND
    return float(min(GROWTH ** float(distance / gain), MOST_BEHIND))


class Claim(NamedTuple):
    """A member that wants cores."""

    name: str
    share: float
    #: Its core seconds so far, and the factor by which they must grow: see `Pace.behind`.
    used: float
    behind: float = 1.0
    #: Before so many seconds of the stage, it gets only a core that nobody else wants.
    after: float = 0.0
    #: The most cores that it can use.
    cores: int = 1
    #: How much its forecast grows, in parts of itself, with each core beyond the first, as that
    #: repeats some work. If it is infinite, it gets only those further cores that nobody wants.
    overhead: float = 0.0
    #: The cores that it was given only just now. It keeps them, as each switch cools the caches.
    fresh: int = 0


def allot(claims: Sequence[Claim], now: float, cores: int) -> Counter[str]:
    """The number of cores for each member, by its name. Of equals, the earlier claim wins."""
    granted: Counter[str] = Counter()
    queue = [(_rank(claim, 0, now, cores), place) for place, claim in enumerate(claims)]
    heapify(queue)
    while queue and granted.total() < cores:
        _, place = heappop(queue)
        claim = claims[place]
        granted[claim.name] += 1
        if granted[claim.name] < claim.cores:
            heappush(queue, (_rank(claim, granted[claim.name], now, cores), place))
    return granted


def _rank(claim: Claim, held: int, now: float, cores: int) -> tuple[int, float]:
    """The place in the queue for a further core, of a member that has `held` so far."""
    due = claim.after <= now and claim.share > 0
    if held and (claim.overhead == inf or not due):
        return 3, held
    if not due:
        return 2, claim.after
    # A latecomer joins level with the others, and is owed nothing for the time before.
    score = claim.after * cores + (claim.used + _START) * claim.behind / claim.share
    if held:
        score *= 1 + held * claim.overhead
    return (0 if held < claim.fresh else 1), score
