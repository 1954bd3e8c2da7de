"""Write a certificate that arrives in chunks, so that none is ever seen half written."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable

from portfolio.errors import PortfolioError, UsageError
from portfolio.rpc.secrets import File

_PLAIN_NAME = re.compile(r"\w[\w.-]*")


def save_certificate(chunks: Iterable[tuple[str, bytes]], folder: File) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
        staging = tempfile.mkdtemp(prefix=".partial-", dir=folder)
        try:
            for name, data in chunks:
                if not _PLAIN_NAME.fullmatch(name):
                    raise PortfolioError(f"the daemon sent a file named {name!r}")
                with open(os.path.join(staging, name), "ab") as file:
                    file.write(data)
            for name in os.listdir(staging):
                os.replace(os.path.join(staging, name), os.path.join(folder, name))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        message = f"cannot write the certificate to {os.fspath(folder)}: {error.strerror}"
        raise UsageError(message) from None
