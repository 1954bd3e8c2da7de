"""Verify a job's own certificate in a worker, so that the job's limits hold for that too."""

from collections.abc import Sequence

from portfolio.coordinator.allotter import Claim
from portfolio.coordinator.stages.stage import Stage, Worker
from portfolio.protocol import Check, Checked, Member


class SelfCheck(Stage):
    phase = "checking"
    members = (Member("verify", "verify"),)

    def __init__(self, order: Check) -> None:
        self._order = order
        self._passed = False

    def finished(self, now: float) -> bool:
        return self._passed

    def claims(self, members: Sequence[Member], used: dict[str, float], now: float) -> list[Claim]:
        return [Claim(m.name, 1.0, used[m.name], cores=self._order.cores) for m in members]

    def start(self, worker: Worker) -> Check:
        return self._order._replace(worker=worker.number, cores=worker.cores)

    def hear(self, worker: Worker, event: object, used: float, now: float) -> None:
        self._passed |= isinstance(event, Checked)
