"""What is known about a timed task's duration, and on whose word. All of it is exact."""

from typing import Any

from portfolio.coordinator.record import Record, stored_number, to_store
from portfolio.errors import PortfolioError
from portfolio.plan_text import format_entries
from portfolio.protocol import Proof
from portfolio.result import ScheduledAction, plain
from portfolio.trusted.numbers import Number, exact, ratio
from portfolio.trusted.plans.timed_plan import Entry, TimedPlan


class TimedLedger(Record):
    def __init__(self, certify: bool, gap: float | str | None = None) -> None:
        super().__init__(certify)
        #: How much later than the bound a plan may end for the job to end. None takes any plan.
        self.gap = None if isinstance(gap, str) else exact(gap or 0)
        #: No plan ends earlier, by someone's word.
        self.floor: Number = 0
        self.said_by: str | None = None
        #: The same with a proof, if the job wants one.
        self.bound: Number = 0
        self.plan: TimedPlan | None = None
        self._best: dict[str, Any] = {}

    @property
    def duration(self) -> "Number | None":
        return None if self.plan is None else self.plan.duration

    @property
    def closed(self) -> bool:
        return self.unsolvable or self._within_gap(self.bound)

    @property
    def settled(self) -> bool:
        """Whether the job has its answer, be it without the proof that it wants."""
        return self.hopeless or self._within_gap(self.floor)

    def _within_gap(self, bound: Number) -> bool:
        if self.plan is None:
            return False
        return self.gap is None or self.plan.duration - bound <= self.gap

    def bounds(self) -> dict[str, Any]:
        known = {"duration": plain(self.duration), "duration_bound": plain(self.floor)}
        return {"lower_bound": 0, "makespan": None} | known

    def best(self) -> dict[str, Any]:
        return self._best

    def mark(self) -> object:
        return self.floor, self.bound, self.duration

    def found(self, plan: TimedPlan, member: str) -> None:
        if self.hopeless or plan.duration < self.floor:
            ruled_out = "any plan" if self.hopeless else f"an end before {plain(self.floor)}"
            raise PortfolioError(
                f"{member} found a valid plan of duration {plain(plan.duration)}, "
                f"but {self.said_by} ruled out {ruled_out}"
            )
        if self.plan is None or plan.duration < self.plan.duration:
            self._keep(plan)
            self.found_by = member

    def bounded(self, bound: Number, proof: Proof | None, member: str) -> None:
        if self.plan and bound > self.plan.duration:
            raise PortfolioError(
                f"{member} says that no plan ends before {plain(bound)}, "
                f"but {self.found_by} found a valid plan of duration {plain(self.plan.duration)}"
            )
        if bound > self.floor and not self.hopeless:
            self.floor, self.said_by = bound, member
        if bound > self.bound and (proof or not self.certify) and not self.unsolvable:
            self.bound, self.proof, self.proved_by = bound, proof, member

    def no_plan(self, proof: Proof | None, member: str) -> None:
        super().no_plan(proof, member)
        self.said_by = member

    def checkpoint(self) -> dict[str, Any]:
        plan = self.plan
        entries = plan and [
            (to_store(x.start), x.action, to_store(x.duration)) for x in plan.entries
        ]
        return super().checkpoint() | {
            "timed": True,
            **self.bounds(),  # rounded, for a listing
            "hopeless": self.hopeless,
            "floor": to_store(self.floor),
            "said_by": self.said_by,
            "bound": to_store(self.bound),
            "plan": plan and (entries, to_store(plan.duration), to_store(plan.cost)),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self.hopeless, self.said_by = saved["hopeless"], saved["said_by"]
        self.floor, self.bound = ratio(*saved["floor"]), ratio(*saved["bound"])
        if saved["plan"]:
            rows, duration, cost = saved["plan"]
            entries = tuple(Entry(ratio(*at), name, stored_number(took)) for at, name, took in rows)
            self._keep(TimedPlan(entries, ratio(*duration), stored_number(cost)))

    def lose_proof(self) -> None:
        """What rested on it has to be found again, or the job would soon settle without one."""
        super().lose_proof()
        self.floor = self.bound = 0
        self.hopeless, self.said_by = False, None

    def _keep(self, plan: TimedPlan) -> None:
        self.plan = plan
        schedule = tuple(
            ScheduledAction(start=plain(start), action=action, duration=plain(duration))
            for start, action, duration in plan.entries
        )
        text = format_entries(plan)
        self._best = {"schedule": schedule, "timed_plan": text, "cost": plain(plan.cost)}
