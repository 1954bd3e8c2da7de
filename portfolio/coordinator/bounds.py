"""The best plan and the best bound for one objective, and on whose word. Less is better."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from portfolio.errors import PortfolioError
from portfolio.protocol import Proof

if TYPE_CHECKING:
    from portfolio.coordinator.objectives import Objective

#: An exact number, or an infinite float. For the objective of steps it is always an int.
Value = Any


@dataclass
class Bounds:
    objective: "Objective"
    #: Only a bound that comes with a proof can close the job.
    certify: bool = False
    #: How far above the bound a plan may be, for the job to end.
    gap: Value = 0
    #: Plans of this value or more are of no use.
    limit: Value | None = None
    #: These bounds speak only of the plans that keep to these assumptions.
    assumes: tuple[str, ...] = ()
    #: Of two plans of one value, the one for which this gives less is better.
    tie_break: Callable[[Any], int] | None = None

    #: The best plan, in the form that the objective takes, and its value.
    plan: Any = None
    value: Value | None = None
    found_by: str | None = None

    #: No plan is better, by some member's word. This steers the search.
    floor: Value = 0
    #: Some member says that no plan exists.
    hopeless: bool = False
    said_by: str | None = None

    #: The same two, but with a proof if the job wants one. These make the answer.
    bound: Value = 0
    unsolvable: bool = False
    proof: Proof | None = None
    proved_by: str | None = None

    #: The analysis's bound. Its proof takes no search, so not even a gap ends a job below it.
    obvious: Value | None = None

    @property
    def ceiling(self) -> Value | None:
        """The least value that a further plan is of no use with."""
        return self.limit if self.plan is None else self.value

    @property
    def optimal(self) -> bool:
        return self.plan is not None and self.bound == self.value

    @property
    def closed(self) -> bool:
        """Whether the job has its answer."""
        if self.plan is None:
            return self.unsolvable or (self.limit is not None and self.bound >= self.limit)
        if self.obvious is not None and self.bound < self.obvious:
            return False
        return self.optimal or bool(self.gap and self.value - self.bound <= self.gap)

    def found(self, plan: Any, member: str) -> None:
        """Take in a plan that the validator has accepted."""
        value = self.objective.value(plan)
        if self.hopeless or value < self.floor:
            denial = "no plan exists" if self.hopeless else self.objective.bound_text(self.floor)
            raise self._contradiction(member, value, self.said_by, denial)
        if self.ceiling is None or value < self.ceiling or self._wins_tie(plan, value):
            self.plan, self.value, self.found_by = plan, value, member

    def _wins_tie(self, plan: Any, value: Value) -> bool:
        if self.tie_break is None or value != self.value:
            return False
        return self.tie_break(plan) < self.tie_break(self.plan)

    def bounded(self, bound: Value, proof: Proof | None, member: str) -> None:
        """No plan has a value below `bound`."""
        if self.plan is not None and bound > self.value:
            denial = self.objective.bound_text(bound)
            raise self._contradiction(self.found_by, self.value, member, denial)
        if bound > self.floor:
            self.floor = bound
            self.said_by = self.said_by if self.hopeless else member
        if bound > self.bound and (proof or not self.certify) and not self.unsolvable:
            self.bound, self.proof, self.proved_by = bound, proof, member

    def no_plan(self, proof: Proof | None, member: str) -> None:
        if self.plan is not None:
            raise self._contradiction(self.found_by, self.value, member, "no plan exists")
        self.hopeless, self.said_by = True, member
        if proof or not self.certify:
            self.unsolvable, self.proof, self.proved_by = True, proof, member

    def _contradiction(
        self, finder: str | None, value: Value, denier: str | None, denial: str
    ) -> PortfolioError:
        plan = f"{finder} found a valid plan of {self.objective.amount(value)}"
        return PortfolioError(f"{plan}, but {denier} says that {denial}")
