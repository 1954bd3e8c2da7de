"""Name and word the way a job ended."""

from collections.abc import Iterator
from typing import Any

from portfolio import assumptions
from portfolio.coordinator.ending import FAULTS, LIMITS, Ended
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.objectives import STEPS
from portfolio.coordinator.state import State
from portfolio.result import Explanation, Resource, Result, Status, plain
from portfolio.trusted.read.model import METRIC_NOTE, TIMED_METRIC_NOTE

#: The status, the limit that was reached, and the parts of the message.
Verdict = tuple[Status, str | None, list[str]]

_DOING = {"reading": "reading the task", "analysing": "analysing the task"}


def conclude(state: State, ended: Ended | None, explanation: Explanation | None) -> Result:
    findings, journal, limits = state.findings, state.journal, state.limits
    journal.bounds(findings)
    status, limit, parts = _cut_short(state, ended) if ended else _answer(state)
    if limit and limit != "gap":
        from portfolio.coordinator.advice import advice

        parts.append(advice(limit, findings, journal, state.options))
    notes = list(state.task.notes if state.task else ())
    if state.options.objective != "steps" and METRIC_NOTE in notes:
        notes.remove(METRIC_NOTE)
    if findings.void:
        notes.append("the plan has an action that overlaps itself, and no plan without is as short")
    fields = findings.fields()
    fields["assumes"] = assumed(state)
    journal.enter("")
    return Result(
        status=status,
        message="; ".join(filter(None, parts)),
        semantics=state.options.semantics,
        limit=limit,
        found_by=findings.answer.found_by,
        proved_by=findings.answer.proved_by,
        # One that its own check has rejected must not be handed out.
        certified=state.certified and not (ended and ended.cause in FAULTS),
        verified=state.verified,
        notes=(*notes, *state.notes),
        cost_optimal=findings.cost_optimal,
        wall_time=journal.now(),
        cpu_time=limits.cpu,
        peak_memory=limits.peak_memory,
        phases=journal.phases,
        history=tuple(journal.history),
        work=tuple(journal.work),
        explanation=explanation,
        structure="; ".join(dict.fromkeys(each.summary for each in findings.structures.values())),
        resources=tuple(_resources(findings)),
        **fields,
        **_changes(findings),
    )


def assumed(state: State) -> tuple[str, ...]:
    """What the job's bound takes for granted."""
    notes = state.task.notes if state.task else ()
    return state.findings.answer.assumes + assumptions.of_task(notes)


def _changes(findings: Findings) -> dict[str, Any]:
    if findings.old is None or findings.answer.plan is None:
        return {}
    dropped, added = findings.old.changes(findings.answer.plan)
    counts = {"dropped": len(dropped), "added": len(added)}
    return counts | {"dropped_actions": dropped, "added_actions": added}


def _resources(findings: Findings) -> Iterator[Resource]:
    plan = findings.answer.plan
    found = {x.name: x for each in findings.structures.values() for x in each.shared}
    for name, capacity, amounts in found.values() if plan else ():
        held = {n: amounts[x.action] for n, x in enumerate(plan.entries) if amounts.get(x.action)}
        if held:
            used = tuple(map(plain, held.values()))
            yield Resource(name=name, capacity=plain(capacity), actions=tuple(held), amounts=used)


def _answer(state: State) -> Verdict:
    findings, answer = state.findings, state.findings.answer
    objective, among = findings.objective, assumptions.among(assumed(state))
    if answer.unsolvable:
        message = f"no plan of any {objective.noun} exists{among}"
        if findings.reason:
            return Status.UNSOLVABLE, None, [f"{message}: {findings.reason}"]
        hint = "" if state.options.explain else "--explain names the goals that conflict"
        return Status.UNSOLVABLE, None, [message, hint]
    if answer.plan is None:
        message = f"no plan within {STEPS.amount(state.options.max_horizon or 0)}"
        return Status.HORIZON_LIMIT, "horizon", [message]
    plan = f"a plan of {objective.amount(answer.value)}"
    if not answer.optimal:
        return Status.FEASIBLE, "gap", [f"{plan}, within the gap: {_bound(state)}"]
    return Status.OPTIMAL, None, [f"{plan}, and no shorter one exists{among}", _on_metric(state)]


def _on_metric(state: State) -> str:
    """What `optimal` does not mean, for a task that has a metric of its own."""
    if not (state.task and {METRIC_NOTE, TIMED_METRIC_NOTE}.intersection(state.task.notes)):
        return ""
    if state.findings.cost_optimal:
        return "no plan of that length has a better metric, though a longer one may"
    return f"it is optimal in its {state.findings.objective.measure}, not in the task's metric"


def _bound(state: State) -> str:
    answer = state.findings.answer
    return answer.objective.bound_text(answer.bound) + assumptions.among(assumed(state))


def _cut_short(state: State, ended: Ended) -> Verdict:
    """A limit, a fault or the caller has stopped the job, or its members have given up."""
    answer, phase = state.findings.answer, state.journal.phase
    known = _bound(state) if answer.bound else ""
    if answer.plan:
        best = f"the best plan has {answer.objective.amount(answer.value)}"
        known = f"{best}, and {known}" if known else best
    during = "" if phase == "searching" else f" while {_DOING.get(phase, phase)}"
    if ended.cause == "cancelled":
        return Status.CANCELLED, None, [f"cancelled{during}", known]
    if ended.cause in LIMITS:
        status = Status.TIMEOUT if ended.cause in ("time", "cpu") else Status.OUT_OF_MEMORY
        parts = [f"ran out of {LIMITS[ended.cause]}{during}", ended.detail, known]
        return Status.FEASIBLE if answer.plan else status, ended.cause, parts
    if ended.cause not in ("exhausted", "failed"):
        return Status(ended.cause), None, [ended.detail]
    if answer.plan:
        return Status.FEASIBLE, None, [f"no member can close the gap ({ended.detail})", known]
    status = Status.UNSUPPORTED if ended.cause == "exhausted" else Status.INTERNAL_ERROR
    return status, None, [f"no member can find a plan or rule one out ({ended.detail})", known]
