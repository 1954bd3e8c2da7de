"""Measure a job's process tree, cheaply enough to do it twenty times a second."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import psutil

#: A survey of shared pages walks the page tables, so the next waits this many times as long as
#: the last one took: less if processes have come or gone, which changes everyone's share.
_REST, _REST_AFTER_CHANGE = 50, 5
_LEAST_REST = 0.5


class Reading(NamedTuple):
    workers: dict[int, tuple[float, int]]  # CPU time and memory, each with its own children's
    host_stopped: bool


class _Process:
    def __init__(self, pid: int) -> None:
        self.process = psutil.Process(pid)
        #: Resident bytes that others are charged for. A forked process starts with nothing else.
        self.shared: int = self.process.memory_info().rss

    def survey(self) -> None:
        try:
            memory = self.process.memory_full_info()
            self.shared = memory.rss - getattr(memory, "pss", memory.uss)
        except psutil.AccessDenied:
            self.shared = 0


class Meter:
    """Memory is the proportional set size at the last survey, plus the change in RSS since."""

    def __init__(self) -> None:
        self._processes: dict[int, _Process] = {}
        self._surveyed: set[int] = set()
        self._survey_time = 0.0
        self._survey_cost = 0.0

    def read(self, groups: Mapping[int, int]) -> Reading:
        """`groups` gives the worker that leads each process group; the host is worker 0."""
        owners = self._find(groups)
        self._survey_if_due()
        workers: dict[int, tuple[float, int]] = {}
        stopped = False
        # Parents first: a child reaped in between is then missed once, and never counted twice.
        for pid in sorted(self._processes, key=lambda pid: (owners[pid], pid not in groups, pid)):
            known = self._processes[pid]
            with suppress(psutil.Error), known.process.oneshot():
                cpu, memory = workers.get(owners[pid], (0.0, 0))
                cpu += sum(known.process.cpu_times()[:4])
                memory += max(0, known.process.memory_info().rss - known.shared)
                workers[owners[pid]] = cpu, memory
                if owners[pid] == 0:
                    stopped |= known.process.status() == psutil.STATUS_STOPPED
        return Reading(workers, stopped)

    def _find(self, groups: Mapping[int, int]) -> dict[int, int]:
        # One system call for each process on the machine; Process.children() reads a file for each.
        owners = {}
        for pid in psutil.pids():
            try:
                if (worker := groups.get(os.getpgid(pid))) is not None:
                    if pid not in self._processes:
                        self._processes[pid] = _Process(pid)
                    owners[pid] = worker
            except (OSError, psutil.Error):
                continue
        self._processes = {pid: self._processes[pid] for pid in owners}
        return owners

    def _survey_if_due(self) -> None:
        if self._surveyed == self._processes.keys():
            rest = max(_LEAST_REST, _REST * self._survey_cost)
        else:
            rest = _REST_AFTER_CHANGE * self._survey_cost
        if time.monotonic() < self._survey_time + rest:
            return
        start = time.thread_time()
        for known in self._processes.values():
            with suppress(psutil.Error):
                known.survey()
        self._survey_cost = time.thread_time() - start
        self._survey_time = time.monotonic()
        self._surveyed = set(self._processes)
