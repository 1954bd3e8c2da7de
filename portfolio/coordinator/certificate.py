"""Put a certificate together from a ledger and the files of its proof."""

import os
import re
from collections.abc import Iterator
from shutil import rmtree

from portfolio.coordinator.ledger import Ledger
from portfolio.protocol import Piece, Refutation
from portfolio.trusted.certificate.files import DEFINITIONS, FORMULA, MANIFEST, PLAN, PROOF
from portfolio.trusted.certificate.manifest import Claim, format_manifest
from portfolio.trusted.plans.plan_file import format_plan
from portfolio.trusted.verify.proofs import PROOFS

CHUNK = 1 << 22


def claim_of(ledger: Ledger, semantics: str) -> Claim:
    if ledger.unsolvable:
        return Claim("unsolvable", semantics, None, None)
    kind = "optimal" if ledger.makespan == ledger.lower_bound else "bounds"
    return Claim(kind, semantics, ledger.makespan, ledger.lower_bound)


def write_certificate(folder: str, proofs: str, ledger: Ledger, semantics: str) -> None:
    """The manifest comes last, so a folder that has one is complete."""
    rmtree(folder, ignore_errors=True)
    os.makedirs(folder)
    if ledger.plan:
        with open(os.path.join(folder, PLAN), "w", encoding="utf-8") as text:
            text.write(format_plan(ledger.plan.steps))
    if proof := ledger.proof:
        with open(os.path.join(folder, DEFINITIONS), "wb") as file:
            file.writelines(_chunks(proofs, proof.definitions))
        if proof.refutation:
            _write_refutation(folder, proofs, proof.refutation)
    version = PROOFS[proof.tag].version if proof else 1
    with open(os.path.join(folder, MANIFEST), "w") as text:
        text.write(format_manifest(claim_of(ledger, semantics), version))


def _write_refutation(folder: str, proofs: str, proof: Refutation) -> None:
    with open(os.path.join(folder, FORMULA), "wb") as file:
        file.write(b"p cnf %d %d\n" % (proof.variables, proof.clauses + len(proof.goal)))
        file.writelines(_chunks(proofs, proof.formula))
        file.writelines(b"%d 0\n" % literal for literal in proof.goal)
    with open(os.path.join(folder, PROOF), "wb") as file:
        if proof.lemmas.file.endswith(".binary"):
            file.writelines(_chunks(proofs, proof.lemmas))
            file.write(b"a\0")
            return
        # Glucose writes an empty clause whenever it refutes assumptions, earlier goals' too.
        empty = re.compile(rb"\n(?:0\n)+")
        for chunk in _chunks(proofs, proof.lemmas, whole_lines=True):
            file.write(empty.sub(b"\n", b"\n" + chunk)[1:])
        file.write(b"0\n")


def _chunks(proofs: str, piece: Piece, whole_lines: bool = False) -> Iterator[bytes]:
    with open(os.path.join(proofs, piece.file), "rb") as file:
        while (left := piece.size - file.tell()) > 0:
            chunk = file.read(min(left, CHUNK))
            if not chunk:
                raise OSError(f"{piece.file} has been cut short")
            yield chunk + file.readline(left - len(chunk)) if whole_lines else chunk
