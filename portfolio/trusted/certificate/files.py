"""The files of a certificate's folder."""

import os
import stat
from typing import BinaryIO

from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.read.text import MAX_BYTES

PLAN, FORMULA, PROOF = "plan", "formula.cnf", "proof.drat"
DEFINITIONS, MANIFEST = "definitions", "manifest.json"
#: In the order of writing, so that a folder with a manifest is complete. Clients of every release
#: keep just these, so a new form of proof puts what it needs in `definitions`.
FILES = (PLAN, FORMULA, PROOF, DEFINITIONS, MANIFEST)
_MOST_BYTES = {MANIFEST: 1 << 20, PLAN: MAX_BYTES}


def open_file(folder: str, name: str) -> BinaryIO:
    """Raises `Rejected` unless it is a plain file: a pipe or a device might never end."""
    path = os.path.join(folder, name)
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise Rejected(f"{name} is not a plain file")
        return open(path, "rb")
    except OSError as error:
        raise Rejected(f"{name} cannot be read: {error.strerror}") from None


def read_file(folder: str, name: str) -> bytes:
    with open_file(folder, name) as file:
        size = os.fstat(file.fileno()).st_size
        most = _MOST_BYTES.get(name, size)
        require(size <= most, f"{name} is too large: it may have {most >> 20} MiB")
        return file.read(size)
