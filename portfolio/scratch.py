"""Scratch folders that do not outlast their owner, however it ends.

A shell waits on a pipe from the owner, and removes the folder if the pipe closes without a word.
If the shell is killed too, or the power fails, the next owner of a folder in the same place removes
it: each folder has a lock, which the kernel releases when its owner is gone.
"""

import os
import re
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_LOCK = ".owner"
# The work is in a subshell, since Ray kills the direct children of an actor that it ends. It tries
# twice, since a dying worker may yet create a file.
_CLEANER = '(read -r _ || { rm -rf "$1" || { sleep 1; rm -rf "$1"; }; rmdir "$2"; }); :'


@contextmanager
def scratch(parent: str | None = None, prefix: str = "portfolio-") -> Iterator[str]:
    """A new private folder in `parent`, or else among the temporary files. A `parent` that has to
    be made is removed again if it ends up empty. Raises OSError."""
    if parent is None:
        from tempfile import gettempdir

        parent = gettempdir()
    parent = os.path.abspath(parent)
    folder = os.path.join(parent, prefix + os.urandom(6).hex())
    created = not os.path.lexists(parent)
    with ExitStack() as stack:
        if sys.platform != "win32":  # where only the client runs
            _sweep(parent, prefix)
            with suppress(OSError):  # Without a shell there is still the lock.
                stack.enter_context(_cleaner(folder, parent if created else ""))
        if created:
            stack.callback(_remove_if_empty, parent)
        os.makedirs(folder, 0o700)
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        if sys.platform != "win32":
            with suppress(OSError):  # On a file system without locks, it is never swept.
                # Named only once it is held, so that a free lock always means a dead owner.
                unnamed = os.path.join(folder, f"{_LOCK}.new")
                stack.enter_context(_locked(unnamed, os.O_CREAT))
                os.rename(unnamed, os.path.join(folder, _LOCK))
        yield folder


def _remove_if_empty(folder: str) -> None:
    with suppress(OSError):
        os.rmdir(folder)


@contextmanager
def _locked(path: str, flags: int = 0) -> Iterator[None]:
    import fcntl

    fd = os.open(path, os.O_RDWR | os.O_NOFOLLOW | flags, 0o600)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(fd)


def _sweep(parent: str, prefix: str) -> None:
    """Remove this user's folders whose owner is dead. Whatever has no lock is not ours."""
    ours = re.compile(re.escape(prefix) + "[0-9a-f]{12}")
    with suppress(OSError):
        for name in filter(ours.fullmatch, os.listdir(parent)):
            folder = os.path.join(parent, name)
            with suppress(OSError):
                if os.lstat(folder).st_uid == os.geteuid() and not os.path.islink(folder):
                    with _locked(os.path.join(folder, _LOCK)):
                        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _cleaner(folder: str, parent: str) -> Iterator[None]:
    reading, writing = os.pipe()
    try:
        pid = os.posix_spawn(
            "/bin/sh",
            ["sh", "-c", _CLEANER, "portfolio-cleaner", folder, parent],
            {"PATH": os.pathsep.join([os.defpath, *os.get_exec_path()])},
            file_actions=[
                (os.POSIX_SPAWN_DUP2, reading, 0),
                (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0),
                (os.POSIX_SPAWN_DUP2, 1, 2),
            ],
            setpgroup=0,  # out of reach of what is sent to the owner's group
        )
        try:
            yield
        finally:
            os.write(writing, b"\n")
            with suppress(ProcessLookupError, PermissionError, ChildProcessError):
                os.killpg(pid, signal.SIGCONT)
                os.waitpid(pid, 0)
    finally:
        os.close(reading)
        os.close(writing)
