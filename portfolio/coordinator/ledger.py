"""What is known about a job's makespan, and on whose word."""

from typing import Any

from portfolio.coordinator.cubes import Cubes
from portfolio.errors import PortfolioError
from portfolio.protocol import Found, Piece, Proof, Query, Refutation, longest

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
        #: The analysis's bound. Its proof takes no search, so not even a gap ends a job below it.
        self.obvious = 0
        self.unsolvable = False
        #: A member says that no plan exists, with a proof or without.
        self.hopeless = False
        self.proof: Proof | None = None
        self.proved_by: str | None = None
        self.plan: Found | None = None
        self.found_by: str | None = None
        #: The horizons that are split, of those that are still open.
        self.cubes: dict[int, Cubes] = {}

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
            return self.lower_bound >= max(self.makespan - self.gap, self.obvious)
        return self.unsolvable or (self.ceiling is not None and self.lower_bound >= self.ceiling)

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The files that what is known rests on."""
        proofs = self.proof, *(cubes.proof for cubes in self.cubes.values())
        return longest(piece for proof in proofs if proof for piece in proof.pieces)

    def found(self, plan: Found, member: str) -> None:
        """A plan for some of the goals says nothing about the makespan."""
        if plan.query and plan.query.goals is not None:
            return
        steps = len(plan.steps)
        if steps < self.floor or self.hopeless:
            raise PortfolioError(f"{member} found a valid plan of {steps} steps, a refuted horizon")
        if self.ceiling is None or steps < self.ceiling:
            self.plan, self.found_by = plan, member
            self.cubes = {h: cubes for h, cubes in self.cubes.items() if h < steps}

    def refuted(self, query: Query, proof: Proof | None, member: str) -> None:
        """If some of the goals cannot be reached within a horizon, all of them cannot. A cube
        counts only once all the cubes of its horizon are refuted."""
        horizon = query.horizon
        if query.cube:
            cubes = self.cubes.get(horizon)
            if cubes is None or (self.certify and not proof):
                return
            cubes.refuted(query.cube, proof)
            if cubes.open:
                return
            proof = cubes.joined()
        if self.makespan is not None and horizon >= self.makespan:
            raise PortfolioError(
                f"{member} refuted horizon {horizon}, "
                f"but {self.found_by} found a valid plan of {self.makespan} steps"
            )
        self.floor = max(self.floor, horizon + 1)
        if horizon >= self.lower_bound and (proof or not self.certify) and not self.unsolvable:
            self.lower_bound, self.proof, self.proved_by = horizon + 1, proof, member
            self.cubes = {h: cubes for h, cubes in self.cubes.items() if h > horizon}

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
            "cubes": [
                (horizon, cubes.formula, list(cubes.open), list(cubes.splits), cubes.proof)
                for horizon, cubes in self.cubes.items()
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        if saved["version"] > CHECKPOINT_VERSION:
            raise PortfolioError("the job was stored by a newer version of portfolio")
        self.floor, self.lower_bound = saved["floor"], saved["lower_bound"]
        self.unsolvable, self.proved_by = saved["unsolvable"], saved["proved_by"]
        if proof := saved["proof"]:
            self.proof = _proof(*(_migrated(proof) if saved["version"] == 1 else proof))
        for horizon, formula, left, splits, proof in saved.get("cubes", ()):
            cubes = self.cubes[horizon] = Cubes(formula)
            cubes.open, cubes.proof = list(map(tuple, left)), proof and _proof(*proof)
            cubes.splits = [(tuple(cube), variable) for cube, variable in splits]
        if saved["steps"] is not None:
            steps, order = (tuple(map(tuple, saved[key])) for key in ("steps", "order"))
            self.plan, self.found_by = Found(0, None, steps, order), saved["found_by"]

    def lose_proof(self) -> None:
        """Its files are gone. The floor stays, so one refutation restores the bound."""
        self.lower_bound, self.unsolvable, self.proof, self.proved_by = 0, False, None, None
        self.cubes = {}


def _proof(tag: str, definitions: Any, refutation: Any) -> Proof:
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
