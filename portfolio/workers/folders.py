"""The files in a job's folder, which workers create and delete while we look."""

import os
from collections.abc import Iterable
from contextlib import suppress


def size(folder: str | None) -> int:
    total = 0
    if folder is not None:
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                with suppress(OSError):
                    inner = entry.is_dir(follow_symlinks=False)
                    total += size(entry.path) if inner else entry.stat().st_size
    return total


def discard(folder: str | None, patterns: Iterable[str]) -> None:
    if folder is None:
        return
    import fnmatch

    with suppress(FileNotFoundError):
        names = os.listdir(folder)
        for name in {name for pattern in patterns for name in fnmatch.filter(names, pattern)}:
            path = os.path.join(folder, name)
            if os.path.isdir(path):
                import shutil

                shutil.rmtree(path, ignore_errors=True)
            else:
                with suppress(FileNotFoundError):
                    os.unlink(path)
