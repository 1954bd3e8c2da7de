"""The metric as a constant plus what each update adds to it, as far as it has that form."""

from portfolio.trusted.ground.bindings import Binding
from portfolio.trusted.ground.comparisons import bound, value_of
from portfolio.trusted.numbers import ADDITIVE, OPERATORS, Number, calculate
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import (
    TOTAL_TIME,
    Atom,
    Expression,
    Fluent,
    Metric,
    Model,
    Operation,
    Update,
)


class Weights:
    """Less is better: a metric to maximise is negated.

    Where weights cannot give the metric, they are guessed from the initial state, and `flaw` says
    why.
    """

    def __init__(self, model: Model, metric: Metric, makespan: int) -> None:
        self._changing = {u.target.function for s in model.schemas for u in s.updates + s.costs}
        self._values = model.values | {TOTAL_TIME: makespan}
        whole = metric.expression if metric.minimise else Operation("-", (metric.expression,))
        self.flaw = "the metric is not linear" if self._degree(whole) > 1 else ""
        constant = value_of(whole, {}, self._values)
        self.constant = constant or 0
        self._slopes: dict[Atom, Number] = {}
        if constant is None:
            self.flaw = "the metric has no value in the initial state"
        else:
            for fluent in set(fluents(whole)):
                raised = value_of(whole, {}, self._values | {fluent: self._values[fluent] + 1})
                self._slopes[fluent] = 0 if raised is None else raised - constant
        self.functions = {function for function, _ in self._slopes}

    def of(self, update: Update, binding: Binding) -> Number:
        """What the update adds when it fires."""
        target = bound(update.target, binding)
        if not (slope := self._slopes.get(target)):
            return 0
        if update.operator not in ADDITIVE:
            self.flaw = self.flaw or f"an effect changes {target[0]} by {update.operator}"
        elif self._degree(update.amount):
            self.flaw = self.flaw or f"the amount by which {target[0]} changes is not fixed"
        old, new = self._values[target], value_of(update.amount, binding, self._values)
        if update.operator in OPERATORS:
            new = calculate(OPERATORS[update.operator], (old, new))
        # With a fixed amount that has no value, the action cannot run where the update fires.
        return 0 if new is None else slope * (new - old)

    def _degree(self, expression: Expression) -> int:
        """0 if it is fixed, 1 if it is linear in what changes, or else more."""
        if isinstance(expression, Fluent):
            return expression.function in self._changing
        if not isinstance(expression, Operation):
            return 0
        first, *rest = map(self._degree, expression.operands)
        if expression.operator in "+-":
            return max([first, *rest])
        return first + sum(rest) * (2 if expression.operator == "/" else 1)
