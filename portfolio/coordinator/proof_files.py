"""Delete the files of proofs as soon as no answer rests on them and no worker adds to them."""

from collections.abc import Iterable
from math import inf

from portfolio.coordinator.findings import Findings
from portfolio.protocol import Backend, Piece, Proof, team_files


class ProofFiles:
    def __init__(self, backend: Backend, findings: Findings) -> None:
        self._backend = backend
        self._certify = findings.certify
        #: The files of the last proof that each live worker has reported.
        self._growing: dict[int, set[str]] = {}
        self._finished = _owned(findings.pieces)
        #: The horizons whose teams may have left files.
        self._teams: set[int] = set(findings.cubes)
        if any(not piece.file.startswith("worker-") for piece in findings.pieces):
            self._teams.add(findings.bounds.bound - 1)

    def reported(self, worker: int, proof: Proof | None) -> None:
        if proof:
            files = _owned(proof.pieces)
            self._finished |= self._growing.get(worker, set()) - files
            self._growing[worker] = files

    def team_works_on(self, horizon: int) -> None:
        self._teams.add(horizon)

    def release(self, worker: int) -> None:
        """The worker has ended."""
        if worker in self._growing:
            self._finished |= self._growing.pop(worker)
        elif self._certify:
            self._backend.discard([f"worker-{worker}.*"])

    def sweep(self, findings: Findings) -> None:
        if not self._certify:
            return
        if useless := self._finished - _owned(findings.pieces):
            self._backend.discard(sorted(useless))
            self._finished -= useless
        # A team's files are of use while its horizon is open, or is the last one refuted.
        bound, ceiling = findings.bounds.bound, findings.bounds.ceiling
        ceiling = inf if ceiling is None else ceiling
        if over := {horizon for horizon in self._teams if not bound - 1 <= horizon < ceiling}:
            self._backend.discard([f"{team_files(horizon)}*" for horizon in sorted(over)])
            self._teams -= over


def _owned(pieces: Iterable[Piece]) -> set[str]:
    """The files that belong to one worker, and not to its team."""
    return {piece.file for piece in pieces if piece.file.startswith("worker-")}
