"""A unified-planning problem as PDDL, and our plans in that library's terms.

The library's own PDDL writer lists every ground fluent, true or not, which can take longer than
the whole time-out. It also fails on conditions that simplify to a constant.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import lcm
from typing import Any

from unified_planning.engines import SequentialPlanValidator
from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.exceptions import UPException
from unified_planning.model import Problem
from unified_planning.plans import (
    ActionInstance,
    PartialOrderPlan,
    SequentialPlan,
    TimeTriggeredPlan,
)

from portfolio.errors import Unsupported
from portfolio.result import Progress, Result
from portfolio.timed.arrange import unrounded
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.plans.plan_file import parse_entries
from portfolio.trusted.plans.timed_plan import NO_SELF_OVERLAP, overlaps_itself
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from portfolio.unified_planning.actions import Actions
from portfolio.unified_planning.events import Omitted
from portfolio.unified_planning.writer import Writer, is_numeric, is_short, word

_LACKS = "timed_goals", "trajectory_constraints", "events", "processes", "discrete_time"


class Translation:
    """Raises `Unsupported` for what PDDL 2.2 cannot say. `Actions` describes the options."""

    def __init__(
        self, problem: Any, epsilon: Number, cautious: bool = False, omitted: Omitted = frozenset()
    ) -> None:
        self._problem, self.epsilon, self._cautious = problem, epsilon, cautious
        if type(problem) is not Problem:
            raise Unsupported(f"a {type(problem).__name__} is not supported")
        for part in _LACKS:
            if getattr(problem, part):
                raise Unsupported(f"a problem with {part.replace('_', ' ')} is not supported")
        self._writer = Writer(problem.user_types, _scales(problem))
        self._actions = Actions(problem, self._writer, epsilon, cautious, omitted)
        self.timed = self._actions.timed
        title = word(problem.name or "problem")
        # The types come last: the problem does not list one that only a quantifier uses.
        body, task = list(self._domain()), list(self._task())
        head = f"(define (domain translated) (:requirements :adl) (:types {self._hierarchy()})"
        self.domain = Source(f"{title}-domain.pddl", "\n".join([head, *body]).encode())
        self.problem = Source(f"{title}.pddl", "\n".join(task).encode())

    def doubts(self, result: Result) -> list[str]:
        """Why what the job has proved may not hold for all the plans that the library accepts.
        simultaneity.py has one more cause."""
        allowed = set() if self._problem.self_overlapping else {NO_SELF_OVERLAP}
        assumed = [f"the proof assumes {name}" for name in result.assumes if name not in allowed]
        return [*self._actions.narrowed, *assumed]

    def without(self, conditions: Omitted) -> "Translation":
        return Translation(self._problem, self.epsilon, self._cautious, conditions)

    def rejects(self, update: Progress | Result) -> bool:
        """Whether the update has a plan of the PDDL that is none for the library."""
        entries = parse_entries(Source("plan", (update.timed_plan or "").encode()))
        if not self._problem.self_overlapping and overlaps_itself(entries):
            return True
        if not self._actions.widened or (plan := self.plan(update)) is None:
            return False
        timed = update.timed_plan is not None
        validator = TimeTriggeredPlanValidator() if timed else SequentialPlanValidator()
        validator.skip_checks = True
        try:
            return not validator.validate(self._problem, plan).status
        except (UPException, ZeroDivisionError):
            # It has met a missing value. If cautious, that is one which the plan only assigns.
            return not self._cautious

    def plan(self, update: Progress | Result, partial_order: bool = False) -> Any:
        """The update's plan in the library's terms, or None if it has none."""
        if update.timed_plan is not None:
            return self._timed_plan(update.timed_plan)
        if update.steps is None:
            return None
        actions = [self._instance(name) for step in update.steps for name in step]
        if not partial_order:
            return SequentialPlan(actions, self._problem.environment)
        later: dict[Any, list[Any]] = {action: [] for action in actions}
        for first, then in update.order:
            later[actions[first]].append(actions[then])
        return PartialOrderPlan(later, self._problem.environment)

    def _timed_plan(self, text: str) -> Any:
        """The library wants exact durations, where a plan file has rounded any such as 1/3."""
        entries = list(parse_entries(Source("plan", text.encode())))
        if b"(/ " in self.domain.data:
            entries = unrounded(read_model(self.domain, self.problem), entries, self.epsilon)
        actions = [
            (
                Fraction(start),
                self._instance(name),
                None if duration is None else Fraction(duration),
            )
            for start, name, duration in entries
        ]
        return TimeTriggeredPlan(actions, self._problem.environment)

    def _instance(self, name: str) -> Any:
        action, *objects = (self._writer.items[part] for part in name[1:-1].split())
        return ActionInstance(action, objects)

    def _hierarchy(self) -> str:
        fathers, name = {}, self._writer.name
        for kind in self._writer.types:
            while kind is not None:
                fathers[name(kind)] = name(kind.father) if kind.father else "object"
                kind = kind.father
        return " ".join(f"{kind} - {father}" for kind, father in fathers.items())

    def _domain(self) -> Iterator[str]:
        problem, writer, actions = self._problem, self._writer, self._actions
        predicates: list[str] = []
        functions: list[str] = []
        for fluent in problem.fluents:
            if not (is_numeric(fluent) or fluent.type.is_bool_type()):
                raise Unsupported(f"{fluent.name} is neither Boolean nor a number")
            declarations = functions if is_numeric(fluent) else predicates
            declarations.append(f"({writer.name(fluent)} {writer.typed(fluent.signature)})")
        yield f"(:constants {writer.typed(problem.all_objects, '')})"
        schemas = [actions.write(action) for action in problem.actions]
        predicates += [actions.lock(x, [writer.typed(x.signature)]) for x in actions.locked]
        functions += [actions.copies(x, [writer.typed(x.parameters)]) for x in actions.counted]
        yield f"(:predicates {' '.join(predicates)}) (:functions {' '.join(functions)})"
        yield from schemas
        yield ")"

    def _task(self) -> Iterator[str]:
        goals = [*map(self._actions.condition, self._problem.goals), *self._ranges()]
        metric = self._metric()
        yield "(define (problem translated) (:domain translated) (:init"
        yield from self._timed_effects()
        yield from self._initial_state()
        for action in self._actions.counted:
            for names in self._arguments(action.parameters):
                yield f"(= {self._actions.copies(action, names)} 0)"
        yield f") (:goal (and {' '.join(goals)})) {metric})"

    def _arguments(self, parameters: Any) -> Iterator[tuple[str, ...]]:
        objects = (self._problem.objects(parameter.type) for parameter in parameters)
        return product(*([self._writer.name(item) for item in items] for items in objects))

    def _initial_state(self) -> Iterator[str]:
        """Of the fluents that anything has mentioned."""
        problem, writer = self._problem, self._writer
        given = {
            writer.atom(node): (node.fluent(), value)
            for node, value in problem.explicit_initial_values.items()
            if node.fluent() in writer.mentioned
        }
        for fluent, default in problem.fluents_defaults.items():
            if fluent in writer.mentioned and not default.is_false():
                for names in self._arguments(fluent.signature):
                    atom = f"({' '.join([writer.name(fluent), *names])})"
                    given.setdefault(atom, (fluent, default))
        for atom, (fluent, value) in given.items():
            if not value.is_false():
                yield self._fact(fluent, atom, value)

    def _timed_effects(self) -> Iterator[str]:
        for timing, effects in self._problem.timed_effects.items():
            if not (timing.is_from_start() and is_short(timing.delay)):
                raise Unsupported(
                    f"the time {timing} of an effect is not a decimal after the start"
                )
            facts: dict[Any, str] = {}
            # Of two values for one Boolean, true wins.
            for effect in sorted(effects, key=lambda effect: effect.value.is_true()):
                plain = effect.is_assignment() and effect.value.is_constant()
                if not plain or effect.is_conditional() or effect.is_forall():
                    raise Unsupported(f"the timed effect {effect} does more than assign a constant")
                node = effect.fluent
                if node.fluent() in self._actions.bounded:
                    raise Unsupported(f"both actions and timed effects change the bounded {node}")
                # The validator rejects every plan if a number is set twice.
                self._actions.widened |= node in facts and is_numeric(node.fluent())
                facts[node] = self._fact(node.fluent(), self._writer.atom(node), effect.value)
            for node, fact in facts.items():
                yield f"(at {decimal(timing.delay)} {fact})"
                if node.fluent() in self._actions.locked:
                    lock = self._actions.lock(node.fluent(), map(self._writer.term, node.args))
                    yield f"(at {decimal(timing.delay)} {lock})"

    def _fact(self, fluent: Any, atom: str, value: Any) -> str:
        if value.is_bool_constant():
            return atom if value.is_true() else f"(not {atom})"
        return f"(= {atom} {decimal(value.constant_value() * self._writer.scales.get(fluent, 1))})"

    def _ranges(self) -> Iterator[str]:
        writer = self._writer
        for fluent in self._actions.bounded:
            if self._actions.values.is_partial(fluent):
                raise Unsupported(f"{fluent.name} is bounded, and lacks an initial value")
            terms = [writer.name(fluent), *(f"?{writer.name(x)}" for x in fluent.signature)]
            yield writer.for_all(fluent.signature, writer.in_range(fluent, f"({' '.join(terms)})"))

    def _metric(self) -> str:
        """Only a problem's sole metric is its cost."""
        if len(self._problem.quality_metrics) != 1:
            return ""
        (metric,) = self._problem.quality_metrics
        if metric.is_minimize_action_costs():
            return "(:metric minimize (total-cost))"
        if metric.is_minimize_makespan():
            return "(:metric minimize (total-time))"
        if metric.is_minimize_expression_on_final_state():
            return f"(:metric minimize {self._writer.expression(metric.expression)})"
        if metric.is_maximize_expression_on_final_state():
            return f"(:metric maximize {self._writer.expression(metric.expression)})"
        return ""


def _scales(problem: Any) -> dict[Any, int]:
    """For each fluent that is given a value such as 1/3, the factor that makes decimals of all."""
    given = [(node.fluent(), value) for node, value in problem.explicit_initial_values.items()]
    given += problem.fluents_defaults.items()
    given += [(x.fluent.fluent(), x.value) for each in problem.timed_effects.values() for x in each]
    scales: dict[Any, int] = {}
    for fluent, value in given:
        if value.is_real_constant() and not is_short(value.constant_value()):
            scales[fluent] = lcm(scales.get(fluent, 1), value.constant_value().denominator)
    return scales
