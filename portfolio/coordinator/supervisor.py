"""The loop that runs any stage of a job: it keeps a host alive, and the job within its limits."""

import os
from collections.abc import Callable
from time import thread_time

from portfolio.coordinator.ending import Ended, failure
from portfolio.coordinator.pool import RESTARTS, Pool
from portfolio.coordinator.stages.stage import Stage
from portfolio.coordinator.state import State
from portfolio.members import SOME_ACTIONS
from portfolio.protocol import (
    Event,
    Exited,
    Failed,
    Found,
    Phase,
    Query,
    Ready,
    Refuted,
    Scheduled,
    Signal,
    Unsolvable,
)

TICK = 0.05  # seconds between two looks at the limits
#: With more than a few processes, the next look waits so many times as long as the last one took.
FEW, REST = 8, 40


class Supervisor:
    def __init__(self, state: State) -> None:
        self._state = state
        self._pool: Pool | None = None
        self._next_look = state.journal.now() + TICK
        self._lost_hosts = 0
        self._given_steps = 0  # of the plan to start from
        self._host_ready = self._host_paused = False

    def open(self) -> None:
        """Start a host on the task."""
        state, findings = self._state, self._state.findings
        if findings.certify:
            os.makedirs(state.proofs, exist_ok=True)
        self._host_ready = self._host_paused = False
        state.backend.open(state.proofs if findings.certify else None)
        state.backend.send(state.request.load(findings.bounds.plan if findings.unpriced else None))

    def prepare(self, enough: Callable[[], bool] = lambda: False) -> None:
        """Wait until the host has analysed the task, or until `enough` is known without that."""
        state = self._state
        while not (self._host_ready or enough()):
            self._enforce()
            paused = state.allowance()[0] == 0
            if paused != self._host_paused:
                self._host_paused = paused
                state.backend.send(Signal(0, "pause" if paused else "resume"))
            state.publish()
            self._listen()

    def run(self, stage: Stage, budget: float | None = None) -> None:
        """Returns when the stage is finished. Raises `Ended` at the job's limits, if no member can
        go on, or after `budget` seconds of the job's clock."""
        state = self._state
        self._pool = pool = Pool(stage, state)
        first_round = True
        state.journal.enter(stage.phase)
        try:
            while not stage.finished(now := pool.tick()):
                if budget is not None and now >= budget:
                    raise Ended("budget")
                self.prepare()
                if state.journal.phase != stage.phase:
                    state.journal.enter(stage.phase)
                self._enforce()
                pool.direct(*state.allowance())
                if first_round and state.task and state.task.actions >= SOME_ACTIONS:
                    # The first look imports psutil. Now the host is still building the encoding.
                    first_round, self._next_look = False, 0.0
                state.publish()
                self._listen()
        finally:
            self._pool, state.memory_wanted = None, 0
            pool.dismiss()

    def _enforce(self) -> None:
        state = self._state
        if state.stop:
            raise Ended(state.stop)
        limits, now = state.limits, state.journal.now()
        if now >= self._next_look:
            began = thread_time()
            if state.share is None:
                state.capacity = state.backend.capacity()
            limits.record(state.backend.usage())
            rest = REST * (thread_time() - began) if len(limits.usage.workers) > FEW else 0.0
            self._next_look = now + max(TICK, min(rest, 5 * TICK))
            if limits.disk_full:
                raise Ended("disk", "the proofs passed the disk limit (--disk-limit)")
            if self._pool:
                self._pool.police(limits, state.allowance()[1], state.most_memory())
            elif limits.usage.memory > state.most_memory():
                raise Ended("memory")
        if cause := limits.expired(now):
            raise Ended(cause)

    def _listen(self) -> None:
        state = self._state
        for event in state.backend.receive(max(0.0, self._next_look - state.journal.now())):
            if isinstance(event, Failed):
                raise failure(event)
            if not getattr(event, "worker", 0):
                self._hear_host(event)
            elif self._pool:
                self._pool.hear(event)
        state.journal.bounds(state.findings)

    def _hear_host(self, event: Event) -> None:
        state = self._state
        if isinstance(event, Scheduled) or (isinstance(event, Phase | Ready) and event.timed):
            state.turn_to_time()
        if isinstance(event, Phase):
            state.journal.enter(event.name)
        elif isinstance(event, Ready):
            self._ready(event)
        elif isinstance(event, Unsolvable | Refuted):
            state.findings.hear(event, "analysis")
        elif isinstance(event, Found | Scheduled):
            state.findings.hear(event, "--stay-near" if state.findings.old else "--start-from")
            self._given_steps = len(event.steps) if isinstance(event, Found) else 0
        elif isinstance(event, Exited):
            self._replace_host(event.reason)

    def _ready(self, ready: Ready) -> None:
        state, findings = self._state, self._state.findings
        state.task, self._host_ready = ready, True
        if self._given_steps and findings.bounds.plan is None and not findings.old:
            steps = self._given_steps
            state.note(f"the plan to start from has {steps} steps, more than --max-horizon")
        findings.unpriced = False
        findings.assume(ready.assumes)
        findings.bounds.obvious = ready.lower_bound
        if ready.lower_bound > findings.bounds.floor and not findings.bounds.unsolvable:
            findings.hear(Refuted(0, Query(ready.lower_bound - 1)), "analysis")

    def _replace_host(self, reason: str) -> None:
        """Its workers have gone with it. What they have found stays."""
        self._lost_hosts += 1
        if self._pool:
            self._pool.dismiss()
        if self._lost_hosts > RESTARTS:
            raise Ended("internal_error", f"the job's first process kept failing: {reason}")
        self._state.notes.append(f"the job's first process was replaced: {reason}")
        self.open()
