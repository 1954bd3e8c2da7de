"""Put a certificate together from a job's bounds and the files of their proof."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from heapq import heapify, heappop, heappush
from shutil import rmtree

from portfolio.certificate_text import format_manifest
from portfolio.coordinator.bounds import Bounds
from portfolio.coordinator.objectives import Length
from portfolio.options import Options
from portfolio.protocol import Piece, Refutation
from portfolio.trusted.certificate.files import DEFINITIONS, FORMULA, MANIFEST, PLAN, PROOF
from portfolio.trusted.certificate.manifest import Claim, TimedClaim
from portfolio.trusted.verify.proofs import PROOFS

CHUNK = 1 << 22


def claim_of(bounds: Bounds, options: Options) -> Claim | TimedClaim:
    assert isinstance(bounds.objective, Length)
    kind = "unsolvable" if bounds.unsolvable else "optimal" if bounds.optimal else "bounds"
    return bounds.objective.claim(kind, bounds, options)


def write_certificate(folder: str, proofs: str, bounds: Bounds, options: Options) -> None:
    """The manifest comes last, so a folder that has one is complete."""
    rmtree(folder, ignore_errors=True)
    os.makedirs(folder)
    if bounds.plan:
        write_plan(folder, bounds)
    if proof := bounds.proof:
        with open(os.path.join(folder, DEFINITIONS), "wb") as file:
            file.writelines(_chunks(proofs, proof.definitions))
        if proof.refutation:
            _write_refutation(folder, proofs, proof.refutation)
    version = PROOFS[proof.tag].version if proof else 1
    with open(os.path.join(folder, MANIFEST), "w") as text:
        text.write(format_manifest(claim_of(bounds, options), version))


def write_plan(folder: str, bounds: Bounds) -> None:
    """It may replace a plan of the same length, and leaves that one if it fails."""
    assert isinstance(bounds.objective, Length)
    path = os.path.join(folder, PLAN)
    try:
        with open(f"{path}.new", "w", encoding="utf-8") as file:
            file.write(bounds.objective.plan_text(bounds.plan))
        os.replace(file.name, path)
    finally:
        with suppress(OSError):
            os.unlink(f"{path}.new")


def _write_refutation(folder: str, proofs: str, proof: Refutation) -> None:
    with open(os.path.join(folder, FORMULA), "wb") as file:
        file.write(b"p cnf %d %d\n" % (proof.variables, proof.clauses + len(proof.goal)))
        file.writelines(_chunks(proofs, proof.formula))
        file.writelines(b"%d 0\n" % literal for literal in proof.goal)
    with open(os.path.join(folder, PROOF), "wb") as file:
        if proof.lemmas[0].file.endswith(".segments"):
            file.writelines(_in_order(proofs, proof.lemmas))
            file.writelines(map(_binary, (*proof.joins, ())))
        elif proof.lemmas[0].file.endswith(".binary"):
            file.writelines(_chunks(proofs, proof.lemmas[0]))
            file.write(_binary(()))
        else:
            # Glucose writes an empty clause whenever it refutes assumptions, earlier goals' too.
            empty = re.compile(rb"\n(?:0\n)+")
            for chunk in _chunks(proofs, proof.lemmas[0], whole_lines=True):
                file.write(empty.sub(b"\n", b"\n" + chunk)[1:])
            file.write(b"0\n")


def _in_order(proofs: str, pieces: Sequence[Piece]) -> Iterator[bytes]:
    """A team's segments, by their stamps: see members/team_proof.py."""
    queue = [(0, piece, 0) for piece in pieces if piece.size]
    heapify(queue)
    while queue:
        stamp, piece, place = heappop(queue)
        with open(
            os.path.join(proofs, piece.file), "rb", buffering=0
        ) as file:  # There may be many.
            while place < piece.size:
                header = os.pread(file.fileno(), 16, place)
                if len(header) < 16:
                    raise OSError(f"{piece.file} has been cut short")
                if int.from_bytes(header[:8]) > stamp:
                    heappush(queue, (int.from_bytes(header[:8]), piece, place))
                    break
                yield os.pread(file.fileno(), int.from_bytes(header[8:]), place + 16)
                place += 16 + int.from_bytes(header[8:])


def _binary(lemma: Sequence[int]) -> bytes:
    data = bytearray(b"a")
    for literal in lemma:
        code = 2 * abs(literal) + (literal < 0)
        while code > 127:
            data.append(code & 127 | 128)
            code >>= 7
        data.append(code)
    return bytes(data + b"\0")


def _chunks(proofs: str, piece: Piece, whole_lines: bool = False) -> Iterator[bytes]:
    with open(os.path.join(proofs, piece.file), "rb") as file:
        while (left := piece.size - file.tell()) > 0:
            chunk = file.read(min(left, CHUNK))
            if not chunk:
                raise OSError(f"{piece.file} has been cut short")
            yield chunk + file.readline(left - len(chunk)) if whole_lines else chunk
