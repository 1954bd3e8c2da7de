"""How the end of a job reads in unified-planning."""

from collections.abc import Sequence
from typing import Any

from unified_planning.engines import LogLevel, LogMessage, PlanGenerationResult
from unified_planning.engines import PlanGenerationResultStatus as Outcome

from portfolio.display import float_up
from portfolio.result import Progress, Result, Status, plain

NAME = "portfolio"

_WITHOUT_PLAN = {
    Status.UNSOLVABLE: Outcome.UNSOLVABLE_INCOMPLETELY,
    Status.HORIZON_LIMIT: Outcome.UNSOLVABLE_INCOMPLETELY,
    Status.CANCELLED: Outcome.UNSOLVABLE_INCOMPLETELY,
    Status.TIMEOUT: Outcome.TIMEOUT,
    Status.OUT_OF_MEMORY: Outcome.MEMOUT,
}
_FAULTS = {
    Status.UNSUPPORTED: Outcome.UNSUPPORTED_PROBLEM,
    Status.INPUT_ERROR: Outcome.INTERNAL_ERROR,  # the input is our own translation
    Status.INTERNAL_ERROR: Outcome.INTERNAL_ERROR,
}
_REJECTED = "the plan is withheld: the library's validator rejects it"
_CROWDED = (
    "the plan is withheld: two of its independent events are closer than the problem's epsilon"
)


def intermediate(progress: Progress, plan: Any) -> Any:
    metrics = _metrics(progress, "feasible", progress.time)
    return PlanGenerationResult(Outcome.INTERMEDIATE, plan, NAME, metrics)


def claim(problem: Any, result: Result, plan: Any) -> Any:
    """The status that the job has proved, if the translation has lost no plan. It may be None."""
    if result.status is Status.UNSOLVABLE:
        return Outcome.UNSOLVABLE_PROVEN
    if result.status is Status.OPTIMAL and _is_best(problem, result, plan):
        return Outcome.SOLVED_OPTIMALLY
    return None


def final(
    problem: Any,
    result: Result,
    plan: Any = None,
    doubts: Sequence[str] = (),
    rejected: bool = False,
) -> Any:
    """With `doubts`, what the job has proved is only about some of the problem's plans."""
    level, notes = LogLevel.INFO, list(result.notes)
    if result.status in _FAULTS:
        outcome, level, plan = _FAULTS[result.status], LogLevel.ERROR, None
    elif plan is not None and (rejected or is_crowded(problem, plan)):
        outcome, plan = Outcome.UNSOLVABLE_INCOMPLETELY, None
        notes.append(_REJECTED if rejected else _CROWDED)
    else:
        outcome = _WITHOUT_PLAN[result.status] if plan is None else Outcome.SOLVED_SATISFICING
        if (proved := claim(problem, result, plan)) and not doubts:
            outcome = proved
        elif proved:
            notes += [f"the status is not {proved.name}: {doubt}" for doubt in doubts]
    logs = [LogMessage(level, result.message)]
    if result.explanation:
        logs.append(LogMessage(level, result.explanation.text))
    logs += [LogMessage(LogLevel.WARNING, note) for note in notes]
    metrics = _metrics(result, result.status.value, result.wall_time)
    return PlanGenerationResult(outcome, plan, NAME, metrics, logs)


def is_crowded(problem: Any, plan: Any) -> bool:
    """The library's epsilon parts any two times, and ours only dependent events."""
    if problem.epsilon is None or not hasattr(plan, "timed_actions"):
        return False
    closest = plan.extract_epsilon(problem)
    return closest is not None and closest < problem.epsilon


def _is_best(problem: Any, result: Result, plan: Any) -> bool:
    """Whether what the job has minimised is what the problem counts."""
    if len(problem.quality_metrics) != 1:
        return False
    (metric,) = problem.quality_metrics
    if result.duration is None:
        return result.semantics == "sequential" and metric.is_minimize_sequential_plan_length()
    # If the problem sets the separations they count, and another plan might need fewer.
    end = max((start + (length or 0) for start, _, length in plan.timed_actions), default=0)
    loses_no_time = result.duration in (plain(end), float_up(end))  # It is rounded either way.
    return metric.is_minimize_makespan() and (not problem.epsilon or loses_no_time)


def _metrics(update: Progress | Result, status: str, elapsed: float) -> dict[str, str]:
    names = "makespan", "cost", "duration", "duration_bound"
    metrics = {"status": status, "lower_bound": update.lower_bound}
    metrics |= {name: getattr(update, name) for name in names}
    metrics["engine_internal_time"] = elapsed or None
    return {name: str(value) for name, value in metrics.items() if value is not None}
