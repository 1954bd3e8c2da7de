"""The files from which a certificate is put together. docs/internals/proofs.md has their format."""

import os
from collections.abc import Iterable
from typing import Any

from portfolio.analysis.analysis import Analysis
from portfolio.certificate_text import format_head, format_sets
from portfolio.encodings.core.base import Encoding, Placed
from portfolio.encodings.core.dimacs import Dimacs
from portfolio.protocol import Piece, Proof, Refutation
from portfolio.solvers.base import Solver


def write_definitions(
    folder: str,
    worker: int,
    tag: str,
    fields: dict[str, Any],
    data: Iterable[bytes] = (),
    edition: int = 0,
) -> Piece:
    """Write a proof's file. A worker that writes several gives each another `edition`."""
    name = f"worker-{worker}.{tag}" + f"-{edition}" * bool(edition)
    with open(os.path.join(folder, name), "wb") as file:
        file.write(format_head(tag, fields))
        file.writelines(data)
        return Piece(name, file.tell())


def proof_by_mutexes(analysis: Analysis, folder: str, worker: int) -> Proof:
    """For an analysis that is `unsolvable`."""
    atoms = [("atom", name) for name in analysis.task.atoms]
    fields = {"variables": atoms, "mutexes": format_sets(analysis.mutexes)}
    return Proof("mutexes", write_definitions(folder, worker, "mutexes", fields))


class Recorder:
    """Writes one solver's formula and lemmas as they grow."""

    def __init__(self, folder: str, stem: str, definitions: Piece, solver: Solver, form: str):
        self._definitions = definitions
        self._solver = solver
        self._names = f"{stem}.cnf", f"{stem}.{form}"
        self._paths = [os.path.join(folder, name) for name in self._names]
        self._formula, self._lemmas = (open(path, "w+b") for path in self._paths)  # noqa: SIM115
        self._clauses = 0
        self._dimacs = Dimacs()
        solver.trace(self._lemmas)

    def add(self, placed: Placed) -> None:
        self._formula.write(self._dimacs.text(placed).encode())
        self._clauses += placed.size()[0]

    def proof(self, encoding: Encoding, layers: int, goal: list[int]) -> Proof:
        self._formula.flush()
        self._solver.flush()
        formula, lemmas = map(Piece, self._names, map(os.path.getsize, self._paths))
        variables = encoding.variables(layers)
        refutation = Refutation(formula, (lemmas,), variables, self._clauses, tuple(goal))
        return Proof("steps", self._definitions, refutation)

    def close(self, keep: bool) -> None:
        self._formula.close()
        self._lemmas.close()
        for path in () if keep else self._paths:
            os.unlink(path)
