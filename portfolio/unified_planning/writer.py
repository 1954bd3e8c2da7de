"""The names, conditions, numbers and effects of a unified-planning problem as PDDL."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from portfolio.errors import Unsupported
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.decimals import decimal, places

_CONNECTIVES = {"AND": "and", "OR": "or", "NOT": "not", "IMPLIES": "imply"}
_RELATIONS = {"LE": "<=", "LT": "<", "EQUALS": "="}
_OPERATORS = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIV": "/"}
_CHANGES = {"ASSIGN": "assign", "INCREASE": "increase", "DECREASE": "decrease"}
_MOST_PLACES = 15


class Writer:
    def __init__(self, types: Iterable[Any], scales: dict[Any, int]) -> None:
        """`:init` takes only decimals, so a fluent in `scales` holds that multiple of its value."""
        self.types = dict.fromkeys(types)
        self.items: dict[str, Any] = {}  # by their names
        self.scales = scales
        self.mentioned: set[Any] = set()  # fluents
        self._names: dict[Any, str] = {}

    def name(self, item: Any) -> str:
        """The number keeps a name apart from keywords, and from names that differ only in case."""
        if item not in self._names:
            self._names[item] = name = f"{word(item.name)}-{len(self._names)}"
            self.items[name] = item
        return self._names[item]

    def typed(self, items: Iterable[Any], mark: str = "?") -> str:
        declared = []
        for item in items:
            if not item.type.is_user_type():
                raise Unsupported(
                    f"{item.name} has the type {item.type}: only objects are supported"
                )
            self.types[item.type] = None
            declared.append(f"{mark}{self.name(item)} - {self.name(item.type)}")
        return " ".join(declared)

    def formula(self, node: Any) -> str:
        kind = node.node_type.name
        if node.is_bool_constant():
            return "(and)" if node.is_true() else "(not (and))"
        if node.is_fluent_exp():
            return self.atom(node)
        if node.is_equals() and node.arg(0).type.is_user_type():
            return f"(= {self.term(node.arg(0))} {self.term(node.arg(1))})"
        if node.is_exists() or node.is_forall():
            head = "exists" if node.is_exists() else "forall"
            return f"({head} ({self.typed(node.variables())}) {self.formula(node.arg(0))})"
        if node.is_iff():
            left, right = map(self.formula, node.args)
            return f"(and (imply {left} {right}) (imply {right} {left}))"
        if kind in _CONNECTIVES:
            return f"({_CONNECTIVES[kind]} {' '.join(map(self.formula, node.args))})"
        if kind in _RELATIONS:
            return f"({_RELATIONS[kind]} {' '.join(map(self.expression, node.args))})"
        raise Unsupported(f"the condition {node} is not supported")

    def expression(self, node: Any) -> str:
        if node.is_int_constant() or node.is_real_constant():
            return number(node.constant_value())
        if node.is_fluent_exp():
            return self.value(node.fluent(), self.atom(node))
        if symbol := _OPERATORS.get(node.node_type.name):
            return f"({symbol} {' '.join(map(self.expression, node.args))})"
        raise Unsupported(f"the expression {node} is not supported")

    def value(self, fluent: Any, atom: str) -> str:
        return f"(/ {atom} {self.scales[fluent]})" if fluent in self.scales else atom

    def effect(self, effect: Any, unless: Sequence[str] = ()) -> str:
        """A change of a number is left out where one of the conditions in `unless` holds."""
        atom, value, fluent = self.atom(effect.fluent), effect.value, effect.fluent.fluent()
        if is_numeric(fluent) and effect.kind.name in _CHANGES:
            amount = self.expression(value)
            amount = f"(* {amount} {self.scales[fluent]})" if fluent in self.scales else amount
            text = self.when(effect, f"({_CHANGES[effect.kind.name]} {atom} {amount})", unless)
        elif not fluent.type.is_bool_type():
            raise Unsupported(f"the effect {effect} is not supported")
        elif value.is_bool_constant():
            text = self.when(effect, atom if value.is_true() else f"(not {atom})")
        else:
            when, true = self.formula(effect.condition), self.formula(value)
            text = f"(and (when (and {when} {true}) {atom})"
            text += f" (when (and {when} (not {true})) (not {atom})))"
        return self.for_all(effect.forall, text)

    def for_all(self, variables: Iterable[Any], text: str) -> str:
        declared = self.typed(variables)
        return f"(forall ({declared}) {text})" if declared else text

    def in_range(self, fluent: Any, atom: str) -> str:
        """The condition that a fluent is within the bounds of its type."""
        bounds = (">=", fluent.type.lower_bound), ("<=", fluent.type.upper_bound)
        value = self.value(fluent, atom)
        tests = [f"({test} {value} {number(bound)})" for test, bound in bounds if bound is not None]
        return f"(and {' '.join(tests)})"

    def atom(self, node: Any) -> str:
        self.mentioned.add(node.fluent())
        return f"({' '.join([self.name(node.fluent()), *map(self.term, node.args)])})"

    def when(self, effect: Any, text: str, unless: Sequence[str] = ()) -> str:
        needs = [f"(not {condition})" for condition in unless]
        if effect.is_conditional():
            needs.append(self.formula(effect.condition))
        return f"(when (and {' '.join(needs)}) {text})" if needs else text

    def term(self, node: Any) -> str:
        if node.is_object_exp():
            return self.name(node.object())
        if node.is_parameter_exp():
            return f"?{self.name(node.parameter())}"
        if node.is_variable_exp():
            return f"?{self.name(node.variable())}"
        raise Unsupported(f"the term {node} is not an object or a variable")


def is_numeric(fluent: Any) -> bool:
    return bool(fluent.type.is_int_type() or fluent.type.is_real_type())


def is_bounded(fluent: Any) -> bool:
    return is_numeric(fluent) and (fluent.type.lower_bound, fluent.type.upper_bound) != (None, None)


def is_short(value: Number) -> bool:
    """Whether it is a decimal of a sensible length."""
    count = places(value)
    return count is not None and count <= _MOST_PLACES


def number(value: Number) -> str:
    return decimal(value) if is_short(value) else f"(/ {value.numerator} {value.denominator})"


def word(name: str) -> str:
    text = re.sub(r"[^a-z0-9_-]", "_", name.lower())[:60]
    return text if text[:1].isalpha() else f"x{text}"
