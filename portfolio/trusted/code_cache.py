"""The user's cache of object code, for kernels that the installed library lacks.

What it holds will be run, so a file counts only if nobody else can have written it.
"""

import os
import stat
import zlib
from contextlib import suppress


def read(symbol: str) -> bytes | None:
    """None if the code is missing, damaged or not private."""
    with suppress(OSError):
        if (folder := _folder()) and _is_private(os.stat(folder)):
            with open(os.path.join(folder, symbol), "rb") as file:
                if _is_private(os.fstat(file.fileno())):
                    checksum, code = file.read(4), file.read()
                    if code and checksum == _checksum(code):
                        return code
    return None


def write(symbol: str, code: bytes) -> None:
    """Does nothing if the cache cannot be written, or is not private."""
    from tempfile import NamedTemporaryFile

    with suppress(OSError):
        if folder := _folder():
            os.makedirs(folder, mode=0o700, exist_ok=True)
            if _is_private(os.stat(folder)):
                with NamedTemporaryFile(dir=folder, delete=False) as file:
                    file.write(_checksum(code) + code)
                os.replace(file.name, os.path.join(folder, symbol))


def symbols() -> list[str]:
    with suppress(OSError):
        if (folder := _folder()) and _is_private(os.stat(folder)):
            return os.listdir(folder)
    return []


def _folder() -> str | None:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(home, "portfolio", "kernels") if os.path.isabs(home) else None


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(4)
