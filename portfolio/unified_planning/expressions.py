"""Questions about the form of unified-planning's expressions, and about their values."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import prod
from typing import Any


def conjuncts(conditions: Iterable[Any]) -> Iterator[Any]:
    for condition in conditions:
        if condition.is_and():
            yield from conjuncts(condition.args)
        else:
            yield condition


def literal(node: Any) -> tuple[Any, bool]:
    """The condition without its outer negations, and the value that this must have."""
    positive = True
    while node.is_not():
        node, positive = node.arg(0), not positive
    return node, positive


def parts(node: Any) -> Iterator[Any]:
    """The expression and all those within it."""
    yield node
    for argument in node.args:
        yield from parts(argument)


def is_comparison(node: Any) -> bool:
    if node.is_equals():
        return not node.arg(0).type.is_user_type()
    return bool(node.is_le() or node.is_lt())


def repeats_target(effect: Any) -> bool:
    """Whether several cases of the effect's `forall` can change one ground fluent."""
    named = {term.variable() for term in effect.fluent.args if term.is_variable_exp()}
    return not named.issuperset(effect.forall)


class Values:
    """What a problem's initial state tells about expressions in every state."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self.static = problem.get_static_fluents()
        self._given: dict[Any, list[Any]] = defaultdict(list)
        for node, value in problem.explicit_initial_values.items():
            self._given[node.fluent()].append(value)

    def is_partial(self, fluent: Any) -> bool:
        """Whether it lacks an initial value for some arguments."""
        return fluent not in self._problem.fluents_defaults and not self._is_listed(fluent)

    def may_lack_value(self, expression: Any) -> bool:
        return any(
            (node.is_fluent_exp() and self.is_partial(node.fluent()))
            or (node.is_div() and not self.is_positive(node.arg(1)))
            for node in parts(expression)
        )

    def is_positive(self, node: Any) -> bool:
        """Whether it is sure to be above 0, if it has a value."""
        if node.is_constant():
            return bool(node.constant_value() > 0)
        if node.is_fluent_exp():
            fluent, defaults = node.fluent(), self._problem.fluents_defaults
            values = self._given[fluent]
            if fluent in defaults and not self._is_listed(fluent):
                values = [*values, defaults[fluent]]
            return fluent in self.static and all(map(self.is_positive, values))
        keeps_sign = node.is_plus() or node.is_times() or node.is_div()
        return keeps_sign and all(map(self.is_positive, node.args))

    def _is_listed(self, fluent: Any) -> bool:
        sizes = (len(list(self._problem.objects(x.type))) for x in fluent.signature)
        return len(self._given[fluent]) >= prod(sizes)
