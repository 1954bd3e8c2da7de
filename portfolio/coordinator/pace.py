"""Learn, within a job, how long each member takes next to the others.

Members seldom finish the same horizon, so their times cannot be compared as they are. The time of
a refutation grows about geometrically with the horizon, so one line is fitted to the logarithms,
with an offset for each member.
"""

from bisect import bisect
from math import exp, inf, log

SHORTEST = 0.03  # seconds; shorter times say more about overheads than about solvers
SET_UP, START_UP = 1.5, 0.2  # seconds for a search's tables at most, and then before it is judged
LOOK_BACK = 3  # a search is judged by what it has gained while its time grew by this factor
WINDOW = 10  # samples; older ones are from horizons too easy to matter
DOUBT = 1.0  # as many samples of average pace as this are added to each member's


class Pace:
    def __init__(self) -> None:
        self._samples: list[tuple[str, int, float]] = []
        self._offsets: dict[str, float] = {}

    def cost(self, member: str, unknown: float = 1.0) -> float:
        """The member's time over that of an average one."""
        return exp(self._offsets[member]) if member in self._offsets else unknown

    def record(self, member: str, horizon: int, seconds: float) -> None:
        if seconds < SHORTEST:
            return
        self._samples = samples = [*self._samples[1 - WINDOW :], (member, horizon, log(seconds))]
        middle = sum(h for _, h, _ in samples) / len(samples)
        spread = sum((h - middle) ** 2 for _, h, _ in samples)
        offsets = {name: 0.0 for name, _, _ in samples}
        for _ in range(8):
            points = [(h - middle, time - offsets[name]) for name, h, time in samples]
            level = sum(time for _, time in points) / len(points)
            slope = max(0.0, sum(h * time for h, time in points) / spread) if spread else 0.0
            for name in offsets:
                above = [t - level - slope * (h - middle) for m, h, t in samples if m == name]
                offsets[name] = sum(above) / (len(above) + DOUBT)
        self._offsets |= offsets


class Climb:
    """A search that refutes one horizon after another. Each time that its effort grows by
    `LOOK_BACK`, it is taken to gain as many steps as it did the last time."""

    def __init__(self) -> None:
        self.horizon = -1
        self._marks: list[tuple[float, int]] = []  # its time so far, at each horizon

    def record(self, horizon: int, used: float) -> None:
        self.horizon = max(self.horizon, horizon)
        self._marks.append((used, self.horizon))

    def searched(self, used: float) -> float:
        """Its time without the making of its tables, for which it has an allowance."""
        return used - min(self._marks[0][0] if self._marks else used, SET_UP)

    def time_to(self, horizon: int, used: float) -> float:
        """An estimate of how much longer it needs to refute `horizon`."""
        left, searched = horizon - self.horizon, self.searched(used)
        if left <= 0 or searched < START_UP:
            return 0.0
        return searched * (float(LOOK_BACK ** min(left / max(self.gain(used), 0.5), 100)) - 1)

    def gain(self, used: float) -> int:
        """Its steps while its time last grew by `LOOK_BACK`."""
        earlier = bisect(self._marks, (used - self.searched(used) * (1 - 1 / LOOK_BACK), inf))
        return self.horizon - (self._marks[earlier - 1][1] if earlier else -1)
