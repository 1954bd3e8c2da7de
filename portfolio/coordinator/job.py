"""One job from start to end. `solve`, the library call and the daemon all run this."""

import os
from collections.abc import Callable, Sequence
from time import thread_time
from typing import TYPE_CHECKING, Any

from portfolio import config
from portfolio.coordinator.checkpoint import restore, snapshot
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.policy import POLICY
from portfolio.coordinator.pool import Pool
from portfolio.coordinator.reasons import Reasons
from portfolio.coordinator.request import Request
from portfolio.coordinator.scheduler import Scheduler
from portfolio.coordinator.verdict import Ended, attempt, conclude, failure
from portfolio.protocol import (
    Backend,
    Check,
    Event,
    Exited,
    Failed,
    Found,
    Member,
    Phase,
    Query,
    Ready,
    Signal,
    Unsolvable,
)
from portfolio.result import Explanation, Progress, Result

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["Job", "Request"]

TICK = 0.05  # seconds between two looks at the limits
FEW, REST = 8, 40  # or, with more than a few processes, so many times as long as a look takes
REPORT = 0.25  # seconds between two reports of progress, if the bounds stand still
FAULTS = ("input_error", "unsupported", "internal_error", "suspended")


class Job:
    """`cancel`, `suspend` and `set_share` may be called from any thread, also before `run`.

    A job that certifies needs a `folder`. It keeps its proofs in `proofs` there, and leaves its
    certificate in `certificate`.
    """

    def __init__(
        self,
        request: Request,
        backend: Backend,
        *,
        folder: "Path | str | None" = None,
        checkpoint: dict[str, Any] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        on_checkpoint: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        self._request = request
        self._options = options = request.options
        self._backend = backend
        self._proofs = os.path.join(folder or "", "proofs")
        self._certificate = os.path.join(folder or "", "certificate")
        self._on_progress, self._on_checkpoint = on_progress, on_checkpoint
        self._checkpoint = saved = checkpoint or {}
        self._ledger = request.ledger()
        self._reasons = Reasons(saved.get("reasons", {}))
        self._explanation: Explanation | None = None
        self._limits = Limits(options, saved.get("cpu_time", 0.0))
        self._notes: list[str] = []
        self._pool: Pool | None = None
        self._fitting: list[Member] = []
        self._share: tuple[int, int] | None = None
        self._stop: str | None = None
        self._next_worker: int = saved.get("next_worker", 1)
        self._hosts = 0
        self._host_paused = False
        self._known: object = None
        self._certified = self._verified = False

    def cancel(self) -> None:
        self._stop = "cancelled"
        self._backend.wake()

    def suspend(self) -> None:
        """Stop, and leave the proofs in place for a job that starts from the last checkpoint."""
        self._stop = self._stop or "suspended"
        self._backend.wake()

    def set_share(self, cores: int, memory: int) -> None:
        self._share = cores, memory
        self._backend.wake()

    def run(self, loaded: bool = False) -> Result | None:
        """None if suspended. With `loaded`, the caller has opened the back end and sent `Load`."""
        self._journal = Journal(self._checkpoint.get("wall_time", 0.0))
        self._next_look = self._next_report = self._journal.now() + TICK
        try:
            ended = attempt(lambda: self._search(loaded))
            self._journal.end_all()
            if self._ledger.certify and not (ended and ended.cause in FAULTS):
                ended = attempt(lambda: self._certify(closed=ended is None)) or ended
            ended = ended or attempt(self._explain)
        finally:
            self._backend.close()
        self._limits.record(self._backend.usage())
        if ended and ended.cause == "suspended":
            self._save()
            return None
        if self._ledger.certify:
            from shutil import rmtree

            rmtree(self._proofs, ignore_errors=True)
        return conclude(
            self._ledger,
            self._journal,
            self._limits,
            ended,
            # One that its own check has rejected must not be handed out.
            certified=self._certified and not (ended and ended.cause in FAULTS),
            verified=self._verified,
            notes=self._notes,
            reason=self._reasons.of(self._ledger),
            explanation=self._explanation,
        )

    def _search(self, loaded: bool) -> None:
        ledger, options = self._ledger, self._options
        self._members = config.resolve(options)
        self._capacity = self._backend.capacity()
        if self._checkpoint:
            restore(self._checkpoint, ledger, self._journal, self._proofs)
        if not loaded:
            self._open()
        while True:
            self._listen()
            # Later stages need workers, and a plan that was given comes before the first bound.
            early = not self._pool and (options.check or options.start_from or self._explains)
            if ledger.closed and not early:
                return
            try:
                self._enforce()
            except Ended as ended:
                if ledger.closed and not options.check and ended.cause not in FAULTS:
                    return
                raise
            cores, memory = self._allowance()
            if self._pool:
                self._pool.direct(cores, memory)
            elif self._host_paused != (not cores):
                self._host_paused = not cores
                self._backend.send(Signal(0, "resume" if cores else "pause"))
            self._publish()

    def _open(self) -> None:
        certify = self._ledger.certify
        if certify:
            os.makedirs(self._proofs, exist_ok=True)
        self._host_paused = False
        self._backend.open(self._proofs if certify else None)
        self._backend.send(self._request.load())

    def _allowance(self) -> tuple[int, int]:
        cores, memory = self._share or self._capacity
        options = self._options
        if self._share is None:
            return options.cores or cores, options.memory_limit or memory
        return min(cores, options.cores or cores), min(memory, options.memory_limit or memory)

    def _listen(self) -> None:
        for event in self._backend.receive(max(0.0, self._next_look - self._journal.now())):
            self._hear(event)
        self._journal.bounds(self._ledger.lower_bound, self._ledger.makespan)

    def _hear(self, event: Event) -> None:
        self._reasons.hear(event)
        if isinstance(event, Phase):
            self._journal.enter(event.name)
        elif isinstance(event, Failed):
            raise failure(event)
        elif isinstance(event, Ready):
            self._ready(event)
        elif isinstance(event, Unsolvable) and not event.worker:
            self._ledger.no_plan(event.proof, "analysis")
        elif isinstance(event, Found) and not event.worker:
            self._given(event)
        elif isinstance(event, Exited) and not event.worker:
            self._replace_host(event.reason)
        elif self._pool:
            self._pool.hear(event)

    def _given(self, plan: Found) -> None:
        self._ledger.found(plan, "--start-from")
        note = f"the plan to start from has {len(plan.steps)} steps, more than --max-horizon"
        if self._ledger.plan is None and note not in self._notes:
            self._notes.append(note)

    def _ready(self, ready: Ready) -> None:
        ledger = self._ledger
        self._notes += [note for note in ready.notes if note not in self._notes]
        ledger.obvious = ready.lower_bound
        if ready.lower_bound > ledger.floor and not ledger.unsolvable:
            ledger.refuted(Query(ready.lower_bound - 1), None, "analysis")
        self._fitting = config.fitting(self._members, self._options, ready, ledger.certify)
        scheduler = Scheduler(self._fitting, ledger, self._next_worker)
        _, host = self._limits.usage.workers.get(0, (0.0, 0))
        scheduler.afford(self._options.memory_limit or self._capacity[1], host)
        self._pool = Pool(scheduler, self._backend, self._journal, self._notes)
        self._journal.enter("searching")

    def _replace_host(self, reason: str) -> None:
        self._hosts += 1
        if self._hosts > POLICY.restarts:
            raise Ended("internal_error", f"the job's first process kept failing: {reason}")
        self._notes.append(f"the job's first process was replaced: {reason}")
        self._journal.end_all()
        if self._pool:
            self._next_worker, self._pool = self._pool.scheduler.next_worker, None
        self._open()

    def _enforce(self) -> None:
        if self._stop:
            raise Ended(self._stop)
        limits, now = self._limits, self._journal.now()
        if now >= self._next_look:
            spent = thread_time()
            self._capacity = self._capacity if self._share else self._backend.capacity()
            limits.record(self._backend.usage())
            rest = REST * (thread_time() - spent) * (len(limits.usage.workers) > FEW)
            self._next_look = now + max(TICK, min(rest, 5 * TICK))
            if limits.disk_full:
                raise Ended("disk", "the proofs passed the disk limit (--disk-limit)")
            memory = self._allowance()[1]
            most = self._options.memory_limit or self._capacity[1]
            if self._pool and self._journal.phase == "searching":
                self._pool.police(limits, memory, shared=limits.usage.memory <= most)
            elif limits.usage.memory > most:
                raise Ended("memory")
        if cause := limits.expired(now):
            raise Ended(cause)

    def _publish(self) -> None:
        ledger, journal = self._ledger, self._journal
        known = ledger.lower_bound, ledger.makespan, [x.done for x in ledger.cubes.values()]
        moved = known != self._known
        if moved:
            self._known = known
            self._save()
        if self._pool:
            self._pool.sweep()
        if self._on_progress and (moved or journal.now() >= self._next_report):
            self._next_report = journal.now() + REPORT
            self._on_progress(journal.progress(ledger, self._limits.usage.memory))

    def _save(self) -> None:
        if self._on_checkpoint:
            number = self._pool.scheduler.next_worker if self._pool else self._next_worker
            saved = snapshot(self._ledger, self._journal, self._limits.cpu, number)
            self._on_checkpoint(saved | {"reasons": self._reasons.checkpoint()})

    def _dismiss(self) -> None:
        for number in self._pool.scheduler.workers if self._pool else ():
            self._backend.send(Signal(number, "kill"))

    def _certify(self, closed: bool) -> None:
        from portfolio.coordinator.certificate import claim_of, write_certificate
        from portfolio.coordinator.self_check import check

        ledger = self._ledger
        self._dismiss()
        if not (ledger.plan or ledger.proof):
            return
        phase = self._journal.phase
        self._journal.enter("certifying")
        write_certificate(self._certificate, self._proofs, ledger, self._options.semantics)
        self._certified = True
        if closed and self._options.check and self._pool:
            self._journal.enter("checking")
            claim = claim_of(ledger, self._options.semantics)
            folder, cores = os.path.abspath(self._certificate), self._allowance()[0]
            order = Check(self._pool.scheduler.next_worker, folder, claim, cores)
            check(self._backend, order, self._wait)
            self._verified = True
        self._journal.enter(phase)

    @property
    def _explains(self) -> bool:
        """A goal that can never hold is named in any case."""
        return self._options.explain or (self._ledger.unsolvable and not self._reasons.names_goal)

    def _explain(self) -> None:
        """Raises `Ended` only if the job is suspended."""
        ledger, options, journal = self._ledger, self._options, self._journal
        if not self._explains:
            return
        from portfolio.coordinator.explaining import Stage

        self._dismiss()
        stage = Stage(self._backend, journal, self._allowance, self._wait, self._notes)
        # The self-check may have used the numbers in between.
        first = self._pool.scheduler.next_worker + POLICY.restarts + 1 if self._pool else None
        self._explanation = stage.run(ledger, self._reasons, options, self._fitting, first)

    def _wait(self) -> Sequence[Event]:
        self._enforce()
        self._publish()
        return self._backend.receive(TICK)
