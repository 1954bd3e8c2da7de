"""Jobs in SQLite. Any thread may call.

Every commit survives the daemon's death. Only a submitted job is also synced to survive the
machine's: whatever else is lost then is computed again.
"""

import hashlib
import json
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from portfolio.daemon.schema import migrate
from portfolio.daemon.sharing import Caller
from portfolio.errors import UsageError
from portfolio.options import Options, Source
from portfolio.result import Result, Status
from portfolio.rpc.jobs import JobInfo, Submission, as_double, from_double

_BOUNDS = "lower_bound, makespan, duration, duration_bound"
_SUMMARY = f"id, name, priority, submitted, finished, status, {_BOUNDS}"
_SET_BOUNDS = f"({_BOUNDS}) = (?, ?, ?, ?)"
_FILES = ("config", "start_from", "stay_near")  # the options that may hold one
_ROW_OVERHEAD = 300  # bytes that a job takes in `jobs` and its indexes


class Unfinished(NamedTuple):
    number: int
    info: JobInfo
    options: Options  # without their files
    attached: bool  # it ends when its caller hangs up
    size: int
    caller: Caller
    served: float = 0.0  # core-seconds


def _summary(row: Sequence[Any]) -> JobInfo:
    job, name, priority, submitted, finished, status, lower_bound, makespan, duration, bound = row
    return JobInfo(
        id=job,
        name=name,
        state="finished" if status else "queued",
        priority=priority,
        submitted=submitted,
        finished=finished,
        status=Status(status) if status else None,
        lower_bound=lower_bound,
        makespan=makespan,
        duration=from_double(duration),
        duration_bound=from_double(bound),
    )


def _parts(submission: Submission) -> tuple[str, dict[str, Source]]:
    """The options as JSON, and the files by role."""
    options = dict(vars(submission.options))
    files = {"problem": submission.problem}
    if submission.domain:
        files["domain"] = submission.domain
    files |= {name: options.pop(name) for name in _FILES if isinstance(options[name], Source)}
    return json.dumps(options), files


def request_size(submission: Submission) -> int:
    return sum(len(file.data) for file in _parts(submission)[1].values())


def digest(submission: Submission) -> bytes:
    """Tells a retry from another request with the same key. Defaults count for nothing, so that
    a release that adds an option changes no digest."""
    options, files = _parts(submission)
    chosen = {k: v for k, v in json.loads(options).items() if v != getattr(Options, k)}
    hashes = {role: hashlib.sha256(file.data).hexdigest() for role, file in files.items()}
    whole = [chosen, hashes, submission.certify, submission.priority]
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).digest()


class Store:
    def __init__(self, path: Path) -> None:
        self._lock = threading.Lock()
        try:
            self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            if not self._db.execute("PRAGMA page_count").fetchone()[0]:
                self._db.execute("PRAGMA auto_vacuum = INCREMENTAL")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA journal_size_limit = 8388608")
            self._db.execute("PRAGMA cache_size = -512")  # KiB; the system caches the file anyway
            migrate(self._db)
            self._db.execute("PRAGMA foreign_keys = ON")
        except sqlite3.Error as error:
            raise UsageError(f"cannot open the job store {path}: {error}") from None

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def _transaction(self, sync: bool = False) -> Iterator[sqlite3.Connection]:
        with self._lock, self._db:
            self._db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
            self._db.execute("BEGIN IMMEDIATE")
            yield self._db

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._db.execute(query, values).fetchall()

    def add(
        self, job: str, submission: Submission, fingerprint: bytes, attached: bool, caller: Caller
    ) -> Unfinished:
        """An attached job is not synced: its caller still has the request, and will repeat it."""
        options, files = _parts(submission)
        name, priority, now = submission.problem.name, submission.priority, time.time()
        size = request_size(submission)
        with self._transaction(sync=not attached) as db:
            values = job, submission.key or None, fingerprint, name, priority, attached, now, size
            number = db.execute(
                "INSERT INTO jobs (id, request_key, digest, name, priority, attached, submitted,"
                " size, origin, session, client) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*values, *caller),
            ).lastrowid
            assert number
            row = (number, options, submission.certify)
            db.execute("INSERT INTO requests VALUES (?, ?, ?)", row)
            rows = [(number, role, *file) for role, file in files.items()]
            db.executemany("INSERT INTO files VALUES (?, ?, ?, ?)", rows)
        info = JobInfo(id=job, name=name, state="queued", priority=priority, submitted=now)
        return Unfinished(number, info, Options(**json.loads(options)), attached, size, caller)

    def by_key(self, key: str) -> tuple[str, bytes] | None:
        """The id and digest of the job that has this request key."""
        rows = self._rows("SELECT id, digest FROM jobs WHERE request_key = ?", key)
        return rows[0] if rows else None

    def detach(self, number: int) -> None:
        with self._transaction(sync=True) as db:
            db.execute("UPDATE jobs SET attached = 0 WHERE number = ?", (number,))

    def unfinished(self) -> list[Unfinished]:
        rows = self._rows(
            f"SELECT number, options, attached, size, origin, session, client, coalesce(served, 0),"
            f" {_SUMMARY} FROM requests CROSS JOIN jobs ON number = requests.job"
            " LEFT JOIN checkpoints ON number = checkpoints.job"
        )
        jobs = []
        for number, text, attached, size, origin, session, client, served, *rest in rows:
            options, caller = Options(**json.loads(text)), Caller(origin, session, client)
            info = _summary(rest)
            jobs.append(Unfinished(number, info, options, bool(attached), size, caller, served))
        return jobs

    def submission(self, number: int) -> Submission:
        ((text, certify),) = self._rows(
            "SELECT options, certify FROM requests WHERE job = ?", number
        )
        rows = self._rows("SELECT role, name, data FROM files WHERE job = ?", number)
        files = {role: Source(name, data) for role, name, data in rows}
        options = json.loads(text) | {name: files[name] for name in _FILES if name in files}
        return Submission(
            domain=files.get("domain"),
            problem=files["problem"],
            options=Options(**options),
            certify=bool(certify),
        )

    def save_checkpoint(
        self,
        number: int,
        checkpoint: dict[str, Any],
        served: float,
        boot: str | None,
    ) -> None:
        """`boot` names the run of the machine whose page cache may hold the only copy of the
        checkpoint's files. It is None if they are on disk."""
        with self._transaction() as db:
            row = (number, served, json.dumps(checkpoint), boot)
            db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?, ?)", row)
            steps = checkpoint.get("steps")
            bounds = checkpoint.get("lower_bound", 0), None if steps is None else len(steps)
            times = (as_double(checkpoint.get(name)) for name in ("duration", "duration_bound"))
            db.execute(f"UPDATE jobs SET {_SET_BOUNDS} WHERE number = ?", (*bounds, *times, number))

    def checkpoint(self, number: int, boot: str) -> dict[str, Any] | None:
        query = "SELECT checkpoint FROM checkpoints WHERE job = ? AND coalesce(boot, ?) = ?"
        rows = self._rows(query, number, boot, boot)
        return json.loads(rows[0][0]) if rows else None

    def finish(self, number: int, info: JobInfo, certificate: dict[str, int]) -> int:
        """Replace the request by the result. `certificate` has each file's size. Returns the
        bytes that the job takes from now on."""
        assert info.result
        result = json.dumps(info.result, default=vars)  # as `to_json`, without its deep copy
        size = len(result) + sum(certificate.values()) + _ROW_OVERHEAD
        times = map(as_double, (info.duration, info.duration_bound))
        with self._transaction() as db:
            db.execute("DELETE FROM requests WHERE job = ?", (number,))
            row = (number, result, json.dumps(certificate))
            db.execute("INSERT INTO results VALUES (?, ?, ?)", row)
            db.execute(
                f"UPDATE jobs SET finished = ?, status = ?, size = ?, {_SET_BOUNDS}"
                " WHERE number = ?",
                (info.finished, info.status, size, info.lower_bound, info.makespan, *times, number),
            )
        return size

    def finished(self, job: str) -> tuple[JobInfo, dict[str, int]] | None:
        """A finished job with its result, and the sizes of its certificate's files."""
        query = f"SELECT result, certificate, {_SUMMARY} FROM jobs JOIN results ON job = number"
        for result, certificate, *rest in self._rows(f"{query} WHERE id = ?", job):
            info = replace(_summary(rest), result=Result.from_json(json.loads(result)))
            return info, json.loads(certificate)
        return None

    def page(self, before: int, count: int, unfinished: bool) -> list[tuple[int, JobInfo]]:
        only = "AND number IN (SELECT job FROM requests)" if unfinished else ""
        query = f"SELECT number, {_SUMMARY} FROM jobs WHERE number < ? {only}"
        rows = self._rows(f"{query} ORDER BY number DESC LIMIT ?", before, count)
        return [(number, _summary(rest)) for number, *rest in rows]

    def kept_size(self) -> int:
        return int(self._rows("SELECT total(size) FROM jobs WHERE finished > 0")[0][0])

    def oldest(self, count: int) -> list[tuple[str, float, int]]:
        """The id, end and size of the jobs that finished first."""
        query = "SELECT id, finished, size FROM jobs WHERE finished > 0 ORDER BY finished LIMIT ?"
        return self._rows(query, count)

    def delete(self, jobs: Sequence[str]) -> None:
        with self._transaction() as db:
            db.executemany("DELETE FROM jobs WHERE id = ?", [(job,) for job in jobs])
        with self._lock:
            self._db.executescript("PRAGMA incremental_vacuum")
