"""A unified-planning problem as PDDL, and our plans in that library's terms.

The library's own PDDL writer lists every ground fluent, true or not, which can take longer than
the whole time-out. It also fails on conditions that simplify to a constant.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import product
from math import lcm, prod
from typing import Any

from unified_planning.model import Problem
from unified_planning.plans import (
    ActionInstance,
    PartialOrderPlan,
    SequentialPlan,
    TimeTriggeredPlan,
)

from portfolio.errors import Unsupported
from portfolio.result import Steps
from portfolio.timed.arrange import unrounded
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.plans.plan_file import parse_entries
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from portfolio.unified_planning.actions import Actions
from portfolio.unified_planning.writer import Writer, is_numeric, is_short, word

_LACKS = (
    *("timed_goals", "trajectory_constraints", "events", "processes"),
    *("discrete_time", "self_overlapping"),
)


class Translation:
    """Raises `Unsupported` for what PDDL 2.2 cannot say."""

    def __init__(self, problem: Any, epsilon: Number) -> None:
        self._problem, self._epsilon = problem, epsilon
        if type(problem) is not Problem:
            raise Unsupported(f"a {type(problem).__name__} is not supported")
        for part in _LACKS:
            if getattr(problem, part):
                raise Unsupported(f"a problem with {part.replace('_', ' ')} is not supported")
        self._writer = Writer(problem.user_types, _scales(problem))
        costs = [metric for metric in problem.quality_metrics if metric.is_minimize_action_costs()]
        self._actions = Actions(self._writer, costs, epsilon)
        title = word(problem.name or "problem")
        # The types come last: the problem does not list one that only a quantifier uses.
        body, task = list(self._domain()), list(self._task())
        head = f"(define (domain translated) (:requirements :adl) (:types {self._hierarchy()})"
        self.domain = Source(f"{title}-domain.pddl", "\n".join([head, *body]).encode())
        self.problem = Source(f"{title}.pddl", "\n".join(task).encode())

    @property
    def narrowed(self) -> bool:
        """Whether the problem may have plans that the translation has not."""
        return self._actions.narrowed

    def plan(self, steps: Steps, order: Iterable[tuple[int, int]] | None) -> Any:
        """A sequential plan, or with `order` a partial-order one."""
        actions = [self._instance(name) for step in steps for name in step]
        if order is None:
            return SequentialPlan(actions, self._problem.environment)
        later: dict[Any, list[Any]] = {action: [] for action in actions}
        for first, then in order:
            later[actions[first]].append(actions[then])
        return PartialOrderPlan(later, self._problem.environment)

    def timed_plan(self, text: str) -> Any:
        """The library wants exact durations, where a plan file has rounded any such as 1/3."""
        entries = list(parse_entries(Source("plan", text.encode())))
        if b"(/ " in self.domain.data:
            entries = unrounded(read_model(self.domain, self.problem), entries, self._epsilon)
        actions = [
            (Fraction(start), self._instance(name), duration and Fraction(duration))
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
        problem, writer = self._problem, self._writer
        predicates, functions = [], []
        for fluent in problem.fluents:
            declared = f"({writer.name(fluent)} {writer.typed(fluent.signature)})"
            if not (is_numeric(fluent) or fluent.type.is_bool_type()):
                raise Unsupported(f"{fluent.name} is neither Boolean nor a number")
            functions += [declared] * is_numeric(fluent)
            predicates += [declared] * (not is_numeric(fluent))
        yield f"(:constants {writer.typed(problem.all_objects, '')})"
        yield f"(:predicates {' '.join(predicates)}) (:functions {' '.join(functions)})"
        yield from map(self._actions.write, problem.actions)
        yield ")"

    def _task(self) -> Iterator[str]:
        goals = [*map(self._writer.formula, self._problem.goals), *self._ranges()]
        metric = self._metric()
        yield "(define (problem translated) (:domain translated) (:init"
        yield from self._timed_effects()
        yield from self._initial_state()
        yield f") (:goal (and {' '.join(goals)})) {metric})"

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
                for objects in product(*(problem.objects(x.type) for x in fluent.signature)):
                    atom = f"({' '.join(map(writer.name, (fluent, *objects)))})"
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
            for effect in effects:
                plain = effect.is_assignment() and effect.value.is_constant()
                if not plain or effect.is_conditional() or effect.is_forall():
                    raise Unsupported(f"the timed effect {effect} does more than assign a constant")
                node = effect.fluent
                if node.fluent() in self._actions.bounded:
                    raise Unsupported(f"both actions and timed effects change the bounded {node}")
                fact = self._fact(node.fluent(), self._writer.atom(node), effect.value)
                yield f"(at {decimal(timing.delay)} {fact})"

    def _fact(self, fluent: Any, atom: str, value: Any) -> str:
        if value.is_bool_constant():
            return atom if value.is_true() else f"(not {atom})"
        return f"(= {atom} {decimal(value.constant_value() * self._writer.scales.get(fluent, 1))})"

    def _ranges(self) -> Iterator[str]:
        problem, writer = self._problem, self._writer
        for fluent in self._actions.bounded:
            if fluent not in problem.fluents_defaults:
                given = sum(node.fluent() == fluent for node in problem.explicit_initial_values)
                if given < prod(len(list(problem.objects(x.type))) for x in fluent.signature):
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
