"""The first stage of a job: have a host prepare the task, and run members until the bounds meet."""

import os
from typing import Any

from portfolio import config
from portfolio.coordinator.checkpoint import restore
from portfolio.coordinator.crew import Crew
from portfolio.coordinator.ending import FAULTS, Ended, failure
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.policy import POLICY
from portfolio.coordinator.pool import Pool
from portfolio.coordinator.scheduler import Scheduler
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
    Scheduled,
    Signal,
    Unsolvable,
)
from portfolio.trusted.read.model import METRIC_NOTE


class Search:
    def __init__(self, state: State) -> None:
        self._state = state
        self._members = config.resolve(state.options)
        self._hosts = 0
        self._host_paused = self._host_builds = False

    def run(self, checkpoint: dict[str, Any], loaded: bool) -> None:
        """Returns once the ledger is closed."""
        state = self._state
        state.capacity = state.backend.capacity()
        if checkpoint:
            if checkpoint.get("timed"):
                self._turn_to_time()
            restore(checkpoint, state.ledger, state.journal, state.proofs)
        if not loaded:
            self._open()
        while True:
            self._listen()
            if state.ledger.closed and (state.pool or not self._needs_host()):
                return
            try:
                state.enforce()
            except Ended as ended:
                if state.ledger.closed and not state.options.check and ended.cause not in FAULTS:
                    return
                raise
            cores, memory = state.allowance()
            if state.pool:
                state.pool.direct(cores, memory)
                if self._host_builds:
                    # The first look imports psutil. Later, that would keep workers waiting.
                    self._host_builds, state.next_look = False, 0.0
            elif self._host_paused != (not cores):
                self._host_paused = not cores
                state.backend.send(Signal(0, "resume" if cores else "pause"))
            state.publish()

    def _needs_host(self) -> bool:
        """Later stages need workers, and a plan that was given comes before the first bound."""
        options, ledger = self._state.options, self._state.ledger
        if options.check or options.start_from:
            return True
        if not isinstance(ledger, Ledger):
            return False
        cheapens = options.objective == "steps,cost"
        return cheapens or ledger.unpriced or self._state.reasons.wanted(ledger, options)

    def _open(self) -> None:
        state, ledger = self._state, self._state.ledger
        if ledger.certify:
            os.makedirs(state.proofs, exist_ok=True)
        self._host_paused = False
        state.backend.open(state.proofs if ledger.certify else None)
        unpriced = ledger.plan if isinstance(ledger, Ledger) and ledger.unpriced else None
        state.backend.send(state.request.load(unpriced))

    def _listen(self) -> None:
        state = self._state
        for event in state.backend.receive(max(0.0, state.next_look - state.journal.now())):
            self._hear(event)
        state.journal.bounds(state.ledger)

    def _hear(self, event: Event) -> None:
        state = self._state
        state.reasons.hear(event)
        if isinstance(event, Phase | Ready) and event.timed:
            self._turn_to_time()
        if isinstance(event, Phase):
            state.journal.enter(event.name)
        elif isinstance(event, Failed):
            raise failure(event)
        elif isinstance(event, Ready):
            self._ready(event)
        elif isinstance(event, Unsolvable) and not event.worker:
            state.ledger.no_plan(event.proof, "analysis")
        elif isinstance(event, Found | Scheduled) and not event.worker:
            self._given(event)
        elif isinstance(event, Exited) and not event.worker:
            self._replace_host(event.reason)
        elif state.pool:
            state.pool.hear(event)

    def _turn_to_time(self) -> None:
        from portfolio.coordinator.timed.ledger import TimedLedger

        state = self._state
        if isinstance(state.ledger, Ledger):
            state.ledger = TimedLedger(state.ledger.certify, state.options.gap)
            state.journal.history.clear()
        for note in state.request.notes_on_time():
            state.note(note)

    def _given(self, event: Found | Scheduled) -> None:
        ledger = self._state.ledger
        if isinstance(event, Scheduled):
            assert not isinstance(ledger, Ledger)
            ledger.found(event.plan, "--start-from")
            return
        assert isinstance(ledger, Ledger)
        ledger.found(event, "--start-from")
        if ledger.plan is None:
            steps = len(event.steps)
            self._state.note(f"the plan to start from has {steps} steps, more than --max-horizon")

    def _ready(self, ready: Ready) -> None:
        state = self._state
        for note in ready.notes:
            if note != METRIC_NOTE or state.options.objective == "steps":
                state.note(note)
        state.members = config.fitting(self._members, state.options, ready, state.ledger.certify)
        state.pool = self._pool(ready)
        self._host_builds = ready.actions >= SOME_ACTIONS
        state.journal.enter("searching")

    def _pool(self, ready: Ready) -> Crew:
        state, ledger = self._state, self._state.ledger
        rest = state.backend, state.journal, state.notes
        if not isinstance(ledger, Ledger):
            from portfolio.coordinator.timed.pool import TimedPool
            from portfolio.coordinator.timed.scheduler import TimedScheduler

            return TimedPool(TimedScheduler(state.members, ledger, state.next_worker), *rest)
        ledger.obvious, ledger.maximise = ready.lower_bound, ready.maximise
        if ready.lower_bound > ledger.floor and not ledger.unsolvable:
            ledger.refuted(Query(ready.lower_bound - 1), None, "analysis")
        scheduler = Scheduler(state.members, ledger, state.next_worker)
        scheduler.shares.actions, scheduler.shares.pooled = ready.actions, state.backend.pools_cores
        _, host = state.limits.usage.workers.get(0, (0.0, 0))
        scheduler.afford(state.options.memory_limit or state.capacity[1], host)
        return Pool(scheduler, *rest)

    def _replace_host(self, reason: str) -> None:
        state = self._state
        self._hosts += 1
        if self._hosts > POLICY.restarts:
            raise Ended("internal_error", f"the job's first process kept failing: {reason}")
        state.notes.append(f"the job's first process was replaced: {reason}")
        state.journal.end_all()
        state.drop_pool()
        self._open()
