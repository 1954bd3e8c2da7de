"""How far a plan is from an earlier one: plan stability (Fox, Gerevini, Long and Serina, 2006).

Plans are compared as multisets of ground actions, so an action that only moves has not changed.
"""

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

from portfolio.protocol import Found
from portfolio.trusted.read.model import Source

if TYPE_CHECKING:
    from portfolio.trusted.plans.timed_plan import TimedPlan


class OldPlan(NamedTuple):
    actions: tuple[str, ...]

    @classmethod
    def read(cls, source: Source) -> "OldPlan":
        from portfolio.trusted.plans.plan_file import parse_plan

        return cls(tuple(action for step in parse_plan(source) for action in step))

    def changes(self, plan: "Found | TimedPlan") -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The old actions that the plan lacks, and its own that are new."""
        if isinstance(plan, Found):
            new = Counter(action for step in plan.steps for action in step)
        else:
            new = Counter(entry.action for entry in plan.entries)
        old = Counter(self.actions)
        return tuple((old - new).elements()), tuple((new - old).elements())

    def distance(self, plan: "Found | TimedPlan") -> int:
        return sum(map(len, self.changes(plan)))
