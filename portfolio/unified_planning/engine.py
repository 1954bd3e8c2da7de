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
from portfolio.display import escape, text_down, text_up
from portfolio.errors import Unsupported, UsageError
from portfolio.options import Options
from portfolio.result import Progress, Result, Status, has_plan, salvaged, standing
from portfolio.trusted.numbers import exact
from portfolio.unified_planning.outcomes import NAME, claim, final, intermediate, is_crowded
from portfolio.unified_planning.running import follow
from portfolio.unified_planning.simultaneity import conditions_at_risk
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
    "SELF_OVERLAPPING",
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
#: The job that confirms a proof may take this many times as long as the first, or these seconds.
_CONFIRMING_FACTOR, _CONFIRMING_SECONDS = 2, 5.0
_SIMULTANEOUS = "an event may read a fluent at the very time that another changes it"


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
        deadline = time.monotonic()
        deadline += math.inf if timeout is None else accept.seconds("timeout", timeout)
        epsilon = exact(float(getattr(problem, "epsilon", None) or self._options.epsilon))
        best: tuple[Translation, Progress] | None = None  # with a plan that the library accepts
        # Most problems need no caution. A plan that the library would reject shows that one does.
        for cautious in False, True:
            try:
                translation = Translation(problem, epsilon, cautious)
            except Unsupported as error:
                yield final(problem, Result(status=Status.UNSUPPORTED, message=str(error)))
                return
            with closing(self._updates(translation, deadline, stream)) as updates:
                for update in updates:
                    if isinstance(update, Result):
                        break
                    if translation.rejects(update):
                        if not cautious:
                            break
                    elif best is None or _length(update) < _length(best[1]) or not cautious:
                        best = translation, update
                        plan = translation.plan(update, self._partial_order) if anytime else None
                        if plan is not None and not is_crowded(problem, plan):
                            yield intermediate(update, plan)
            if not (rejected := translation.rejects(update)):
                break
        assert isinstance(update, Result)
        if cautious and best and (rejected or _length(best[1]) < _length(update)):
            translation, rejected = best[0], False
            update = salvaged(best[1], Status.FEASIBLE, "the best plan that the library accepts")
        plan = translation.plan(update, self._partial_order)
        doubts = translation.doubts(update)
        at_stake = claim(problem, update, plan) and not doubts and not rejected
        if at_stake and not self._covers_simultaneity(problem, translation, update, deadline):
            doubts = [_SIMULTANEOUS]
        yield final(problem, update, plan, doubts, rejected)

    def _covers_simultaneity(
        self, problem: Any, translation: Translation, result: Result, deadline: float
    ) -> bool:
        """Whether the job's proof also holds for plans with events at one time that PDDL keeps
        apart. Where that is in doubt, a second job tries to prove as much for a relaxation."""
        if not translation.timed or result.duration == 0:
            return True
        # The bound of `relaxed` does not rest on keeping events apart, but a missed deadline may.
        may_be_late = result.status is Status.UNSOLVABLE and problem.timed_effects
        if result.proved_by == "relaxed" and not may_be_late:
            return True
        omitted = conditions_at_risk(problem)
        if not omitted:
            return omitted is not None
        relaxation = translation.without(omitted)
        seconds = max(_CONFIRMING_SECONDS, _CONFIRMING_FACTOR * result.wall_time)
        deadline = min(deadline, time.monotonic() + seconds)
        *_, second = self._updates(relaxation, deadline, None, explain=False)
        assert isinstance(second, Result)
        same = (second.status, second.duration) == (result.status, result.duration)
        return same and not relaxation.doubts(second)

    def _updates(
        self, translation: Translation, deadline: float, stream: IO[str] | None, **changes: Any
    ) -> Generator[Progress | Result, None, None]:
        """Run a job. It yields the progress that brings a better plan, and last the result."""
        options = dataclasses.replace(self._options, epsilon=float(translation.epsilon), **changes)
        if deadline != math.inf:
            left = min(deadline - time.monotonic(), options.time_limit or math.inf)
            if left <= 0:
                yield Result(status=Status.TIMEOUT, message="ran out of time before starting")
                return
            options = dataclasses.replace(options, time_limit=left)
        request = Request(translation.domain, translation.problem, options, False)
        known: tuple[float, float | None] = 0, None
        cost = None
        with closing(follow(request, self._connection)) as updates:
            for update in updates:
                if isinstance(update, Result):
                    _report(f"{update.status}: {update.message}", stream)
                    yield update
                    return
                bounds = standing(update)
                if bounds != known:
                    _report(_line(update), stream)
                if has_plan(update) and (bounds[1], update.cost) != (known[1], cost):
                    yield update
                known, cost = bounds, update.cost


def _length(update: Progress | Result) -> float:
    """Of its plan, in steps or in time."""
    length = standing(update)[1]
    return math.inf if length is None else length


def _report(line: str, stream: IO[str] | None) -> None:
    if stream:
        print(escape(line), file=stream, flush=True)


def _line(progress: Progress) -> str:
    bound, length = standing(progress)
    measure = "makespan" if progress.duration is None else "duration"
    best = "no plan yet" if length is None else f"{measure} {text_up(length)}"
    return f"{progress.time:.2f} s: lower bound {text_down(bound)}, {best}"


def _ignore(arguments: dict[str, Any]) -> None:
    for name, value in arguments.items():
        if value is not None:
            warnings.warn(f"portfolio does not use `{name}`", stacklevel=4)
