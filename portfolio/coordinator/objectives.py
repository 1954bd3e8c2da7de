"""What a plan is worth: its steps, its duration or its cost."""

from abc import ABC, abstractmethod
from math import ceil, inf
from typing import TYPE_CHECKING, Any

from portfolio.coordinator.bounds import Bounds, Value
from portfolio.display import counted, text_down, text_up
from portfolio.options import Options
from portfolio.protocol import Found, News, TimedNews
from portfolio.result import ScheduledAction, brief, duration_fields, plain
from portfolio.trusted.numbers import exact, ratio

if TYPE_CHECKING:
    from portfolio.trusted.certificate.manifest import Claim, TimedClaim
    from portfolio.trusted.plans.timed_plan import TimedPlan


class Objective(ABC):
    @abstractmethod
    def value(self, plan: Any) -> Value:
        """Less is better."""

    @abstractmethod
    def amount(self, value: Value) -> str:
        """The words after "a plan of"."""

    @abstractmethod
    def bound_text(self, bound: Value) -> str:
        """A sentence that says that no plan has a value below `bound`."""


class Length(Objective):
    """An objective that a job starts with, and that its result and certificate speak of."""

    #: What is measured, as in "no plan of any length" and "optimal in its number of steps".
    noun: str
    measure: str

    @abstractmethod
    def empty(self, options: Options, certify: bool) -> Bounds:
        """Bounds that know nothing yet, and close when these options are met."""

    @abstractmethod
    def grain(self, bound: Value) -> Value:
        """The least rise of this bound that counts as progress."""

    @abstractmethod
    def gap_text(self, bounds: Bounds) -> str:
        """A `--gap` that would accept the plan."""

    @abstractmethod
    def bound_fields(self, bounds: Bounds) -> dict[str, Any]:
        """Fields of `Progress`, of `Result` and of an item of its history."""

    @abstractmethod
    def plan_fields(self, plan: Any) -> dict[str, Any]:
        """Fields of `Progress` and of `Result`."""

    @abstractmethod
    def plan_text(self, plan: Any) -> str:
        """The plan as a file."""

    @abstractmethod
    def claim(self, kind: str, bounds: Bounds, options: Options) -> "Claim | TimedClaim":
        """What a certificate says."""

    @abstractmethod
    def news(self, worker: int, bounds: Bounds, team: int, cores: int) -> News | TimedNews:
        """What a worker is told."""


class Steps(Length):
    noun, measure = "length", "number of steps"

    def value(self, plan: Found) -> int:
        return len(plan.steps)

    def amount(self, value: int) -> str:
        return counted(value, "step")

    def bound_text(self, bound: int) -> str:
        return f"no plan has fewer than {self.amount(bound)}"

    def empty(self, options: Options, certify: bool) -> Bounds:
        gap = inf if options.gap == "any" else int(options.gap or 0)
        limit = None if options.max_horizon is None else options.max_horizon + 1
        return Bounds(self, certify, gap, limit)

    def grain(self, bound: int) -> int:
        return 1

    def gap_text(self, bounds: Bounds) -> str:
        return str(bounds.value - bounds.bound)

    def bound_fields(self, bounds: Bounds) -> dict[str, Any]:
        return {"lower_bound": bounds.bound, "makespan": bounds.value}

    def plan_fields(self, plan: Found) -> dict[str, Any]:
        return {"steps": plan.steps, "order": plan.order, "cost": plain(plan.cost)}

    def plan_text(self, plan: Found) -> str:
        from portfolio.plan_text import format_plan

        return format_plan(plan.steps)

    def claim(self, kind: str, bounds: Bounds, options: Options) -> "Claim":
        from portfolio.trusted.certificate.manifest import Claim

        bound = None if bounds.unsolvable else bounds.bound
        return Claim(kind, options.semantics, bounds.value, bound)

    def news(self, worker: int, bounds: Bounds, team: int, cores: int) -> News:
        steps = bounds.plan.steps if bounds.plan else None
        return News(worker, bounds.floor, bounds.bound, bounds.ceiling, steps, team, cores)


class Duration(Length):
    noun, measure = "duration", "duration"

    def value(self, plan: "TimedPlan") -> Value:
        return plan.duration

    def amount(self, value: Value) -> str:
        return f"duration {text_up(value)}"

    def bound_text(self, bound: Value) -> str:
        return f"no plan ends before {text_down(bound)}"

    def empty(self, options: Options, certify: bool) -> Bounds:
        gap = inf if isinstance(options.gap, str) else exact(options.gap or 0)
        return Bounds(self, certify, gap)

    def grain(self, bound: Value) -> Value:
        """Time has no natural unit, so this is a small part of the bound."""
        return bound * exact(0.02)

    def gap_text(self, bounds: Bounds) -> str:
        return text_up(ratio(ceil((bounds.value - bounds.bound) * 1000), 1000))

    def bound_fields(self, bounds: Bounds) -> dict[str, Any]:
        return {"lower_bound": 0, "makespan": None} | duration_fields(bounds.value, bounds.bound)

    def plan_fields(self, plan: "TimedPlan") -> dict[str, Any]:
        schedule = tuple(
            ScheduledAction(start=plain(start), action=action, duration=plain(duration))
            for start, action, duration in plan.entries
        )
        return {"schedule": schedule, "timed_plan": self.plan_text(plan), "cost": plain(plan.cost)}

    def plan_text(self, plan: "TimedPlan") -> str:
        from portfolio.plan_text import format_entries

        return format_entries(plan)

    def claim(self, kind: str, bounds: Bounds, options: Options) -> "TimedClaim":
        from portfolio.trusted.certificate.manifest import TimedClaim

        bound = None if bounds.unsolvable else bounds.bound
        return TimedClaim(kind, bounds.value, bound, exact(options.epsilon))

    def news(self, worker: int, bounds: Bounds, team: int, cores: int) -> TimedNews:
        return TimedNews(worker, bounds.bound, bounds.plan)


class Cost(Objective):
    """The task's metric. If it is to be maximised, a plan's value is the metric's negative."""

    def __init__(self, maximise: bool) -> None:
        self.sign = -1 if maximise else 1

    def value(self, plan: Found) -> Value:
        """A plan whose metric has no value is the worst."""
        return inf if plan.cost is None else self.sign * plan.cost

    def amount(self, value: Value) -> str:
        return f"cost {brief(plain(self.sign * value))}"

    def bound_text(self, bound: Value) -> str:
        return f"no plan of that length beats the {self.amount(bound)}"

    def empty(self) -> Bounds:
        return Bounds(self, floor=-inf, bound=-inf)


STEPS, DURATION = Steps(), Duration()
