"""Put a certificate together from a ledger and the files of its proof."""

import json
import os
import re
from collections.abc import Iterator
from shutil import rmtree
from typing import Any

from portfolio.coordinator.ledger import Ledger
from portfolio.protocol import Piece, Proof
from portfolio.trusted.plans.plan_file import format_plan

FORMAT_VERSION = 1
CHUNK = 1 << 22


def write_certificate(folder: str, proofs: str, ledger: Ledger, semantics: str) -> None:
    """The manifest comes last, so a folder that has one is complete."""
    rmtree(folder, ignore_errors=True)
    os.makedirs(folder)
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "claim": "optimal" if ledger.makespan == ledger.lower_bound else "bounds",
        "semantics": semantics,
        "makespan": ledger.makespan,
        "lower_bound": ledger.lower_bound,
    }
    if ledger.unsolvable:
        manifest |= {"claim": "unsolvable", "lower_bound": None}
    if ledger.plan:
        with open(os.path.join(folder, "plan"), "w", encoding="utf-8") as file:
            file.write(format_plan(ledger.plan.steps))
    if ledger.proof:
        _write_proof(folder, proofs, ledger.proof)
    with open(os.path.join(folder, "manifest.json"), "w") as file:
        file.write(json.dumps(manifest, indent=2) + "\n")


def _write_proof(folder: str, proofs: str, proof: Proof) -> None:
    with open(os.path.join(folder, "definitions"), "wb") as file:
        file.writelines(_chunks(proofs, proof.definitions))
    if not (proof.formula and proof.lemmas):
        return
    with open(os.path.join(folder, "formula.cnf"), "wb") as file:
        file.write(b"p cnf %d %d\n" % (proof.variables, proof.clauses + len(proof.goal)))
        file.writelines(_chunks(proofs, proof.formula))
        file.writelines(b"%d 0\n" % literal for literal in proof.goal)
    with open(os.path.join(folder, "proof.drat"), "wb") as file:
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
