"""Read a formula whole, and a proof piece by piece."""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from portfolio.trusted.certificate.files import FORMULA, PROOF, open_file
from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.compiled import Int32s, Kernel, compiled, zeros
from portfolio.trusted.verify.drat.grammar import read_binary, read_text

SMALL = 40_000  # bytes of formula and proof, below which compiling takes longer than it saves
CHUNK = 1 << 16
_LONGEST_CLAUSE = 1 << 26  # bytes
_HEADER = re.compile(rb"p cnf (0|[1-9][0-9]{0,8}) (0|[1-9][0-9]{0,11})\r?\n")


class Formula(NamedTuple):
    text: bytes
    variables: int
    clauses: Int32s  # DIMACS literals, with a 0 after each clause
    small: bool

    def fast(self, kernel: Kernel) -> Kernel:
        """The kernel in the form that is quickest for this formula and its proof."""
        return kernel if self.small else compiled(kernel)


def parse_formula(text: bytes, folder: str) -> Formula:
    header = _HEADER.match(text)
    if not header:
        raise Rejected(f"{FORMULA} does not start with a DIMACS header")
    with open_file(folder, PROOF) as proof:
        small = len(text) + size_of(proof) < SMALL
    formula = Formula(text, int(header[1]), zeros(Int32s, len(text)), small)
    body = bytearray(memoryview(text)[header.end() :])
    require(text.endswith(b"\n"), f"{FORMULA} ends in the middle of a clause")
    require(b"d" not in body, f"{FORMULA} has a line that is no clause")
    require(body.count(b"\n") == int(header[2]), f"{FORMULA} does not match its header")
    count = formula.fast(read_text)(memoryview(body), len(body), formula.variables, formula.clauses)
    _require_read(count, FORMULA, header.end())
    return formula._replace(clauses=formula.clauses[:count])


def size_of(file: BinaryIO) -> int:
    return os.fstat(file.fileno()).st_size


def read_proof(
    file: BinaryIO, formula: Formula, start: int, end: int
) -> Iterator[tuple[int, Int32s]]:
    """The clauses between two places, in pieces with their places. Each overwrites the last."""
    binary = os.pread(file.fileno(), 1, max(0, size_of(file) - 1)) == b"\0"
    read, last = (read_binary, 0) if binary else (read_text, ord("\n"))
    read, length, out = formula.fast(read), CHUNK, zeros(Int32s, CHUNK)
    while start < end:
        data = bytearray(os.pread(file.fileno(), min(length, end - start), start))
        if whole := data.rfind(last) + 1:
            count = read(memoryview(data), whole, formula.variables, out)
            _require_read(count, PROOF, start)
            yield start, out[:count]
            start += whole
        else:
            require(len(data) == length, f"{PROOF} ends in the middle of a clause")
            require(length < _LONGEST_CLAUSE, f"{PROOF} has a clause without an end")
            length *= 4
            out = zeros(Int32s, length)


def _require_read(count: int, file: str, start: int) -> None:
    fault = "that is no literal of the formula's variables in the format's spelling"
    require(count >= 0, f"{file} is damaged at byte {start + ~count}: {fault}")
