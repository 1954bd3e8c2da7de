"""How the end of a job reads in unified-planning."""

from typing import Any

from unified_planning.engines import LogLevel, LogMessage, PlanGenerationResult
from unified_planning.engines import PlanGenerationResultStatus as Outcome

from portfolio.result import Progress, Result, Status, plain

NAME = "portfolio"

_WITHOUT_PLAN = {
    Status.UNSOLVABLE: Outcome.UNSOLVABLE_PROVEN,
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
_CROWDED = (
    "the plan is withheld: two of its independent events are closer than the problem's epsilon"
)


def intermediate(progress: Progress, plan: Any) -> Any:
    metrics = _metrics(progress, "feasible", progress.time)
    return PlanGenerationResult(Outcome.INTERMEDIATE, plan, NAME, metrics)


def final(problem: Any, result: Result, plan: Any = None, narrowed: bool = False) -> Any:
    """With `narrowed`, what the job has proved is only about some of the problem's plans."""
    level, notes = LogLevel.INFO, list(result.notes)
    if result.status in _FAULTS:
        outcome, level, plan = _FAULTS[result.status], LogLevel.ERROR, None
    elif plan is None:
        unproved = narrowed and result.status is Status.UNSOLVABLE
        outcome = Outcome.UNSOLVABLE_INCOMPLETELY if unproved else _WITHOUT_PLAN[result.status]
    elif is_crowded(problem, plan):
        outcome, plan, notes = Outcome.UNSOLVABLE_INCOMPLETELY, None, [*notes, _CROWDED]
    elif result.status is Status.OPTIMAL and not narrowed and _is_best(problem, result, plan):
        outcome = Outcome.SOLVED_OPTIMALLY
    else:
        outcome = Outcome.SOLVED_SATISFICING
    logs = [LogMessage(level, result.message)]
    if result.explanation:
        logs.append(LogMessage(level, result.explanation.text))
    notes += ["a strict limit on a duration was narrowed by epsilon"] * narrowed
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
    return metric.is_minimize_makespan() and (not problem.epsilon or plain(end) == result.duration)


def _metrics(update: Progress | Result, status: str, elapsed: float) -> dict[str, str]:
    names = "makespan", "cost", "duration", "duration_bound"
    metrics = {"status": status, "lower_bound": update.lower_bound}
    metrics |= {name: getattr(update, name) for name in names}
    metrics["engine_internal_time"] = elapsed or None
    return {name: str(value) for name, value in metrics.items() if value is not None}
