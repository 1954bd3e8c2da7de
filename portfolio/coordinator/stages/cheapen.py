"""The stage after the makespan is proved: find the cheapest plan of that many steps."""

from collections.abc import Iterator, Sequence

from portfolio.coordinator.allotter import Claim
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.stages.stage import Stage, Worker
from portfolio.protocol import Cheapest, Found, Member, Order


class Cheapen(Stage):
    phase = "cheapening"
    members = (Member("cheapest", "cheapest"),)

    def __init__(self, findings: Findings, maximise: bool) -> None:
        self._findings = findings
        self._cost = findings.minimise_cost(maximise)

    def finished(self, now: float) -> bool:
        return self._cost.optimal

    def claims(self, members: Sequence[Member], used: dict[str, float], now: float) -> list[Claim]:
        """The first copy works from below, and a second one from above."""
        return [Claim(member.name, 1.0, used[member.name], cores=2) for member in members]

    def instruct(self, running: Sequence[Worker]) -> Iterator[Order]:
        findings = self._findings
        for worker in running:
            yield from worker.tell(findings.objective.news(worker.number, findings.bounds, 1, 1))

    def hear(self, worker: Worker, event: object, used: float, now: float) -> str | None:
        if not isinstance(event, Found | Cheapest):
            return None
        self._findings.hear(event, worker.member.name)
        return "plan" if isinstance(event, Found) else "refuted"
