"""What is known about a job's makespan, and on whose word."""

from typing import Any

from portfolio.errors import PortfolioError
from portfolio.protocol import Found, Piece, Proof, Query, Refutation

CHECKPOINT_VERSION = 2


class Ledger:
    def __init__(self, certify: bool, max_horizon: int | None, gap: int = 0) -> None:
        self.certify = certify
        self.max_horizon = max_horizon
        #: How far above the lower bound a plan may be for the job to end.
        self.gap = gap
        #: The smallest horizon that no member has refuted. It steers the search.
        self.floor = 0
        #: The same, by refutations that come with a proof if the job wants one.
        self.lower_bound = 0
        self.unsolvable = False
        #: A member says that no plan exists, with a proof or without.
        self.hopeless = False
        self.proof: Proof | None = None
        self.proved_by: str | None = None
        self.plan: Found | None = None
        self.found_by: str | None = None

    @property
    def makespan(self) -> int | None:
        return None if self.plan is None else len(self.plan.steps)

    @property
    def ceiling(self) -> int | None:
        """The smallest horizon that is too long to be of use."""
        if self.plan is None and self.max_horizon is not None:
            return self.max_horizon + 1
        return self.makespan

    @property
    def closed(self) -> bool:
        if self.makespan is not None:
            return self.makespan - self.lower_bound <= self.gap
        return self.unsolvable or (self.ceiling is not None and self.lower_bound >= self.ceiling)

    def found(self, plan: Found, member: str) -> None:
        """A plan for some of the goals says nothing about the makespan."""
        if plan.query and plan.query.goals is not None:
            return
        steps = len(plan.steps)
        if steps < self.floor or self.hopeless:
            raise PortfolioError(f"{member} found a valid plan of {steps} steps, a refuted horizon")
        if self.ceiling is None or steps < self.ceiling:
            self.plan, self.found_by = plan, member

    def refuted(self, query: Query, proof: Proof | None, member: str) -> None:
        """If some of the goals cannot be reached within a horizon, all of them cannot."""
        horizon = query.horizon
        if self.makespan is not None and horizon >= self.makespan:
            raise PortfolioError(
                f"{member} refuted horizon {horizon}, "
                f"but {self.found_by} found a valid plan of {self.makespan} steps"
            )
        self.floor = max(self.floor, horizon + 1)
        if horizon >= self.lower_bound and (proof or not self.certify) and not self.unsolvable:
            self.lower_bound, self.proof, self.proved_by = horizon + 1, proof, member

    def no_plan(self, proof: Proof | None, member: str) -> None:
        if self.plan is not None:
            raise PortfolioError(f"{member} says that no plan exists, but one was validated")
        self.hopeless = True
        if proof or not self.certify:
            self.unsolvable, self.proof, self.proved_by = True, proof, member

    def checkpoint(self) -> dict[str, Any]:
        return {
            "version": CHECKPOINT_VERSION,
            "floor": self.floor,
            "lower_bound": self.lower_bound,
            "unsolvable": self.unsolvable,
            "proof": self.proof,
            "proved_by": self.proved_by,
            "steps": self.plan and self.plan.steps,
            "order": self.plan and self.plan.order,
            "found_by": self.found_by,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        if saved["version"] > CHECKPOINT_VERSION:
            raise PortfolioError("the job was stored by a newer version of portfolio")
        self.floor, self.lower_bound = saved["floor"], saved["lower_bound"]
        self.unsolvable, self.proved_by = saved["unsolvable"], saved["proved_by"]
        if proof := saved["proof"]:
            self.proof = _proof(*(_migrated(proof) if saved["version"] == 1 else proof))
        if saved["steps"] is not None:
            steps, order = (tuple(map(tuple, saved[key])) for key in ("steps", "order"))
            self.plan, self.found_by = Found(0, None, steps, order), saved["found_by"]

    def lose_proof(self) -> None:
        """Its files are gone. The floor stays, so one refutation restores the bound."""
        self.lower_bound, self.unsolvable, self.proof, self.proved_by = 0, False, None, None


def _proof(tag: str, definitions: Any, refutation: Any) -> Proof:
    if refutation:
        formula, lemmas, variables, clauses, goal = refutation
        refutation = Refutation(Piece(*formula), Piece(*lemmas), variables, clauses, tuple(goal))
    return Proof(tag, Piece(*definitions), refutation)


def _migrated(proof: list[Any]) -> list[Any]:
    """Version 1 had no tags. Only the host, worker 0, wrote proofs by mutexes."""
    definitions, *refutation = proof
    if refutation[0]:
        return ["steps", definitions, refutation]
    return ["mutexes" if definitions[0].startswith("worker-0.") else "states", definitions, None]
