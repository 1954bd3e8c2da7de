"""Learn, within a job, how long each member takes next to the others.

Members seldom finish the same horizon, so their times cannot be compared as they are. The time of
a refutation grows about geometrically with the horizon, so one line is fitted to the logarithms,
with an offset for each member.
"""

from math import exp, log

SHORTEST = 0.03  # seconds; shorter times say more about overheads than about solvers
START_UP = 0.25  # seconds before a search is judged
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
    """A search that refutes one horizon after another, each by a factor slower than the last."""

    def __init__(self) -> None:
        self.horizon = -1
        self._times = [0.0]  # in all, when it had refuted each of its last few horizons

    def record(self, horizon: int, used: float) -> None:
        self.horizon, self._times = horizon, [*self._times[-3:], used]

    def time_to(self, horizon: int, used: float) -> float:
        """An estimate of how much longer it needs to refute `horizon`."""
        left = min(horizon - self.horizon, 100)
        if left <= 0 or used < START_UP:
            return 0.0
        if len(self._times) < 3:
            return used * left
        earlier, last = (b - a for a, b in zip(self._times[-3:], self._times[-2:]))
        current = used - self._times[-1]
        if max(last, current) < SHORTEST / 3:
            return 0.0
        growth = min(8.0, max(1.0, last / max(earlier, 1e-3)))
        # Layers grow ever more slowly, as a state space is finite.
        layer, total = max(current, last * growth), -current
        for _ in range(left):
            total += layer
            growth **= 0.8
            layer *= growth
        return total
