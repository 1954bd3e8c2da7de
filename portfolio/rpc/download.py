"""Write a certificate that arrives in chunks, so that none is ever seen half written."""

import os
import re
from collections.abc import Iterable

from portfolio.coordinator.staging import deliver, staging
from portfolio.errors import PortfolioError, UsageError
from portfolio.rpc.secrets import File

_PLAIN_NAME = re.compile(r"\w[\w.-]*")


def check_target(folder: File | None) -> None:
    """Refuse now a folder that could not be written after hours of search."""
    if folder is not None:
        with staging(os.fspath(folder), check=False):
            pass


def save_certificate(chunks: Iterable[tuple[str, bytes]], folder: File) -> None:
    target = os.fspath(folder)
    try:
        with staging(target, check=False) as scratch:
            assert scratch
            files = os.path.join(scratch, "certificate")
            os.mkdir(files)
            for name, data in chunks:
                if not _PLAIN_NAME.fullmatch(name):
                    raise PortfolioError(f"the daemon sent a file named {name!r}")
                with open(os.path.join(files, name), "ab") as file:
                    file.write(data)
            deliver(scratch, target, certified=True)
    except OSError as error:
        raise UsageError(f"cannot write a certificate to {target}: {error.strerror}") from None
