"""One job from start to end. `solve`, the library call and the daemon all run this."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from portfolio import config
from portfolio.coordinator.checkpoint import restore
from portfolio.coordinator.ending import FAULTS, LIMITS, Ended, attempt
from portfolio.coordinator.objectives import STEPS
from portfolio.coordinator.proof_files import ProofFiles
from portfolio.coordinator.request import Request
from portfolio.coordinator.stages.search import Search
from portfolio.coordinator.stages.stage import Stage
from portfolio.coordinator.state import State
from portfolio.coordinator.supervisor import Supervisor
from portfolio.coordinator.verdict import conclude
from portfolio.protocol import Backend, Check, Member, Ready
from portfolio.replan.changes import OldPlan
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
        self._supervisor = Supervisor(state)
        self._members: list[Member] = []  # of the portfolio, that fit the task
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

    @property
    def memory_wanted(self) -> int:
        """The share that would bring back all members that a smaller one has cost the job, or 0."""
        return self._state.memory_wanted

    def run(self, loaded: bool = False) -> Result | None:
        """None if suspended. With `loaded`, the caller has opened the back end and sent `Load`."""
        state = self._state
        try:
            ended = attempt(lambda: self._search(loaded))
            if state.findings.certify and not (ended and ended.cause in FAULTS):
                within_limits = ended is None or ended.cause in ("exhausted", "failed")
                ended = attempt(lambda: self._certify(within_limits)) or ended
            for stage in self._cheapen, self._come_nearer, self._explain:
                ended = ended or attempt(stage)
        finally:
            state.backend.close()
        state.limits.record(state.backend.usage())
        if ended and ended.cause == "suspended":
            state.save()
            return None
        if state.findings.certify:
            from shutil import rmtree

            rmtree(state.proofs, ignore_errors=True)
        return conclude(state, ended, self._explanation)

    def _search(self, loaded: bool) -> None:
        """Returns once the job has its answer."""
        state, options = self._state, self._state.options
        members = config.resolve(options)
        state.capacity = state.backend.capacity()
        if self._checkpoint:
            if self._checkpoint.get("timed"):
                state.turn_to_time()
            restore(self._checkpoint, state.findings, state.journal, state.proofs)
            state.files = ProofFiles(state.backend, state.findings)
        if near := state.request.near:
            state.findings.stay_near(OldPlan.read(near))
        if not loaded:
            self._supervisor.open()
        try:
            self._supervisor.prepare(self._needs_no_host)
            if state.task:
                self._members = config.fitting(members, options, state.task, state.findings.certify)
                pooled = state.backend.pools_cores
                self._supervisor.run(Search(self._members, state.findings, self._room(), pooled))
        except Ended as ended:
            # With the answer at hand, a limit only cuts short the wait for the host or for a plan
            # that breaks an assumption.
            unchecked = options.check and ended.cause not in ("exhausted", "failed")
            if not state.findings.answer.closed or unchecked or ended.cause in FAULTS:
                raise

    def _needs_no_host(self) -> bool:
        """Whether the answer is known and will do as it is. Later stages need workers, and only the
        host knows whether an assumption matters."""
        options, findings = self._state.options, self._state.findings
        if options.check or options.start_from or options.objective == "steps,cost":
            return False
        if findings.unpriced or findings.assumed or self._wants_explanation():
            return False
        return findings.answer.closed

    def _room(self) -> int:
        """How many workers of a member fit beside the host. Each takes about as much as it does."""
        _, host = self._state.limits.usage.workers.get(0, (0.0, 0))
        return max(1, (self._state.most_memory() - host) // (1 + host))

    def _certify(self, within_limits: bool) -> None:
        from portfolio.coordinator.certificate import claim_of, write_certificate
        from portfolio.coordinator.stages.check import SelfCheck

        state, answer = self._state, self._state.findings.answer
        if not (answer.plan or answer.proof):
            return
        phase = state.journal.phase
        state.journal.enter("certifying")
        write_certificate(state.certificate, state.proofs, answer, state.options)
        state.certified = True
        if within_limits and state.options.check:
            folder, cores = os.path.abspath(state.certificate), state.options.cores
            order = Check(0, folder, claim_of(answer, state.options), cores or state.capacity[0])
            try:
                self._supervisor.run(SelfCheck(order))
            except Ended as ended:
                if ended.cause not in ("exhausted", "failed"):
                    raise
                detail = f"the certificate could not be checked: {ended.detail}"
                raise Ended("internal_error", detail) from None
            state.verified = True
        state.journal.enter(phase)

    def _cheapen(self) -> None:
        """It comes after the check of the proof, for which it might leave no time. The makespan
        stands, whatever limit or crash cuts this short."""
        state, findings, bounds = self._state, self._state.findings, self._state.findings.bounds
        if state.options.objective != "steps,cost" or findings.objective is not STEPS:
            return
        if bounds.plan is None or findings.cost_optimal:
            return
        if not bounds.optimal:
            state.note("the cost was not minimised, as the plan is not known to be the shortest")
            return
        from portfolio.coordinator.stages.cheapen import Cheapen

        self._refine(lambda task: Cheapen(findings, task.maximise), "cheapest", "cheaper")

    def _come_nearer(self) -> None:
        """The objective comes first, so only a plan that is known to be best is worked on."""
        state, findings = self._state, self._state.findings
        old, plan = findings.old, findings.answer.plan
        if old is None or plan is None or not old.distance(plan):
            return
        priced = state.options.objective == "steps,cost" and findings.objective is STEPS
        if not findings.answer.optimal or (priced and not findings.cost_optimal):
            state.note("the changes were not minimised, as the plan is not known to be the best")
            return
        from portfolio.coordinator.stages.nearer import Nearer

        self._refine(lambda task: Nearer(findings, old, task.timed, priced), "nearest", "nearer")

    def _refine(self, stage: Callable[[Ready], Stage], best: str, better: str) -> None:
        """Run a stage that looks for a `better` plan of the same length."""
        state, findings = self._state, self._state.findings
        first = findings.answer.plan, findings.answer.found_by
        try:
            self._supervisor.prepare()
            assert state.task
            self._supervisor.run(stage(state.task))
        except Ended as cut:
            if cut.cause == "suspended":
                raise
            why = f"it ran out of {LIMITS[cut.cause]}" if cut.cause in LIMITS else cut.detail
            why = why or "the job was cancelled"
            state.note(f"the plan is not known to be the {best}: {why}")
        answer = findings.answer
        if state.certified and answer.plan is not first[0]:
            from portfolio.coordinator.certificate import write_plan

            try:
                write_plan(state.certificate, answer)
            except OSError as error:  # The result's plan must be the certificate's.
                (answer.plan, answer.found_by), findings.cost = first, None
                cause = error.strerror or error
                state.note(f"a {better} plan was found, but could not be certified: {cause}")

    def _wants_explanation(self) -> bool:
        """A goal that can never hold is named even if no explanation was asked for."""
        return self._state.options.explain or self._state.findings.lacks_culprit

    def _explain(self) -> None:
        """Raises `Ended` only if the job is suspended. The answer always stands."""
        if self._wants_explanation():
            from portfolio.coordinator.explanation import explain

            self._explanation = explain(self._state, self._supervisor, self._members)
