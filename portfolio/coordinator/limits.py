"""Compare what a job uses with what it may."""

from collections.abc import Collection

from portfolio.options import Options
from portfolio.protocol import Usage

HUNG = 10.0  # seconds in which a worker with a core has used none of it
GAP = 1.0  # the most that one look adds: after Ctrl-Z or a sleep, all had stood still together


class Limits:
    def __init__(self, options: Options, cpu_before: float) -> None:
        self.options = options
        self.usage = Usage(0.0, 0, 0, {})
        self.peak_memory = 0
        self._cpu_before = cpu_before
        self._progress: dict[int, tuple[float, float]] = {}
        self._looked = 0.0

    @property
    def cpu(self) -> float:
        return self._cpu_before + self.usage.cpu

    def record(self, usage: Usage) -> None:
        self.usage = usage
        self.peak_memory = max(self.peak_memory, usage.memory)

    def expired(self, now: float) -> str | None:
        if self.options.time_limit is not None and now >= self.options.time_limit:
            return "time"
        if self.options.cpu_limit is not None and self.cpu >= self.options.cpu_limit:
            return "cpu"
        return None

    @property
    def disk_full(self) -> bool:
        return self.options.disk_limit is not None and self.usage.disk > self.options.disk_limit

    def largest(self, workers: Collection[int]) -> int:
        return max(workers, key=lambda worker: self.usage.workers.get(worker, (0, 0))[1])

    def hung(self, busy: Collection[int], now: float) -> list[int]:
        """Those of the workers that should be computing and are not."""
        passed, self._looked = min(now - self._looked, GAP), now
        before, self._progress = self._progress, {}
        for worker in busy:
            cpu = self.usage.workers.get(worker, (0.0, 0))[0]
            last, idle = before.get(worker, (-1.0, 0.0))
            self._progress[worker] = cpu, idle + passed if cpu == last else 0.0
        return [worker for worker, (_, idle) in self._progress.items() if idle > HUNG]
