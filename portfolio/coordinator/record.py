"""What the ledgers of steps and of time have in common: a proof, and who found what."""

from abc import ABC, abstractmethod
from typing import Any

from portfolio.errors import PortfolioError
from portfolio.protocol import Piece, Proof, Refutation, longest
from portfolio.trusted.numbers import Number, ratio

CHECKPOINT_VERSION = 3


class Record(ABC):
    def __init__(self, certify: bool) -> None:
        self.certify = certify
        self.unsolvable = False
        #: A member says that no plan exists, with a proof or without.
        self.hopeless = False
        self.proof: Proof | None = None
        self.proved_by: str | None = None
        self.found_by: str | None = None

    @property
    @abstractmethod
    def closed(self) -> bool:
        """Whether the job has its answer, with a proof if it wants one."""

    @abstractmethod
    def bounds(self) -> dict[str, Any]:
        """Fields of `Bounds`, `Progress` and `Result`."""

    @abstractmethod
    def best(self) -> dict[str, Any]:
        """The plan, as fields of `Progress` and `Result`. Empty if there is none."""

    @abstractmethod
    def mark(self) -> object:
        """Changes whenever there is something new to store."""

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The files that what is known rests on."""
        return longest(self.proof.pieces if self.proof else ())

    def no_plan(self, proof: Proof | None, member: str) -> None:
        if self.best():
            raise PortfolioError(f"{member} says that no plan exists, but one was validated")
        self.hopeless = True
        if proof or not self.certify:
            self.unsolvable, self.proof, self.proved_by = True, proof, member

    def checkpoint(self) -> dict[str, Any]:
        return {
            "version": CHECKPOINT_VERSION,
            "unsolvable": self.unsolvable,
            "proof": self.proof,
            "proved_by": self.proved_by,
            "found_by": self.found_by,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        if saved["version"] > CHECKPOINT_VERSION:
            raise PortfolioError("the job was stored by a newer version of portfolio")
        self.unsolvable, self.proved_by = saved["unsolvable"], saved["proved_by"]
        self.found_by = saved["found_by"]
        if proof := saved["proof"]:
            self.proof = stored_proof(*(_migrated(proof) if saved["version"] == 1 else proof))

    def lose_proof(self) -> None:
        """Its files are gone."""
        self.unsolvable, self.proof, self.proved_by = False, None, None


def to_store(number: "Number | None") -> tuple[int, int] | None:
    """JSON's own numbers are not exact."""
    return None if number is None else number.as_integer_ratio()


def stored_number(pair: Any) -> "Number | None":
    return None if pair is None else ratio(*pair)


def stored_proof(tag: str, definitions: Any, refutation: Any) -> Proof:
    if refutation:
        formula, lemmas, variables, clauses, goal, joins = refutation
        pieces = Piece(*formula), tuple(Piece(*piece) for piece in lemmas)
        refutation = Refutation(*pieces, variables, clauses, tuple(goal), tuple(map(tuple, joins)))
    return Proof(tag, Piece(*definitions), refutation)


def _migrated(proof: list[Any]) -> list[Any]:
    """Version 1 had no tags. Only the host, worker 0, wrote proofs by mutexes."""
    definitions, formula, lemmas, *rest = proof
    if formula:
        return ["steps", definitions, [formula, [lemmas], *rest, []]]
    return ["mutexes" if definitions[0].startswith("worker-0.") else "states", definitions, None]
