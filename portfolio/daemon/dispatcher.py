"""Carries out what `sharing` decides: starts, pauses, suspends and cancels the unfinished jobs."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from portfolio.coordinator.job import Job
from portfolio.daemon import logs, metrics, sharing
from portfolio.daemon.descriptors import ENDING_AT_ONCE, Quotas
from portfolio.daemon.entry import Entry
from portfolio.daemon.runner import Runner


class Usage(NamedTuple):
    """What all jobs together may have, and what they have now."""

    cores: int
    memory: int
    cores_granted: int
    memory_used: int
    running: int
    queued: int


class Dispatcher:
    """Each job that runs has a thread. One more keeps time, and only while jobs compete."""

    def __init__(
        self, runner: Runner, capacity: Callable[[], tuple[int, int]], quotas: Quotas, elastic: bool
    ) -> None:
        """`elastic` says that the capacity changes, as a cluster's does."""
        self.entries: dict[str, Entry] = {}
        self.stopping = False
        self._runner = runner
        self._capacity = capacity
        self._elastic = elastic
        self._cores, self._memory = capacity()
        self._quotas = quotas
        self._lock = threading.Condition()
        self._admitted: list[Entry] = []
        self._credits: dict[sharing.Group, float] = {}
        self._decided = time.monotonic()
        self._next_decision: float | None = None
        self._clock = threading.Thread(target=self._keep_time, name="dispatcher", daemon=True)
        self._clock.start()

    def snapshot(self) -> list[Entry]:
        with self._lock:
            return list(self.entries.values())

    def add(self, *entries: Entry) -> None:
        with self._lock:
            self.entries.update((entry.id, entry) for entry in entries)
            self._decide()

    def cancel(self, entry: Entry) -> None:
        with self._lock:
            self._cancel(entry)
            self._decide()

    def hold(self, entry: Entry) -> None:
        with self._lock:
            entry.callers += 1
            entry.abandon_at = None

    def release(self, entry: Entry) -> None:
        """A blocking call has ended. If the daemon ended it, the caller will be back."""
        with self._lock:
            entry.callers -= 1
            if entry.attached and not (entry.callers or entry.info.result or self.stopping):
                self.cancel(entry)

    def detach(self, entry: Entry) -> None:
        with self._lock:
            entry.attached, entry.abandon_at = False, None

    def stop(self) -> None:
        """Tell every job to save its state, and every watcher to leave."""
        with self._lock:
            self._charge()
            self.stopping = True
            self._lock.notify()
            for entry in self.entries.values():
                self._suspend(entry)
                for listener in tuple(entry.listeners):
                    listener()

    def join(self) -> None:
        self._clock.join()
        for thread in [entry.thread for entry in self.snapshot()]:
            if thread:
                thread.join()

    def _cancel(self, entry: Entry) -> None:
        entry.cancelled, entry.abandon_at = True, None
        if entry.job:
            entry.job.cancel()

    def _suspend(self, entry: Entry) -> None:
        if entry.thread and not entry.suspending and not entry.cancelled:
            entry.suspending = True
            if entry.job:
                entry.job.suspend()

    def _decide(self) -> None:
        if self.stopping:
            return
        self._charge()
        # A cluster without nodes pauses its jobs. It must not also leave them no memory.
        self._cores, total = self._capacity()
        self._memory = total or self._memory
        waiting = {e.number: e for e in self.entries.values() if not e.cancelled}
        claims = [entry.measured() for entry in waiting.values()]
        quotas = self._quotas
        claims = sharing.admit(claims, min(self._cores, quotas.trials), quotas.places, self._memory)
        self._admitted = [waiting[claim.job] for claim in claims]
        cores = sharing.share_cores(claims, self._cores, self._credits)
        started = [entry for entry in self.entries.values() if entry.thread]
        room = max(0, quotas.jobs - len(started))
        starting = [entry for entry in self._admitted if cores[entry.number] and not entry.thread]
        crowded = len(starting) > room
        # A cancelled job runs too, for the moment it takes to make a result of its checkpoint.
        ending = [entry for entry in self.entries.values() if entry.cancelled]
        ending = sorted(ending, key=lambda entry: not entry.thread)[:ENDING_AT_ONCE]
        alive = started + starting[:room] + [entry for entry in ending if not entry.thread]
        memory = sharing.share_memory([entry.measured() for entry in alive], self._memory)
        for entry in alive:
            share = cores.get(entry.number, 0), memory[entry.number]
            if share != entry.share:
                entry.share = share
                if entry.job:
                    entry.job.set_share(*share)
            if entry.thread is None:
                self._start(entry)
            # A trial that has lost its place will soon be back, so as a rule it only pauses.
            elif entry.number not in cores and (crowded or not entry.claim.on_trial):
                self._suspend(entry)
        self._schedule_decision()

    def _start(self, entry: Entry) -> None:
        thread = threading.Thread(target=self._run, args=(entry,), name=entry.id)
        try:
            thread.start()
        except RuntimeError as error:  # The next turn tries again.
            logs.warning("job_not_started", job=entry.id, error=str(error))
        else:
            entry.thread = thread

    def _charge(self) -> None:
        now = time.monotonic()
        seconds, self._decided = now - self._decided, now
        claims = [entry.claim for entry in self._admitted]
        granted = {entry.number: entry.share[0] for entry in self._admitted}
        self._credits = sharing.charge(claims, granted, self._credits, seconds)
        for entry in self._admitted:
            entry.count_service(seconds)

    def _schedule_decision(self) -> None:
        moments = [entry.abandon_at for entry in self.entries.values() if entry.abandon_at]
        if len(self.entries) > 1 or any(
            self._elastic or not e.thread for e in self.entries.values()
        ):
            moments.append(self._decided + sharing.TURN)
        if any(e.share[0] and e.claim.served < sharing.RAMP for e in self._admitted):
            moments.append(self._decided + sharing.RAMP)
        earlier, self._next_decision = self._next_decision, min(moments, default=None)
        if self._next_decision and (earlier is None or self._next_decision < earlier):
            self._lock.notify()

    def _keep_time(self) -> None:
        with self._lock:
            while not self.stopping:
                now = time.monotonic()
                if self._next_decision is None or now < self._next_decision:
                    self._lock.wait(self._next_decision and self._next_decision - now)
                    continue
                for entry in self.entries.values():
                    if entry.abandon_at and entry.abandon_at <= now:
                        self._cancel(entry)
                self._decide()

    def _run(self, entry: Entry) -> None:
        def adopt(job: Job) -> None:
            with self._lock:
                entry.job = job
                job.set_share(*entry.share)
                if entry.cancelled:
                    job.cancel()
                elif entry.suspending:
                    job.suspend()

        ended = self._runner.run(entry, adopt)
        with self._lock:
            entry.thread, entry.job, entry.suspending = None, None, False
            if ended:
                del self.entries[entry.id]
                entry.publish(entry.info)
            self._decide()
        if result := entry.info.result:
            logs.info(
                "finished",
                job=entry.id,
                status=result.status,
                makespan=result.makespan,
                **({} if result.duration is None else {"duration": result.duration}),
                seconds=round(result.wall_time, 3),
                message=result.message,
            )

    def usage(self) -> Usage:
        entries = self.snapshot()
        return Usage(
            *self._capacity(),
            cores_granted=sum(entry.share[0] for entry in entries if entry.thread),
            memory_used=sum(entry.measured().used_memory for entry in entries),
            running=sum(entry.info.state == "running" for entry in entries),
            queued=sum(entry.info.state == "queued" for entry in entries),
        )

    def export_metrics(self) -> None:
        metrics.cores.set_function(lambda: self._capacity()[0])
        metrics.jobs.labels("queued").set_function(lambda: self.usage().queued)
        metrics.jobs.labels("running").set_function(lambda: self.usage().running)
        metrics.granted.set_function(lambda: self.usage().cores_granted)
        metrics.memory.set_function(lambda: self.usage().memory_used)
