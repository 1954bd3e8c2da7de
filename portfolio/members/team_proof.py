"""One worker's part of its team's proof.

Its lemmas go in *segments*: a stamp and a length of eight bytes each, then binary DRAT. A lemma
rests only on earlier ones of its own file and on segments of lower stamps, so all the team's
segments in the order of their stamps are a proof.
"""

import os
from collections import defaultdict

from portfolio.certificate_text import format_sets
from portfolio.encodings.core.base import Encoding
from portfolio.members.proofs import write_definitions
from portfolio.protocol import Piece, Proof, Refutation
from portfolio.solvers.cdcl.solver import Cdcl
from portfolio.trusted.compiled import Bytes, Int32s, compiled, zeros

#: Rounds in an epoch. A shared lemma that is still held after one or two is written again.
EPOCH = 128


class Lemmas:
    def __init__(self, folder: str, name: str, solver: Cdcl) -> None:
        self._file = open(os.path.join(folder, name), "wb")  # noqa: SIM115
        self._name = name
        self._solver = solver
        self._stamp = 0
        self._exports: dict[int, list[bytes]] = defaultdict(list)  # by the epoch that ends them

    def exported(self, clauses: bytes) -> None:
        """Exports must be taken, and told here, before the stamp advances."""
        self._exports[self._stamp // EPOCH + 2].append(clauses)

    def advance(self, stamp: int) -> None:
        """Call it before taking in a round."""
        epoch = stamp // EPOCH
        if epoch > self._stamp // EPOCH:
            self._solver.begin_epoch(epoch)
        self._write()
        self._stamp = stamp
        for over in [end for end in self._exports if end <= epoch]:
            for clauses in self._exports.pop(over):
                self._solver.release(clauses)
                self._write()

    def piece(self) -> Piece:
        """All so far, which is now in the file."""
        self._write()
        self._file.flush()
        return Piece(self._name, self._file.tell())

    def close(self) -> None:
        self._file.close()

    def _write(self) -> None:
        if data := self._solver.take_proof():
            self._file.write(self._stamp.to_bytes(8) + len(data).to_bytes(8) + data)


class FormulaFile:
    """A worker's definitions and layers. They are written only once it has a refutation."""

    def __init__(self, folder: str, worker: int, encoding: Encoding) -> None:
        self._folder, self._encoding = folder, encoding
        mutexes = format_sets(encoding.analysis.mutexes)
        fields = {"variables": encoding.definitions(), "mutexes": mutexes}
        self._definitions = write_definitions(folder, worker, "steps", fields)
        self._name = f"worker-{worker}.cnf"
        self._ends = [(0, 0)]  # the bytes and the clauses before each layer

    def proof(self, horizon: int, lemmas: Piece) -> Proof:
        encoding = self._encoding
        with open(os.path.join(self._folder, self._name), "ab") as file:
            for time in range(len(self._ends) - 1, horizon + 1):
                clauses = self._ends[-1][1]
                for placed in encoding.layer(time):
                    for width, flat in placed.block.arrays:
                        text = zeros(Bytes, 14 * len(flat))
                        write = compiled(write_dimacs)
                        size = write(memoryview(flat), len(flat), width, placed.offset, text)
                        file.write(text[:size])
                        clauses += len(flat) // width
                self._ends.append((file.tell(), clauses))
        size, clauses = self._ends[horizon + 1]
        variables, goal = encoding.variables(horizon), tuple(encoding.goal(horizon))
        refutation = Refutation(Piece(self._name, size), (lemmas,), variables, clauses, goal)
        return Proof("steps", self._definitions, refutation)


def write_dimacs(literals: Int32s, count: int, width: int, offset: int, text: Bytes) -> int:
    """A kernel. Returns the length of the text, which is at most 14 bytes for each literal."""
    size = 0
    for place in range(count):
        if literals[place] < 0:
            text[size] = 45  # -
            size += 1
        variable, power = abs(literals[place]) + offset, 1
        while power <= variable:
            power *= 10
            size += 1
        digit = size
        while variable:
            digit -= 1
            text[digit] = 48 + variable % 10
            variable //= 10
        text[size] = 32
        size += 1
        if (place + 1) % width == 0:
            text[size], text[size + 1] = 48, 10  # 0, and a newline
            size += 2
    return size


KERNELS = (write_dimacs,)
