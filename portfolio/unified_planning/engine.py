"""The engine: what it declares, and how it runs a job."""

import dataclasses
import math
import time
import warnings
from collections.abc import Generator
from contextlib import closing
from typing import IO, Any

from unified_planning.engines import Engine
from unified_planning.engines.mixins import AnytimePlannerMixin, OneshotPlannerMixin
from unified_planning.engines.mixins.oneshot_planner import OptimalityGuarantee
from unified_planning.model import ProblemKind

from portfolio import accept, config
from portfolio.coordinator.job import Request
from portfolio.errors import Unsupported, UsageError
from portfolio.options import Options
from portfolio.result import Progress, Result, Status, brief, has_plan, standing
from portfolio.trusted.numbers import exact
from portfolio.unified_planning.outcomes import NAME, final, intermediate, is_crowded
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
    # Numbers
    "SIMPLE_NUMERIC_PLANNING",
    "GENERAL_NUMERIC_PLANNING",
    "INT_FLUENTS",
    "REAL_FLUENTS",
    "BOUNDED_TYPES",
    "INCREASE_EFFECTS",
    "DECREASE_EFFECTS",
    "STATIC_FLUENTS_IN_NUMERIC_ASSIGNMENTS",
    "FLUENTS_IN_NUMERIC_ASSIGNMENTS",
    "UNDEFINED_INITIAL_NUMERIC",
    # Time
    "CONTINUOUS_TIME",
    "TIMED_EFFECTS",
    "DURATION_INEQUALITIES",
    "STATIC_FLUENTS_IN_DURATIONS",
    "FLUENTS_IN_DURATIONS",
    "INT_TYPE_DURATIONS",
    "REAL_TYPE_DURATIONS",
    "MAKESPAN",
    # Costs, which at most break ties among the shortest plans
    "FINAL_VALUE",
    "ACTIONS_COST",
    "STATIC_FLUENTS_IN_ACTIONS_COST",
    "FLUENTS_IN_ACTIONS_COST",
    "INT_NUMBERS_IN_ACTIONS_COST",
    "REAL_NUMBERS_IN_ACTIONS_COST",
)
_KIND_VERSION = 2  # the meaning of those names


class PortfolioEngine(Engine, OneshotPlannerMixin, AnytimePlannerMixin):  # type: ignore[misc]
    """Finds the shortest plan, in parallel steps or in time, here or on the daemon at `server`.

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
        return NAME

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
        options = self._options
        if epsilon := getattr(problem, "epsilon", None):
            options = dataclasses.replace(options, epsilon=float(epsilon))
        try:
            translation = Translation(problem, exact(options.epsilon))
        except Unsupported as error:
            yield final(problem, Result(status=Status.UNSUPPORTED, message=str(error)))
            return
        if timeout is not None and timeout != math.inf:
            left = min(timeout - (time.monotonic() - start), options.time_limit or math.inf)
            if left <= 0:
                late = Result(status=Status.TIMEOUT, message="ran out of time before starting")
                yield final(problem, late)
                return
            options = dataclasses.replace(options, time_limit=left)
        request = Request(translation.domain, translation.problem, options, False)
        known: tuple[float, float | None] = 0, None
        cost = None
        with closing(follow(request, self._connection)) as updates:
            for update in updates:
                if isinstance(update, Result):
                    if stream:
                        print(f"{update.status}: {update.message}", file=stream, flush=True)
                    plan = self._plan(translation, update)
                    yield final(problem, update, plan, translation.narrowed)
                    return
                bounds = standing(update)
                if stream and bounds != known:
                    print(_line(update), file=stream, flush=True)
                better = has_plan(update) and (bounds[1], update.cost) != (known[1], cost)
                plan = self._plan(translation, update) if anytime and better else None
                if plan is not None and not is_crowded(problem, plan):
                    yield intermediate(update, plan)
                known, cost = bounds, update.cost

    def _plan(self, translation: Translation, update: Progress | Result) -> Any:
        if update.timed_plan is not None:
            return translation.timed_plan(update.timed_plan)
        if update.steps is None:
            return None
        return translation.plan(update.steps, update.order if self._partial_order else None)


def _line(progress: Progress) -> str:
    bound, length = standing(progress)
    measure = "makespan" if progress.duration is None else "duration"
    best = "no plan yet" if length is None else f"{measure} {brief(length)}"
    return f"{progress.time:.2f} s: lower bound {brief(bound)}, {best}"


def _ignore(arguments: dict[str, Any]) -> None:
    for name, value in arguments.items():
        if value is not None:
            warnings.warn(f"portfolio does not use `{name}`", stacklevel=4)
