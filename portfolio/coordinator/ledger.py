"""What is known about a job's makespan, and on whose word."""

from typing import Any

from portfolio.coordinator.cubes import Cubes
from portfolio.coordinator.record import Record, stored_number, stored_proof, to_store
from portfolio.errors import PortfolioError
from portfolio.protocol import Found, Piece, Proof, Query, longest
from portfolio.result import plain
from portfolio.trusted.numbers import Number


class Ledger(Record):
    def __init__(self, certify: bool, max_horizon: int | None, gap: int = 0) -> None:
        super().__init__(certify)
        self.max_horizon = max_horizon
        #: How far above the lower bound a plan may be for the job to end.
        self.gap = gap
        #: The smallest horizon that no member has refuted. It steers the search.
        self.floor = 0
        #: The same, by refutations that come with a proof if the job wants one.
        self.lower_bound = 0
        #: The analysis's bound. Its proof takes no search, so not even a gap ends a job below it.
        self.obvious = 0
        self.plan: Found | None = None
        #: The plan comes from a checkpoint that is too old to have its cost.
        self.unpriced = False
        self.maximise = False  # the cost
        #: No plan of the optimal makespan has a better cost.
        self.cost_bound: Number | None = None
        #: The horizons that are split, of those that are still open.
        self.cubes: dict[int, Cubes] = {}

    @property
    def makespan(self) -> int | None:
        return None if self.plan is None else len(self.plan.steps)

    @property
    def cost(self) -> "Number | None":
        return None if self.plan is None else self.plan.cost

    @property
    def cost_optimal(self) -> bool:
        """There is only one plan of no steps."""
        return self.makespan == 0 or (self.cost is not None and self.cost == self.cost_bound)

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
        proofs = self.proof, *(cubes.proof for cubes in self.cubes.values())
        return longest(piece for proof in proofs if proof for piece in proof.pieces)

    def bounds(self) -> dict[str, Any]:
        return {"lower_bound": self.lower_bound, "makespan": self.makespan}

    def best(self) -> dict[str, Any]:
        plan = self.plan
        return {"steps": plan.steps, "order": plan.order, "cost": plain(plan.cost)} if plan else {}

    def mark(self) -> object:
        cubes = [cubes.done for cubes in self.cubes.values()]
        return self.lower_bound, self.makespan, cubes, self.cost, self.cost_bound

    def found(self, plan: Found, member: str) -> None:
        """A plan for some of the goals says nothing about the makespan."""
        if plan.query and plan.query.goals is not None:
            return
        steps = len(plan.steps)
        if steps < self.floor or self.hopeless:
            raise PortfolioError(f"{member} found a valid plan of {steps} steps, a refuted horizon")
        if self.ceiling is None or steps < self.ceiling:
            self.plan, self.found_by, self.unpriced = plan, member, False
            self.cubes = {h: cubes for h, cubes in self.cubes.items() if h < steps}
        elif self.unpriced and steps == self.makespan:
            self.plan, self.unpriced = plan, False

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

    def cheaper(self, plan: Found, member: str) -> None:
        """For a ledger that has the optimal makespan."""
        self.found(plan, member)
        if len(plan.steps) == self.makespan and self._beats(plan.cost, self.cost):
            self.plan, self.found_by = plan, member
            self._compare_costs(member)

    def cheapest(self, cost: Number, member: str) -> None:
        self.cost_bound = cost
        self._compare_costs(member)

    def _compare_costs(self, member: str) -> None:
        if self.cost_bound is not None and self._beats(self.cost, self.cost_bound):
            raise PortfolioError(
                f"{member} is at odds with the ledger: no plan was to beat the cost "
                f"{plain(self.cost_bound)}, but a valid one has {plain(self.cost)}"
            )

    def _beats(self, cost: "Number | None", other: "Number | None") -> bool:
        """A plan whose metric has no value is the worst."""
        if cost is None or other is None:
            return cost is not None
        return cost > other if self.maximise else cost < other

    def checkpoint(self) -> dict[str, Any]:
        return super().checkpoint() | {
            "floor": self.floor,
            "lower_bound": self.lower_bound,
            "steps": self.plan and self.plan.steps,
            "order": self.plan and self.plan.order,
            "cost": to_store(self.cost),
            "unpriced": self.unpriced,
            "cost_bound": to_store(self.cost_bound),
            "cubes": [
                (horizon, cubes.formula, list(cubes.open), list(cubes.splits), cubes.proof)
                for horizon, cubes in self.cubes.items()
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self.floor, self.lower_bound = saved["floor"], saved["lower_bound"]
        for horizon, formula, left, splits, proof in saved.get("cubes", ()):
            cubes = self.cubes[horizon] = Cubes(formula)
            cubes.open, cubes.proof = list(map(tuple, left)), proof and stored_proof(*proof)
            cubes.splits = [(tuple(cube), variable) for cube, variable in splits]
        if saved["steps"] is not None:
            steps, order = (tuple(map(tuple, saved[key])) for key in ("steps", "order"))
            self.plan = Found(0, None, steps, order, stored_number(saved.get("cost")))
            self.unpriced = saved.get("unpriced", True)
            self.cost_bound = stored_number(saved.get("cost_bound"))

    def lose_proof(self) -> None:
        """The floor stays, so one refutation restores the bound."""
        super().lose_proof()
        self.lower_bound, self.cubes = 0, {}
