"""A job's account of where its time went, for progress and for the result."""

import time

from portfolio.coordinator.findings import Findings
from portfolio.result import Bounds, Progress, Work

MOST_WORK = 5000  # stretches kept, so that a job of weeks stays small


class Journal:
    def __init__(self, already: float) -> None:
        self._start = time.monotonic() - already
        self.phase = "reading"
        self.phases: dict[str, float] = {}
        self.history: list[Bounds] = []
        self.work: list[Work] = []
        self._phase_start = already
        self._open: dict[int, tuple[str, int | None, float]] = {}
        self._cubes: dict[int | None, tuple[int, int]] = {}

    def now(self) -> float:
        return time.monotonic() - self._start

    def enter(self, phase: str) -> None:
        now = self.now()
        self.phases[self.phase] = self.phases.get(self.phase, 0.0) + now - self._phase_start
        self.phase, self._phase_start = phase, now

    def bounds(self, findings: Findings) -> None:
        known, history = findings.objective.bound_fields(findings.answer), self.history
        if not history or history[-1] != Bounds(time=history[-1].time, **known):
            history.append(Bounds(time=self.now(), **known))

    def count_cubes(self, findings: Findings) -> None:
        """Note each horizon's counts, for its running stretches and those that end from now on."""
        for horizon, (done, left) in self._cubes.items():
            if horizon is not None and horizon < findings.bounds.floor:
                self._cubes[horizon] = done + left, 0
        for horizon, cubes in findings.cubes.items():
            self._cubes[horizon] = cubes.done, len(cubes.open)

    def begin(self, worker: int, member: str, horizon: int | None) -> None:
        if self._open.get(worker, ())[:2] != (member, horizon):
            self.end(worker, "stopped")
            self._open[worker] = member, horizon, self.now()

    def end(self, worker: int, outcome: str) -> None:
        if worker in self._open:
            self.work.append(self._stretch(worker, outcome))
            del self._open[worker], self.work[:-MOST_WORK]

    def progress(self, findings: Findings, memory: int) -> Progress:
        return Progress(
            phase=self.phase,
            time=self.now(),
            running=tuple(self._stretch(worker, "running") for worker in sorted(self._open)),
            memory=memory,
            **findings.fields(),
        )

    def _stretch(self, worker: int, outcome: str) -> Work:
        member, horizon, start = self._open[worker]
        done, left = self._cubes.get(horizon, (0, 0))
        return Work(
            worker=worker,
            member=member,
            horizon=horizon,
            start=start,
            end=self.now(),
            outcome=outcome,
            cubes_done=done,
            cubes_open=left,
        )
