"""Finished jobs: storing them, finding them, and deleting them for their age or their size."""

import sqlite3
import threading
import time
from typing import NamedTuple

from portfolio.daemon import logs, metrics
from portfolio.daemon.settings import Settings
from portfolio.daemon.state import StateFolder
from portfolio.daemon.store import Store
from portfolio.rpc.jobs import JobInfo

_RETRY = 2.0  # seconds between attempts to write to a failing store
_BATCH = 200
#: A result is spared this long by the limit on space, so that its caller can fetch it.
_GRACE = 60.0


class _Unsaved(NamedTuple):
    number: int
    info: JobInfo
    certificate: dict[str, int]


class Archive:
    """Its thread sleeps until the next job expires."""

    def __init__(self, store: Store, folder: StateFolder, settings: Settings) -> None:
        self._store = store
        self._folder = folder
        self._settings = settings
        self._lock = threading.Lock()
        self._size = store.kept_size()
        #: Results that met a full disk. They are served from here until they can be written.
        self._unsaved: dict[str, _Unsaved] = {}
        self._wake = threading.Event()
        self._nothing_due = True
        self._closing = False
        self._thread = threading.Thread(target=self._maintain, name="archive", daemon=True)
        self._thread.start()
        metrics.kept.set_function(lambda: self._size)

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join()

    def add(self, number: int, info: JobInfo, certificate: dict[str, int]) -> None:
        try:
            self._save(number, info, certificate)
        except sqlite3.Error as error:
            logs.warning("result_not_stored", job=info.id, error=str(error))
            self._unsaved[info.id] = _Unsaved(number, info, certificate)
        if self._nothing_due or self._unsaved or self._size > self._settings.retention_size:
            self._wake.set()

    def find(self, job: str) -> tuple[JobInfo, dict[str, int]] | None:
        if unsaved := self._unsaved.get(job):
            return unsaved.info, unsaved.certificate
        return self._store.finished(job)

    def _save(self, number: int, info: JobInfo, certificate: dict[str, int]) -> None:
        size = self._store.finish(number, info, certificate)
        with self._lock:
            self._size += size

    def _maintain(self) -> None:
        while True:
            self._wake.clear()
            self._nothing_due = True
            closing = self._closing
            try:
                for job, unsaved in self._unsaved.copy().items():
                    self._save(*unsaved)
                    del self._unsaved[job]
            except sqlite3.Error:
                pass  # logged when it first failed
            if closing:
                return
            try:
                pause = self._expire()
            except sqlite3.Error as error:
                logs.warning("expiry_failed", error=str(error))
                pause = _RETRY
            if self._unsaved:
                pause = min(_RETRY, _RETRY if pause is None else pause)
            self._nothing_due = pause is None
            self._wake.wait(pause and min(pause, threading.TIMEOUT_MAX))

    def _expire(self) -> float | None:
        """Delete a batch of the oldest jobs. Returns the seconds until more may be due."""
        now, age = time.time(), self._settings.retention_age
        excess = self._size - self._settings.retention_size
        expired: list[str] = []
        freed = 0
        for job, finished, size in self._store.oldest(_BATCH):
            due = finished + (min(age, _GRACE) if freed < excess else age)
            if due > now:
                if not expired:
                    return due - now
                break
            expired.append(job)
            freed += size
        if not expired:
            return None
        # Files first: after a crash a row is deleted again, where a file would stay for ever.
        for job in expired:
            self._folder.remove(job)
        self._store.delete(expired)
        with self._lock:
            self._size -= freed
        logs.info("expired", jobs=len(expired), bytes=freed)
        return 0.0

    def overfull(self) -> bool:
        """Whether results that are still in their time of grace exceed the limit by themselves."""
        if self._size <= self._settings.retention_size:
            return False
        oldest = self._store.oldest(1)
        return bool(oldest) and oldest[0][1] + _GRACE > time.time()
