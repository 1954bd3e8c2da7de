"""The state folder, which one daemon has to itself.

lock               held for as long as the daemon lives
jobs.sqlite3       the store
work/ID/           the proofs of an unfinished job
certificates/ID/   the certificate of a finished one
"""

import fcntl
import os
import shutil
from collections.abc import Collection
from pathlib import Path

from portfolio.errors import UsageError
from portfolio.workers import linux


class StateFolder:
    def __init__(self, path: str) -> None:
        self.root = Path(path).absolute()
        self.store = self.root / "jobs.sqlite3"
        #: Changes when the machine restarts. Where that cannot be told, whenever the daemon does.
        self.boot = linux.boot_id() or os.urandom(16).hex()
        try:
            self._make_private()
            self._lock = os.open(self.root / "lock", os.O_RDWR | os.O_CREAT, 0o600)
            try:
                # Unlike flock, this lock is not inherited, so no child can keep it alive.
                fcntl.lockf(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                os.close(self._lock)
                raise UsageError(f"another daemon is using the state folder {path}") from None
            for name in ("work", "certificates"):
                (self.root / name).mkdir(0o700, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot use {path} as the state folder: {error.strerror}") from None

    def _make_private(self) -> None:
        self.root.mkdir(0o700, parents=True, exist_ok=True)
        if self.root.stat().st_uid != os.geteuid():
            raise UsageError(f"the state folder {self.root} belongs to another user")
        # The daemon locks others out and deletes what it does not know, so never adopt a folder
        # that has another use.
        if not self.store.exists():
            ours = {"lock", "work", "certificates", "lost+found"}
            others = [p for p in self.root.iterdir() if p.name not in ours]
            if others or any(self.root.glob("work/*")):
                raise UsageError(f"{self.root} is neither empty nor a daemon's state folder")
        self.root.chmod(0o700)

    def close(self) -> None:
        os.close(self._lock)

    def work(self, job: str) -> Path:
        return self.root / "work" / job

    def certificate(self, job: str) -> Path:
        return self.root / "certificates" / job

    def free(self) -> int:
        return shutil.disk_usage(self.root).free

    def tidy(self, unfinished: Collection[str]) -> None:
        """Remove what a crash left between a change to the folder and its commit."""
        for folder in (self.root / "work").iterdir():
            if folder.name not in unfinished:
                self.remove(folder.name)
        for job in unfinished:
            shutil.rmtree(self.certificate(job), ignore_errors=True)
            shutil.rmtree(self.work(job) / "certificate", ignore_errors=True)

    def sync(self, job: str) -> None:
        """Put an unfinished job's files on the disk itself."""
        work = self.work(job)
        for path in (*work.rglob("*"), work, work.parent) if work.exists() else ():
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def keep_certificate(self, job: str) -> dict[str, int]:
        """Move a job's certificate out of its work folder. Returns each file's size."""
        target = self.certificate(job)
        (self.work(job) / "certificate").rename(target)
        return {file.name: file.stat().st_size for file in sorted(target.iterdir())}

    def remove_work(self, job: str) -> None:
        shutil.rmtree(self.work(job), ignore_errors=True)

    def remove(self, job: str) -> None:
        self.remove_work(job)
        shutil.rmtree(self.certificate(job), ignore_errors=True)
