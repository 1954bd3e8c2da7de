"""What the daemon does for a call, without gRPC. Any thread may call, and calls may block."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

from portfolio.config import bundled, resolve
from portfolio.daemon import descriptors, logs, metrics
from portfolio.daemon.archive import Archive
from portfolio.daemon.dispatcher import Dispatcher
from portfolio.daemon.entry import Entry
from portfolio.daemon.refusal import Refusal, unknown_job
from portfolio.daemon.runner import Runner
from portfolio.daemon.settings import Settings
from portfolio.daemon.sharing import Caller, Claim
from portfolio.daemon.state import StateFolder
from portfolio.daemon.store import Store, Unfinished, digest, request_size
from portfolio.errors import UsageError
from portfolio.options import Options, Source
from portfolio.protocol import Backend
from portfolio.rpc.jobs import JobInfo, Submission
from portfolio.workers import resources

_ALL = 1 << 60
_LARGEST_CONFIG = 64 << 10
_LIMITS = {"time_limit": "s", "cpu_limit": "s", "memory_limit": "bytes", "disk_limit": "bytes"}


class Manager:
    def __init__(
        self,
        settings: Settings,
        folder: StateFolder,
        backend: Callable[[], Backend],
        capacity: Callable[[], tuple[int, int]],
        quotas: descriptors.Quotas,
    ) -> None:
        self._settings = settings
        self._folder = folder
        self._available = capacity
        self._bundled = bundled()
        self._most_cores = None if settings.ray else resources.most_cores()
        self._admission = threading.Lock()
        self._store = Store(folder.store)
        self._archive = Archive(self._store, folder, settings)
        runner = Runner(self._store, folder, self._archive, backend)
        self.dispatcher = Dispatcher(runner, self.capacity, quotas, elastic=bool(settings.ray))
        self.dispatcher.export_metrics()

    def capacity(self) -> tuple[int, int]:
        """The cores and the memory for all jobs together."""
        cores, memory = self._available()
        return self._settings.cores or cores, self._settings.memory_limit or memory

    def recover(self) -> int:
        """Take up the jobs that an earlier daemon left unfinished, and count them."""
        entries = [self._entry(stored) for stored in self._store.unfinished()]
        self._folder.tidy({entry.id for entry in entries})
        for entry in entries:
            if entry.attached:
                entry.abandon_at = time.monotonic() + self._settings.queue_reconnect
        self.dispatcher.add(*entries)
        return len(entries)

    def close(self) -> None:
        self.dispatcher.stop()
        self.dispatcher.join()
        self._archive.close()
        self._store.close()

    def accept(
        self, submission: Submission, attached: bool, caller: Caller, peer: str
    ) -> Entry | JobInfo:
        """The job for this request, which may be an earlier one that has ended.

        With `attached`, the caller holds the entry and must release it through the dispatcher.
        """
        fingerprint = digest(submission)
        self._check_config(submission)
        with self._admission:
            if known := submission.key and self._store.by_key(submission.key):
                if known[1] != fingerprint:
                    raise Refusal("ALREADY_EXISTS", "another request has this request key")
                return self._rejoin(known[0], attached)
            self._check_limits(submission)
            self._check_room(submission)
            stored = self._store.add(os.urandom(8).hex(), submission, fingerprint, attached, caller)
            entry = self._entry(stored)
            entry.callers = int(attached)
            logs.info(
                "accepted", job=entry.id, name=stored.info.name, peer=peer, **caller._asdict()
            )
            self.dispatcher.add(entry)
        metrics.accepted.inc()
        return entry

    def find(self, job: str) -> Entry | JobInfo:
        # A job is archived before it leaves the dispatcher, so in this order none is missed.
        if entry := self.dispatcher.entries.get(job):
            return entry
        if found := self._archive.find(job):
            return found[0]
        raise unknown_job(job)

    def page(self, token: str, size: int, unfinished: bool) -> tuple[list[JobInfo], str]:
        if token and not (token.isascii() and token.isdigit() and len(token) < 19):
            raise UsageError("the page token does not come from this daemon")
        size = min(size or 100, 1000)
        rows = self._store.page(int(token) if token else 2**63 - 1, size + 1, unfinished)
        jobs = [self._current(info) for _, info in rows[:size]]
        jobs = [job for job in jobs if not (unfinished and job.status)]
        return jobs, str(rows[size - 1][0]) if len(rows) > size else ""

    def open_certificate(self, job: str, stack: ExitStack) -> dict[str, BinaryIO]:
        """All files are opened at once, so that expiry cannot cut a download short."""
        found = self._archive.find(job)
        if found is None:
            self.find(job)
            raise Refusal("FAILED_PRECONDITION", "the job has not ended yet")
        info, sizes = found
        if not sizes:
            raise Refusal(
                "FAILED_PRECONDITION", f"the job ended {info.status}, with no certificate"
            )
        folder = self._folder.certificate(info.id)
        try:
            files = {name: stack.enter_context((folder / name).open("rb")) for name in sizes}
        except FileNotFoundError:
            raise Refusal("NOT_FOUND", "the certificate is no longer kept") from None
        if any(os.fstat(files[name].fileno()).st_size != size for name, size in sizes.items()):
            raise Refusal("DATA_LOSS", "the certificate is damaged on the daemon's disk")
        return dict(files)

    def _current(self, info: JobInfo) -> JobInfo:
        if info.status:
            return info
        entry = self.dispatcher.entries.get(info.id)
        latest = entry.info if entry else (self._archive.find(info.id) or (info,))[0]
        return replace(latest, progress=None, result=None)

    def _rejoin(self, job: str, attached: bool) -> Entry | JobInfo:
        found = self.find(job)
        if isinstance(found, Entry):
            if attached:
                self.dispatcher.hold(found)
            elif found.attached:
                self._store.detach(found.number)
                self.dispatcher.detach(found)
        return found

    def _check_config(self, submission: Submission) -> None:
        name = submission.options.config
        if isinstance(name, str) and name not in self._bundled:
            choices = ", ".join(self._bundled)
            raise UsageError(f"no portfolio is named {name[:64]!r}: use {choices}, or send a file")
        if isinstance(name, Source) and len(name.data) > _LARGEST_CONFIG:
            # Unlike the task, this file is parsed in the daemon itself.
            raise Refusal("RESOURCE_EXHAUSTED", f"a portfolio has at most {_LARGEST_CONFIG} bytes")
        resolve(submission.options)

    def _check_limits(self, submission: Submission) -> None:
        for name, unit in _LIMITS.items():
            asked, most = getattr(submission.options, name), getattr(self._settings, f"job_{name}")
            # The default disk limit stands for "none chosen".
            chosen = asked is not None and asked != getattr(Options, name)
            if chosen and most is not None and asked > most:
                what = name.replace("_", " ")
                raise Refusal("OUT_OF_RANGE", f"this daemon's highest {what} is {most} {unit}")

    def _check_room(self, submission: Submission) -> None:
        settings, entries = self._settings, self.dispatcher.snapshot()
        if self.dispatcher.stopping:
            raise Refusal("UNAVAILABLE", "the daemon is stopping")
        size = request_size(submission)
        if len(entries) >= settings.queue_jobs:
            reason = f"the queue is full: it takes {settings.queue_jobs} jobs"
        elif size + sum(entry.size for entry in entries) > settings.queue_size:
            reason = f"the queue is full: it takes {settings.queue_size} bytes"
        elif self._folder.free() < settings.retention_free + size:
            reason = "the daemon's disk is full"
        elif self._archive.overfull():
            reason = f"the last minute's results take over {settings.retention_size} bytes"
        else:
            return
        raise Refusal("RESOURCE_EXHAUSTED", reason)

    def _entry(self, stored: Unfinished) -> Entry:
        """Today's limits hold for a job that was accepted under others."""
        asked, settings = stored.options, self._settings
        limits = {n: _least(getattr(asked, n), getattr(settings, f"job_{n}")) for n in _LIMITS}
        if limits["memory_limit"] or settings.memory_limit:
            # Otherwise the job would wait for a share that it can never get.
            limits["memory_limit"] = _least(limits["memory_limit"], self.capacity()[1] or None)
        options = replace(asked, cores=_least(asked.cores, settings.cores), **limits)
        cores, memory = _least(options.cores, self._most_cores, _ALL), options.memory_limit or _ALL
        priority = stored.info.priority
        claim = Claim(stored.number, priority, cores, memory, stored.caller, served=stored.served)
        return Entry(stored, options, claim)


def _least(*limits: float | None) -> Any:
    return min((limit for limit in limits if limit is not None), default=None)
