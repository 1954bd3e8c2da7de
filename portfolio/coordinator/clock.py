"""The time that a job has really had, so that it decides alike on an idle and a loaded machine."""

from collections.abc import Collection

from portfolio.protocol import Usage

#: Seconds over which the speed is measured. The system counts CPU time in hundredths of a second.
_WINDOW = 0.25


class Clock:
    """It stands still while the job has no core, and slows as far as other programs take theirs."""

    def __init__(self, wall: float) -> None:
        self.now = 0.0
        self._wall = wall
        self._speed = 1.0
        #: The CPU time of each worker that has had a core throughout the window, at its start.
        self._marks: dict[int, float] = {}
        self._window_start = wall

    def advance(self, wall: float, running: Collection[int]) -> float:
        """The seconds since the last call, in which these workers have had cores."""
        passed = (wall - self._wall) * self._speed if running else 0.0
        self.now, self._wall = self.now + passed, wall
        self._marks = {worker: cpu for worker, cpu in self._marks.items() if worker in running}
        return passed

    def measure(self, wall: float, usage: Usage, running: Collection[int]) -> None:
        """The speed is the busiest worker's, since another may only be waiting for an order."""
        cpu = {worker: usage.workers[worker][0] for worker in running if worker in usage.workers}
        marked = self._marks.keys() & cpu.keys()
        if marked and wall - self._window_start < _WINDOW:
            return
        if most := max((cpu[worker] - self._marks[worker] for worker in marked), default=0.0):
            self._speed = min(1.0, max(0.0, most) / (wall - self._window_start))
        self._marks, self._window_start = cpu, wall
