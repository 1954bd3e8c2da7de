"""The members' own words for their bounds, for the user."""

from typing import Any

from portfolio.coordinator.ledger import Ledger
from portfolio.explain.wording import NEVER
from portfolio.options import Options
from portfolio.protocol import Event, Refuted, Unsolvable


class Reasons:
    def __init__(self, saved: dict[str, Any]) -> None:
        self.unsolvable: str = saved.get("unsolvable", "")
        #: The highest bound that came with a reason.
        self._bound: int = saved.get("bound", 0)
        self._for_bound: str = saved.get("for_bound", "")

    def hear(self, event: Event) -> None:
        if isinstance(event, Unsolvable):
            self.unsolvable = self.unsolvable or event.reason
        elif isinstance(event, Refuted) and event.reason and event.query.horizon >= self._bound:
            self._bound, self._for_bound = event.query.horizon + 1, event.reason

    @property
    def names_goal(self) -> bool:
        """Whether the reason for having no plan is some goal that never holds, all alone."""
        return f"{NEVER}." in f"{self.unsolvable}."

    def wanted(self, ledger: Ledger, options: Options) -> bool:
        """Whether the job is to explain. A goal that can never hold is named in any case."""
        return options.explain or (ledger.unsolvable and not self.names_goal)

    def blame(self, goal: str) -> None:
        if not self.names_goal:
            self.unsolvable = f"the goal {goal} {NEVER}"

    def of(self, ledger: Ledger) -> str:
        """Only a reason for the job's final bound explains anything."""
        if ledger.unsolvable:
            return self.unsolvable
        return self._for_bound if self._bound == ledger.lower_bound else ""

    def checkpoint(self) -> dict[str, Any]:
        return {"unsolvable": self.unsolvable, "bound": self._bound, "for_bound": self._for_bound}
