"""A job's account of where its time went, for progress and for the result."""

import time

from portfolio.coordinator.record import Record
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

    def bounds(self, ledger: Record) -> None:
        known, history = ledger.bounds(), self.history
        if not history or history[-1] != Bounds(time=history[-1].time, **known):
            history.append(Bounds(time=self.now(), **known))

    def cubes(self, horizon: int, done: int, open: int) -> None:
        """The horizon's counts, for its running stretches and those that end from now on."""
        self._cubes[horizon] = done, open

    def begin(self, worker: int, member: str, horizon: int | None) -> None:
        if self._open.get(worker, ())[:2] != (member, horizon):
            self.end(worker, "stopped")
            self._open[worker] = member, horizon, self.now()

    def end(self, worker: int, outcome: str) -> None:
        if worker in self._open:
            self.work.append(self._stretch(worker, outcome))
            del self._open[worker], self.work[:-MOST_WORK]

    def end_all(self) -> None:
        for worker in list(self._open):
            self.end(worker, "stopped")

    def progress(self, ledger: Record, memory: int) -> Progress:
        return Progress(
            phase=self.phase,
            time=self.now(),
            running=tuple(self._stretch(worker, "running") for worker in sorted(self._open)),
            memory=memory,
            **ledger.bounds(),
            **ledger.best(),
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
