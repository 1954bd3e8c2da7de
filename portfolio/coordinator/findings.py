"""All that a job has found out, from the answers of its members."""

from dataclasses import replace
from typing import Any

from portfolio.coordinator.bounds import Bounds, Value
from portfolio.coordinator.cubes import Cubes
from portfolio.coordinator.objectives import Cost, Length
from portfolio.explain.wording import NEVER
from portfolio.options import Options
from portfolio.protocol import (
    Answer,
    Bounded,
    Cheapest,
    Found,
    Piece,
    Refuted,
    Scheduled,
    Structure,
    Unsolvable,
    longest,
)
from portfolio.replan.changes import OldPlan
from portfolio.trusted.plans.timed_plan import TimedPlan, overlaps_itself


class Findings:
    def __init__(self, objective: Length, options: Options, certify: bool) -> None:
        self.objective = objective
        self.certify = certify
        #: The bounds over all plans.
        self.bounds = objective.empty(options, certify)
        #: Those over the plans in which no action overlaps itself, if that makes a difference.
        self.assumed: Bounds | None = None
        #: Those on the cost among the shortest plans, once that is being minimised.
        self.cost: Bounds | None = None
        #: The plan to stay near.
        self.old: OldPlan | None = None
        #: The open horizons that are split into cubes.
        self.cubes: dict[int, Cubes] = {}
        #: The plan comes from a checkpoint that is too old to have its cost.
        self.unpriced = False
        #: The members' own words for why there is no plan, and for the highest bound that has any.
        self.why_unsolvable = ""
        self.why_bound: tuple[Value, str] = (0, "")
        #: What members have found in a timed task, by their kinds.
        self.structures: dict[str, Structure] = {}
        self._plan_fields: tuple[object, dict[str, Any]] = (None, {})

    @property
    def void(self) -> bool:
        """Whether a plan that breaks the assumption has beaten what was shown under it."""
        bounds, assumed = self.bounds, self.assumed
        if assumed is None or bounds.plan is None:
            return False
        return assumed.hopeless or bool(bounds.value < assumed.floor)

    @property
    def answer(self) -> Bounds:
        """What the job would say now. It rests on an assumption only where that shows more."""
        bounds, assumed = self.bounds, self.assumed
        if assumed is None or bounds.unsolvable or self.void:
            return bounds
        if assumed.bound <= bounds.bound and not assumed.unsolvable:
            return bounds
        if bounds.value == assumed.value:
            return assumed
        if bounds.value == assumed.bound:  # Only a plan that keeps to the assumption can meet it.
            return bounds
        return replace(assumed, plan=bounds.plan, value=bounds.value, found_by=bounds.found_by)

    @property
    def reason(self) -> str:
        """Only a reason for the job's final bound explains anything."""
        answer, (bound, words) = self.answer, self.why_bound
        if answer.unsolvable:
            return self.why_unsolvable
        return words if bound == answer.bound else ""

    @property
    def lacks_culprit(self) -> bool:
        """Whether there is no plan, and nobody has yet named a goal that can never hold."""
        return self.answer.unsolvable and f"{NEVER}." not in f"{self.why_unsolvable}."

    @property
    def cost_optimal(self) -> bool:
        """There is only one plan of no steps."""
        empty = isinstance(self.bounds.plan, Found) and self.bounds.value == 0
        return empty or bool(self.cost and self.cost.optimal)

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The files that what is known rests on."""
        holders = self.bounds, self.assumed, *self.cubes.values()
        return longest(x for each in holders if each and each.proof for x in each.proof.pieces)

    def mark(self) -> object:
        """Changes whenever there is something new to store."""
        every = filter(None, (self.bounds, self.assumed, self.cost))
        # With a plan to stay near, a better plan may have the same value.
        bounds = [(x.value, x.bound, self.old and x.plan) for x in every]
        return bounds, [x.done for x in self.cubes.values()]

    def fields(self) -> dict[str, Any]:
        """The bounds and the plan, as fields of `Progress` and of `Result`."""
        answer = self.answer
        if answer.plan is not self._plan_fields[0]:
            self._plan_fields = answer.plan, self.objective.plan_fields(answer.plan)
        known = self.objective.bound_fields(answer)
        return known | self._plan_fields[1] | {"assumes": answer.assumes}

    def assume(self, assumes: tuple[str, ...]) -> None:
        """The host has said what some members' bounds will take for granted on this task."""
        if assumes and self.assumed is None:
            self.assumed = replace(self.bounds, assumes=assumes)
            if self.bounds.plan and overlaps_itself(self.bounds.plan.entries):
                self.assumed.plan = self.assumed.value = self.assumed.found_by = None
        elif self.assumed and not assumes:  # An old checkpoint's bounds turn out to need nothing.
            if self.answer.assumes:
                self.bounds = replace(self.answer, assumes=())
            self.assumed = None

    def stay_near(self, old: OldPlan | None) -> None:
        """From now on, the nearer of two equally good plans is kept."""
        self.old = old
        for bounds in filter(None, (self.bounds, self.assumed, self.cost)):
            bounds.tie_break = old.distance if old else None

    def minimise_cost(self, maximise: bool) -> Bounds:
        """From now on, a plan of the best length replaces the best one if it is cheaper."""
        self.cost = self.cost or replace(Cost(maximise).empty(), tie_break=self.bounds.tie_break)
        self.cost.found(self.bounds.plan, self.bounds.found_by or "")
        return self.cost

    def hear(self, event: Answer, member: str) -> None:
        if isinstance(event, Found):
            self._found(event, member)
        elif isinstance(event, Scheduled):
            self._scheduled(event.plan, member)
        elif isinstance(event, Refuted):
            self._refuted(event, member)
        elif isinstance(event, Bounded):
            for bounds in self._covered_by(event.assumes):
                bounds.bounded(event.bound, event.proof, member)
        elif isinstance(event, Unsolvable):
            self.why_unsolvable = self.why_unsolvable or event.reason
            for bounds in self._covered_by(event.assumes):
                bounds.no_plan(event.proof, member)
        elif isinstance(event, Cheapest) and self.cost:
            assert isinstance(self.cost.objective, Cost)
            self.cost.bounded(self.cost.objective.sign * event.cost, None, member)
        bounds = self.bounds
        for horizon in list(self.cubes):
            if horizon < bounds.bound or (bounds.value is not None and horizon >= bounds.value):
                del self.cubes[horizon]

    def _covered_by(self, assumes: tuple[str, ...]) -> list[Bounds]:
        """The bounds that a member's word counts for."""
        if assumes:
            self.assume(assumes)
        return [each for each in (None if assumes else self.bounds, self.assumed) if each]

    def _found(self, plan: Found, member: str) -> None:
        bounds = self.bounds
        bounds.found(plan, member)
        if len(plan.steps) != bounds.value:
            return
        if not plan.worker and (self.unpriced or bounds.found_by == member):
            bounds.plan = plan  # The host sends a plan as it was given, and then priced and tidied.
        if self.cost:
            # A checkpoint's proved cost has lost its direction, and a new host repeats its plans.
            if plan.worker or not self.cost.optimal:
                self.cost.found(plan, member)
            bounds.plan, bounds.found_by = self.cost.plan, self.cost.found_by

    def _scheduled(self, plan: TimedPlan, member: str) -> None:
        self.bounds.found(plan, member)
        if self.assumed and not overlaps_itself(plan.entries):
            self.assumed.found(plan, member)

    def _refuted(self, event: Refuted, member: str) -> None:
        """A cube counts only once all the cubes of its horizon are refuted."""
        horizon, proof = event.query.horizon, event.proof
        if event.query.cube:
            cubes = self.cubes.get(horizon)
            if cubes is None or (self.certify and not proof):
                return
            cubes.refuted(event.query.cube, proof)
            if cubes.open:
                return
            proof = cubes.joined()
        self.bounds.bounded(horizon + 1, proof, member)
        if event.reason and horizon >= self.why_bound[0]:
            self.why_bound = horizon + 1, event.reason

    def lose_proofs(self, provable: bool) -> None:
        """Their files are gone. If a member can be asked to prove any one bound, the floor stays,
        so that one refutation restores it."""
        self.cubes = {}
        for bounds in filter(None, (self.bounds, self.assumed)):
            bounds.bound, bounds.unsolvable, bounds.hopeless = 0, False, False
            bounds.proof = bounds.proved_by = None
            if not provable:
                bounds.floor = 0
