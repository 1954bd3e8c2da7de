"""A unified-planning problem as PDDL, and our plans in that library's terms.

The library's own PDDL writer lists every ground fluent, true or not, which can take longer than
the whole time-out. It also fails on conditions that simplify to a constant.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

from unified_planning.model import InstantaneousAction, Problem
from unified_planning.plans import ActionInstance, PartialOrderPlan, SequentialPlan

from portfolio.errors import Unsupported
from portfolio.result import Steps
from portfolio.trusted.read.model import Source


class Translation:
    """Raises `Unsupported` for what classical PDDL cannot say."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self._names: dict[Any, str] = {}
        self._items: dict[str, Any] = {}
        if type(problem) is not Problem:
            raise Unsupported(f"a {type(problem).__name__} is not supported")
        for part in "timed_effects", "timed_goals", "trajectory_constraints", "events", "processes":
            if getattr(problem, part):
                raise Unsupported(f"{part.replace('_', ' ')} are not supported")
        self._costs = [m for m in problem.quality_metrics if m.is_minimize_action_costs()]
        # Costs play no part, but an action cannot run where its cost is undefined. So a number
        # without a default becomes a predicate, which holds where the number has a value.
        self._fluents = [
            fluent
            for fluent in problem.fluents
            if fluent.type.is_bool_type() or fluent not in problem.fluents_defaults
        ]
        title = _word(problem.name or "problem")
        self._types = dict.fromkeys(problem.user_types)
        # The types come last: the problem does not list one that only a quantifier uses.
        body, task = list(self._domain()), list(self._task())
        head = f"(define (domain translated) (:requirements :adl) (:types {self._hierarchy()})"
        self.domain = Source(f"{title}-domain.pddl", "\n".join([head, *body]).encode())
        self.problem = Source(f"{title}.pddl", "\n".join(task).encode())

    def plan(self, steps: Steps, order: Iterable[tuple[int, int]] | None) -> Any:
        """A sequential plan, or with `order` a partial-order one."""
        actions = []
        for name in (name for step in steps for name in step):
            action, *objects = (self._items[word] for word in name[1:-1].split())
            actions.append(ActionInstance(action, objects))
        if order is None:
            return SequentialPlan(actions, self._problem.environment)
        later: dict[Any, list[Any]] = {action: [] for action in actions}
        for first, then in order:
            later[actions[first]].append(actions[then])
        return PartialOrderPlan(later, self._problem.environment)

    def _name(self, item: Any) -> str:
        """The number keeps a name apart from keywords, and from names that differ only in case."""
        if item not in self._names:
            self._names[item] = name = f"{_word(item.name)}-{len(self._names)}"
            self._items[name] = item
        return self._names[item]

    def _typed(self, items: Iterable[Any], mark: str = "?") -> str:
        declared = []
        for item in items:
            if not item.type.is_user_type():
                raise Unsupported(
                    f"{item.name} has the type {item.type}: only objects are supported"
                )
            self._types[item.type] = None
            declared.append(f"{mark}{self._name(item)} - {self._name(item.type)}")
        return " ".join(declared)

    def _hierarchy(self) -> str:
        fathers = {}
        for kind in self._types:
            while kind is not None:
                fathers[self._name(kind)] = self._name(kind.father) if kind.father else "object"
                kind = kind.father
        return " ".join(f"{name} - {father}" for name, father in fathers.items())

    def _domain(self) -> Iterator[str]:
        problem = self._problem
        yield f"(:constants {self._typed(problem.all_objects, '')}) (:predicates"
        yield from (f"({self._name(f)} {self._typed(f.signature)})" for f in self._fluents)
        yield ")"
        for action in problem.actions:
            if type(action) is not InstantaneousAction or action.simulated_effect:
                raise Unsupported(f"{action.name} is not a plain instantaneous action")
            needs = [*map(self._formula, action.preconditions), *self._cost_is_defined(action)]
            yield f"(:action {self._name(action)} :parameters ({self._typed(action.parameters)})"
            yield f":precondition (and {' '.join(needs)})"
            yield f":effect (and {' '.join(map(self._effect, action.effects))}))"
        yield ")"

    def _cost_is_defined(self, action: Any) -> Iterator[str]:
        for metric in self._costs:
            if (cost := metric.get_action_cost(action)) is not None:
                for node in self._problem.environment.free_vars_extractor.get(cost):
                    if node.fluent() in self._fluents:
                        yield self._atom(node)

    def _task(self) -> Iterator[str]:
        problem = self._problem
        yield "(define (problem translated) (:domain translated) (:init"
        listed = set(self._fluents)
        given = {
            self._atom(f): v
            for f, v in problem.explicit_initial_values.items()
            if f.fluent() in listed
        }
        yield from (atom for atom, value in given.items() if not value.is_false())
        for fluent, default in problem.fluents_defaults.items():
            if default.is_true():
                for objects in product(*(problem.objects(x.type) for x in fluent.signature)):
                    atom = f"({' '.join(map(self._name, (fluent, *objects)))})"
                    if atom not in given:
                        yield atom
        yield f") (:goal (and {' '.join(map(self._formula, problem.goals))})))"

    def _effect(self, effect: Any) -> str:
        if not effect.fluent.type.is_bool_type():
            raise Unsupported(f"the effect {effect} changes a fluent that is not Boolean")
        atom, value = self._atom(effect.fluent), effect.value
        if value.is_bool_constant():
            text = atom if value.is_true() else f"(not {atom})"
            if effect.is_conditional():
                text = f"(when {self._formula(effect.condition)} {text})"
        else:
            when, true = self._formula(effect.condition), self._formula(value)
            text = f"(and (when (and {when} {true}) {atom})"
            text += f" (when (and {when} (not {true})) (not {atom})))"
        return f"(forall ({self._typed(effect.forall)}) {text})" if effect.is_forall() else text

    def _formula(self, node: Any) -> str:
        if node.is_bool_constant():
            return "(and)" if node.is_true() else "(not (and))"
        if node.is_fluent_exp():
            return self._atom(node)
        if node.is_equals() and node.arg(0).type.is_user_type():
            return f"(= {self._term(node.arg(0))} {self._term(node.arg(1))})"
        if node.is_exists() or node.is_forall():
            word = "exists" if node.is_exists() else "forall"
            return f"({word} ({self._typed(node.variables())}) {self._formula(node.arg(0))})"
        if node.is_iff():
            left, right = map(self._formula, node.args)
            return f"(and (imply {left} {right}) (imply {right} {left}))"
        words = {"AND": "and", "OR": "or", "NOT": "not", "IMPLIES": "imply"}
        if node.node_type.name in words:
            return f"({words[node.node_type.name]} {' '.join(map(self._formula, node.args))})"
        if (simple := node.simplify()).is_bool_constant():  # a comparison of plain numbers
            return self._formula(simple)
        raise Unsupported(f"the condition {node} is not supported")

    def _atom(self, node: Any) -> str:
        return f"({' '.join([self._name(node.fluent()), *map(self._term, node.args)])})"

    def _term(self, node: Any) -> str:
        if node.is_object_exp():
            return self._name(node.object())
        if node.is_parameter_exp():
            return f"?{self._name(node.parameter())}"
        if node.is_variable_exp():
            return f"?{self._name(node.variable())}"
        raise Unsupported(f"the term {node} is not an object or a variable")


def _word(name: str) -> str:
    word = re.sub(r"[^a-z0-9_-]", "_", name.lower())[:60]
    return word if word[:1].isalpha() else f"x{word}"
