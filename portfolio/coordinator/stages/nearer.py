"""The stage after the objective is settled: find the best plan that is nearest to the old one."""

from collections.abc import Iterator, Sequence

from portfolio.coordinator.allotter import Claim
from portfolio.coordinator.ending import Ended
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.stages.stage import Stage, Worker
from portfolio.protocol import Found, Member, Nearest, Order, Scheduled
from portfolio.replan.changes import OldPlan


class Nearer(Stage):
    phase = "nearing"

    def __init__(self, findings: Findings, old: OldPlan, timed: bool, priced: bool) -> None:
        """With `priced`, only the cheapest plans count."""
        kind = "mend" if timed else "nearest"
        self.members = (Member(kind, kind, settings={"old": old.actions, "priced": priced}),)
        self._findings, self._old = findings, old
        self._last_word: Nearest | None = None

    def finished(self, now: float) -> bool:
        if not self._old.distance(self._findings.answer.plan):
            return True
        if self._last_word and self._last_word.doubt:
            raise Ended("exhausted", self._last_word.doubt)
        return self._last_word is not None

    def claims(self, members: Sequence[Member], used: dict[str, float], now: float) -> list[Claim]:
        return [Claim(member.name, 1.0, used[member.name], cores=1) for member in members]

    def instruct(self, running: Sequence[Worker]) -> Iterator[Order]:
        findings = self._findings
        for worker in (worker for worker in running if worker.kind.listens):
            yield from worker.tell(findings.objective.news(worker.number, findings.answer, 1, 1))

    def hear(self, worker: Worker, event: object, used: float, now: float) -> str | None:
        if isinstance(event, Nearest):
            self._last_word = event
            return "stopped" if event.doubt else "refuted"
        if not isinstance(event, Found | Scheduled):
            return None
        self._findings.hear(event, worker.member.name)
        return "plan"
