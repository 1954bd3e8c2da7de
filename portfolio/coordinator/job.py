"""One job from start to end. `solve`, the library call and the daemon all run this."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from portfolio.coordinator.ending import FAULTS, attempt
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.policy import POLICY
from portfolio.coordinator.request import Request
from portfolio.coordinator.searching import Search
from portfolio.coordinator.state import State
from portfolio.coordinator.verdict import conclude
from portfolio.protocol import Backend, Check
from portfolio.result import Explanation, Progress, Result

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["Job", "Request"]


class Job:
    """`cancel`, `suspend` and `set_share` may be called from any thread, also before `run`.

    A job that certifies needs a `folder`. It keeps its proofs in `proofs` there, and leaves its
    certificate in `certificate`.
    """

    def __init__(
        self,
        request: Request,
        backend: Backend,
        *,
        folder: "Path | str | None" = None,
        checkpoint: dict[str, Any] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        on_checkpoint: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        self._checkpoint = checkpoint or {}
        self._state = state = State(request, backend, os.fspath(folder or ""), self._checkpoint)
        state.on_progress, state.on_checkpoint = on_progress, on_checkpoint
        self._explanation: Explanation | None = None

    def cancel(self) -> None:
        self._state.stop = "cancelled"
        self._state.backend.wake()

    def suspend(self) -> None:
        """Stop, and leave the proofs in place for a job that starts from the last checkpoint."""
        self._state.stop = self._state.stop or "suspended"
        self._state.backend.wake()

    def set_share(self, cores: int, memory: int) -> None:
        self._state.share = cores, memory
        self._state.backend.wake()

    def run(self, loaded: bool = False) -> Result | None:
        """None if suspended. With `loaded`, the caller has opened the back end and sent `Load`."""
        state = self._state
        try:
            ended = attempt(lambda: Search(state).run(self._checkpoint, loaded))
            state.journal.end_all()
            if state.ledger.certify and not (ended and ended.cause in FAULTS):
                within_limits = ended is None or ended.cause == "exhausted"
                ended = attempt(lambda: self._certify(within_limits)) or ended
            ended = ended or attempt(self._cheapen) or attempt(self._explain)
        finally:
            state.backend.close()
        state.limits.record(state.backend.usage())
        if ended and ended.cause == "suspended":
            state.save()
            return None
        if state.ledger.certify:
            from shutil import rmtree

            rmtree(state.proofs, ignore_errors=True)
        return conclude(state, ended, self._explanation)

    def _certify(self, within_limits: bool) -> None:
        from portfolio.coordinator.certificate import claim_of, write_certificate
        from portfolio.coordinator.self_check import check

        state, ledger, options = self._state, self._state.ledger, self._state.options
        state.dismiss()
        if not (ledger.plan or ledger.proof):
            return
        phase = state.journal.phase
        state.journal.enter("certifying")
        rule = options.semantics, options.epsilon
        write_certificate(state.certificate, state.proofs, ledger, *rule)
        state.certified = True
        if within_limits and options.check and state.pool:
            state.journal.enter("checking")
            folder, cores = os.path.abspath(state.certificate), state.allowance()[0]
            first = state.reserve(POLICY.restarts + 1)
            check(state.backend, Check(first, folder, claim_of(ledger, *rule), cores), state.wait)
            state.verified = True
        state.journal.enter(phase)

    def _cheapen(self) -> None:
        """It comes after the check of the proof, for which it might leave no time."""
        state, ledger = self._state, self._state.ledger
        if state.options.objective != "steps,cost" or not isinstance(ledger, Ledger):
            return
        from portfolio.coordinator.certificate import write_plan
        from portfolio.coordinator.cheapening import cheapen

        cheapen(state, ledger)
        if state.certified:
            write_plan(state.certificate, ledger)

    def _explain(self) -> None:
        """Raises `Ended` only if the job is suspended."""
        state, ledger = self._state, self._state.ledger
        if not (isinstance(ledger, Ledger) and state.reasons.wanted(ledger, state.options)):
            return
        from portfolio.coordinator.explaining import Stage

        state.dismiss()
        stage = Stage(state.backend, state.journal, state.allowance, state.wait, state.notes)
        first = state.next_worker if state.pool else None
        self._explanation = stage.run(ledger, state.reasons, state.options, state.members, first)
