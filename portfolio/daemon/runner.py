"""One job's way through its thread: from the store, through the coordinator, to the archive."""

import errno
import sqlite3
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from portfolio.coordinator.job import Job, Request
from portfolio.daemon import logs, metrics
from portfolio.daemon.archive import Archive
from portfolio.daemon.entry import Entry
from portfolio.daemon.state import StateFolder
from portfolio.daemon.store import Store
from portfolio.protocol import Backend
from portfolio.result import Result, Status, has_plan, salvaged


class Runner:
    def __init__(
        self, store: Store, folder: StateFolder, archive: Archive, backend: Callable[[], Backend]
    ) -> None:
        self._store = store
        self._folder = folder
        self._archive = archive
        self._backend = backend

    def run(self, entry: Entry, adopt: Callable[[Job], None]) -> bool:
        """Run until the job ends, giving True, or is suspended. `adopt` steers the job."""
        certificate: dict[str, int] = {}
        try:
            result = self._solve(entry, adopt)
            if result is None:
                logs.info("suspended", job=entry.id)
                entry.wait()
                return False
            if result.certified:
                certificate = self._folder.keep_certificate(entry.id)
        except Exception as error:
            logs.exception("job_failed", job=entry.id)
            result = _failure(entry, error)
        self._finish(entry, result, certificate)
        return True

    def _solve(self, entry: Entry, adopt: Callable[[Job], None]) -> Result | None:
        submission = self._store.submission(entry.number)
        latest = self._store.checkpoint(entry.number, self._folder.boot)
        if latest is None:
            self._folder.remove_work(entry.id)
        given = submission.options
        options = replace(
            entry.options,
            config=given.config,
            start_from=given.start_from,
            stay_near=given.stay_near,
        )
        work = None
        if submission.certify or options.check:
            work = self._folder.work(entry.id)
            work.mkdir(exist_ok=True)

        def on_checkpoint(checkpoint: dict[str, Any]) -> None:
            nonlocal latest
            latest = checkpoint
            self._save(entry, checkpoint, sync=False)

        logs.info("resumed" if latest else "started", job=entry.id)
        job = Job(
            Request(submission.domain, submission.problem, options, submission.certify),
            self._backend(),
            folder=work,
            checkpoint=latest,
            on_progress=entry.report,
            on_checkpoint=on_checkpoint,
        )
        adopt(job)
        result = job.run()
        if result is None and latest:
            self._save(entry, latest, sync=True)
        return result

    def _save(self, entry: Entry, checkpoint: dict[str, Any], sync: bool) -> None:
        """A checkpoint that cannot be written costs time after a crash, and nothing else."""
        try:
            if sync:
                self._folder.sync(entry.id)
            boot = None if sync else self._folder.boot
            self._store.save_checkpoint(entry.number, checkpoint, entry.claim.served, boot)
        except (OSError, sqlite3.Error) as error:
            logs.warning("checkpoint_not_stored", job=entry.id, error=str(error))

    def _finish(self, entry: Entry, result: Result, certificate: dict[str, int]) -> None:
        now = time.time()
        info = replace(
            entry.info.following(result),
            state="finished",
            finished=now,
            status=result.status,
            progress=None,
            result=result,
        )
        self._folder.remove_work(entry.id)
        self._archive.add(entry.number, info, certificate)
        metrics.finished.labels(result.status.value).inc()
        metrics.duration.observe(now - info.submitted)
        metrics.cpu.inc(result.cpu_time)
        entry.info = info  # the dispatcher announces it, once the job's place is free


def _failure(entry: Entry, error: Exception) -> Result:
    last = entry.info.progress
    assert last
    message = f"the daemon could not run the job ({type(error).__name__}); its log says more"
    result = salvaged(last, Status.INTERNAL_ERROR, message)
    result = replace(result, semantics=entry.options.semantics)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        status = Status.FEASIBLE if has_plan(last) else Status.OUT_OF_MEMORY
        return replace(result, status=status, limit="disk", message="the daemon's disk is full")
    return result
