"""Name and word the way a job ended."""

from portfolio.coordinator.cut_short import Verdict, cut_short
from portfolio.coordinator.ending import FAULTS, Ended
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.state import State
from portfolio.result import Explanation, Result, Status


def conclude(state: State, ended: Ended | None, explanation: Explanation | None) -> Result:
    ledger, journal, limits = state.ledger, state.journal, state.limits
    journal.bounds(ledger)
    proved_by = ledger.proved_by
    if isinstance(ledger, Ledger):
        status, limit, message = _advised(state, ledger, verdict(ledger, ended, journal.phase))
    else:
        from portfolio.coordinator.timed import verdict as timed

        reason = state.reasons.unsolvable
        status, limit, message = timed.verdict(ledger, ended, journal, state.options, reason)
        if lag := timed.shortfall(ledger):
            proved_by = ledger.said_by
            state.note(f"the answer is not fully certified: {lag}")
    journal.enter("")
    return Result(
        status=status,
        message=message,
        semantics=state.options.semantics,
        limit=limit,
        found_by=ledger.found_by,
        proved_by=proved_by,
        # One that its own check has rejected must not be handed out.
        certified=state.certified and not (ended and ended.cause in FAULTS),
        verified=state.verified,
        notes=tuple(state.notes),
        cost_optimal=isinstance(ledger, Ledger) and ledger.cost_optimal,
        wall_time=journal.now(),
        cpu_time=limits.cpu,
        peak_memory=limits.peak_memory,
        phases=journal.phases,
        history=tuple(journal.history),
        work=tuple(journal.work),
        explanation=explanation,
        **ledger.bounds(),
        **ledger.best(),
    )


def _advised(state: State, ledger: Ledger, given: Verdict) -> Verdict:
    status, limit, message = given
    if status is Status.UNSOLVABLE and (reason := state.reasons.of(ledger)):
        message += f": {reason}"
    elif status is Status.UNSOLVABLE and not state.options.explain:
        message += "; --explain names the goals that conflict"
    elif limit and limit != "gap":
        from portfolio.coordinator.advice import advice

        message += f"; {advice(limit, ledger, state.journal, state.options)}"
    return status, limit, message


def verdict(ledger: Ledger, ended: Ended | None, phase: str) -> Verdict:
    makespan = ledger.makespan
    if ended is None:
        if ledger.unsolvable:
            return Status.UNSOLVABLE, None, "no plan of any length exists"
        if makespan is not None and makespan > ledger.lower_bound:
            bound = f"no plan has fewer than {steps(ledger.lower_bound)}"
            return Status.FEASIBLE, "gap", f"a plan of {steps(makespan)}, within the gap: {bound}"
        if makespan is not None:
            return Status.OPTIMAL, None, f"a plan of {steps(makespan)}, and no shorter one exists"
        return Status.HORIZON_LIMIT, "horizon", f"no plan within {steps(ledger.max_horizon or 0)}"
    known = f"no plan has fewer than {steps(ledger.lower_bound)}" if ledger.lower_bound else ""
    if makespan is not None:
        known = f"the best plan has {steps(makespan)}" + (known and f", and {known}")
    return cut_short(ended, phase, known, makespan is not None)


def steps(count: int) -> str:
    return f"{count} step{'s' * (count != 1)}"
