"""The engine: what it declares, and how a job's status reads in unified-planning."""

import dataclasses
import math
import time
import warnings
from collections.abc import Generator
from contextlib import closing
from typing import IO, Any

from unified_planning.engines import Engine, LogLevel, LogMessage, PlanGenerationResult
from unified_planning.engines import PlanGenerationResultStatus as Outcome
from unified_planning.engines.mixins import AnytimePlannerMixin, OneshotPlannerMixin
from unified_planning.engines.mixins.oneshot_planner import OptimalityGuarantee
from unified_planning.model import ProblemKind

from portfolio import accept, config
from portfolio.coordinator.job import Request
from portfolio.errors import Unsupported, UsageError
from portfolio.options import Options
from portfolio.result import Progress, Result, Status
from portfolio.unified_planning.running import follow
from portfolio.unified_planning.translation import Translation

_FEATURES = (
    "ACTION_BASED",
    "FLAT_TYPING",
    "HIERARCHICAL_TYPING",
    "NEGATIVE_CONDITIONS",
    "DISJUNCTIVE_CONDITIONS",
    "EQUALITIES",
    "EXISTENTIAL_CONDITIONS",
    "UNIVERSAL_CONDITIONS",
    "CONDITIONAL_EFFECTS",
    "FORALL_EFFECTS",
    "STATIC_FLUENTS_IN_BOOLEAN_ASSIGNMENTS",
    "FLUENTS_IN_BOOLEAN_ASSIGNMENTS",
    "PLAN_LENGTH",
    # Costs are accepted, as by any satisficing engine, and play no part.
    "ACTIONS_COST",
    "STATIC_FLUENTS_IN_ACTIONS_COST",
    "INT_NUMBERS_IN_ACTIONS_COST",
    "REAL_NUMBERS_IN_ACTIONS_COST",
    "UNDEFINED_INITIAL_NUMERIC",
)
_KIND_VERSION = 2  # the meaning of those names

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


class PortfolioEngine(Engine, OneshotPlannerMixin, AnytimePlannerMixin):  # type: ignore[misc]
    """Finds the plan with the fewest parallel steps, here or on the daemon at `server`.

    `token`, `ca`, `cert` and `key` are those of `portfolio.Client`, and `options` are the fields
    of `portfolio.Options`.
    """

    def __init__(
        self,
        *,
        partial_order: bool = False,
        server: str | None = None,
        token: str | None = None,
        ca: str | None = None,
        cert: str | None = None,
        key: str | None = None,
        **options: Any,
    ) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        AnytimePlannerMixin.__init__(self)
        if unknown := sorted(options.keys() - Options.__dataclass_fields__.keys()):
            raise UsageError(f"unknown engine parameter {unknown[0]!r}")
        self._options = Options(**options)
        self._partial_order = accept.flag("partial_order", partial_order)
        self._connection = None
        if server is not None:
            self._connection = {
                "address": server,
                "token": token,
                "ca": ca,
                "cert": cert,
                "key": key,
            }
        elif token or ca or cert or key:
            raise UsageError("token, ca, cert and key are for a daemon: give `server` too")
        else:
            config.resolve(self._options)

    @property
    def name(self) -> str:
        return "portfolio"

    @staticmethod
    def supported_kind() -> Any:
        return ProblemKind(_FEATURES, version=_KIND_VERSION)

    @staticmethod
    def supports(problem_kind: Any) -> bool:
        return bool(problem_kind <= PortfolioEngine.supported_kind())

    @staticmethod
    def satisfies(optimality_guarantee: Any) -> bool:
        """Fewest steps is not least cost."""
        return bool(optimality_guarantee == OptimalityGuarantee.SATISFICING)

    def _solve(
        self,
        problem: Any,
        heuristic: Any = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
    ) -> Any:
        return self._solve_with_params(problem, timeout, output_stream, heuristic=heuristic)

    def _solve_with_params(
        self,
        problem: Any,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
        **others: Any,
    ) -> Any:
        _ignore(others)
        [result] = self._results(problem, timeout, output_stream, anytime=False)
        return result

    def _get_solutions(
        self,
        problem: Any,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
        **others: Any,
    ) -> Generator[Any, None, None]:
        _ignore(others)
        return self._results(problem, timeout, output_stream, anytime=True)

    _get_solutions_with_params = _get_solutions

    def _results(
        self, problem: Any, timeout: float | None, stream: IO[str] | None, anytime: bool
    ) -> Generator[Any, None, None]:
        start = time.monotonic()
        timeout = None if timeout is None else accept.seconds("timeout", timeout)
        try:
            translation = Translation(problem)
        except Unsupported as error:
            yield self._final(problem, Result(status=Status.UNSUPPORTED, message=str(error)), None)
            return
        options = self._options
        if timeout is not None and timeout != math.inf:
            left = min(timeout - (time.monotonic() - start), options.time_limit or math.inf)
            if left <= 0:
                late = Result(status=Status.TIMEOUT, message="ran out of time before starting")
                yield self._final(problem, late, None)
                return
            options = dataclasses.replace(options, time_limit=left)
        request = Request(translation.domain, translation.problem, options, False)
        known: tuple[int, int | None] = 0, None
        with closing(follow(request, self._connection)) as updates:
            for update in updates:
                if isinstance(update, Result):
                    if stream:
                        print(f"{update.status}: {update.message}", file=stream, flush=True)
                    yield self._final(problem, update, self._plan(translation, update))
                    return
                bounds = update.lower_bound, update.makespan
                if stream and bounds != known:
                    best = "no plan yet" if bounds[1] is None else f"makespan {bounds[1]}"
                    print(
                        f"{update.time:.2f} s: lower bound {bounds[0]}, {best}",
                        file=stream,
                        flush=True,
                    )
                if anytime and update.steps is not None and update.makespan != known[1]:
                    metrics = _metrics(update, "feasible", update.time)
                    plan = self._plan(translation, update)
                    yield PlanGenerationResult(Outcome.INTERMEDIATE, plan, self.name, metrics)
                known = bounds

    def _plan(self, translation: Translation, update: Progress | Result) -> Any:
        if update.steps is None:
            return None
        return translation.plan(update.steps, update.order if self._partial_order else None)

    def _final(self, problem: Any, result: Result, plan: Any) -> Any:
        level = LogLevel.INFO
        if result.status in _FAULTS:
            outcome, level, plan = _FAULTS[result.status], LogLevel.ERROR, None
        elif plan is None:
            outcome = _WITHOUT_PLAN[result.status]
        elif (
            result.status is Status.OPTIMAL
            and self._options.semantics == "sequential"
            and [m.is_minimize_sequential_plan_length() for m in problem.quality_metrics] == [True]
        ):
            outcome = Outcome.SOLVED_OPTIMALLY  # only here are steps what the problem counts
        else:
            outcome = Outcome.SOLVED_SATISFICING
        logs = [LogMessage(level, result.message)]
        if result.explanation:
            logs.append(LogMessage(level, result.explanation.text))
        logs += [LogMessage(LogLevel.WARNING, note) for note in result.notes]
        metrics = _metrics(result, result.status.value, result.wall_time)
        return PlanGenerationResult(outcome, plan, self.name, metrics, logs)


def _metrics(update: Progress | Result, status: str, elapsed: float) -> dict[str, str]:
    metrics = {"status": status, "lower_bound": str(update.lower_bound)}
    if update.makespan is not None:
        metrics["makespan"] = str(update.makespan)
    if elapsed:
        metrics["engine_internal_time"] = str(elapsed)
    return metrics


def _ignore(arguments: dict[str, Any]) -> None:
    for name, value in arguments.items():
        if value is not None:
            warnings.warn(f"portfolio does not use `{name}`", stacklevel=4)
