"""What the stages of a job share."""

import os
from collections.abc import Callable
from typing import Any

from portfolio.coordinator.checkpoint import snapshot
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.objectives import DURATION, STEPS
from portfolio.coordinator.proof_files import ProofFiles
from portfolio.coordinator.request import Request
from portfolio.protocol import Backend, Ready
from portfolio.result import Progress
from portfolio.workers.resources import most_cores

REPORT = 0.25  # seconds between two reports of progress, if the bounds stand still


class State:
    def __init__(self, request: Request, backend: Backend, folder: str, saved: dict[str, Any]):
        self.request = request
        self.options = request.options
        self.backend = backend
        self.proofs = os.path.join(folder, "proofs")
        self.certificate = os.path.join(folder, "certificate")
        self.on_progress: Callable[[Progress], None] | None = None
        self.on_checkpoint: Callable[[dict[str, Any]], None] | None = None

        self.findings = Findings(STEPS, self.options, request.certify or self.options.check)
        self.files = ProofFiles(backend, self.findings)
        self.journal = Journal(saved.get("wall_time", 0.0))
        self.limits = Limits(self.options, saved.get("cpu_time", 0.0))
        self.notes: list[str] = []
        self.certified = self.verified = False

        #: What the host has said of the task, once it has analysed it.
        self.task: Ready | None = None
        #: The cores and the memory of the back end.
        self.capacity = (0, 0)
        #: No worker has had this number, or a higher one.
        self.next_worker: int = saved.get("next_worker", 1)
        #: The memory that would bring back the members for which its share was too small.
        self.memory_wanted = 0
        self._next_report = 0.0
        self._published: object = None

        # Other threads set these.
        self.share: tuple[int, int] | None = None
        self.stop: str | None = None

    def turn_to_time(self) -> None:
        """The task has turned out to be timed."""
        if self.findings.objective is not DURATION:
            old = self.findings.old
            self.findings = Findings(DURATION, self.options, self.findings.certify)
            self.findings.stay_near(old)
            self.journal.history.clear()
            for note in self.request.notes_on_time():
                self.note(note)

    def new_worker(self) -> int:
        self.next_worker += 1
        return self.next_worker - 1

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def allowance(self) -> tuple[int, int]:
        """The cores and the memory that the job has now."""
        cores, memory = self.share or self.capacity
        options = self.options
        if self.share is None:
            cores = options.cores or cores
            if self.backend.pools_cores:
                cores = min(cores, most_cores())
            return cores, options.memory_limit or memory
        return min(cores, options.cores or cores), min(memory, options.memory_limit or memory)

    def most_memory(self) -> int:
        """What it would have if there were no other job."""
        return self.options.memory_limit or self.capacity[1]

    def publish(self) -> None:
        """Tell the caller how the job stands, and store it if the bounds have moved."""
        journal, mark = self.journal, self.findings.mark()
        moved = mark != self._published
        if moved:
            self._published = mark
            self.save()
        self.files.sweep(self.findings)
        if self.on_progress and (moved or journal.now() >= self._next_report):
            self._next_report = journal.now() + REPORT
            self.on_progress(journal.progress(self.findings, self.limits.usage.memory))

    def save(self) -> None:
        if self.on_checkpoint:
            saved = snapshot(self.findings, self.journal, self.limits.cpu, self.next_worker)
            self.on_checkpoint(saved)
