"""The values of ground expressions, and what updates do to them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from portfolio.errors import Unsupported
from portfolio.trusted.numbers import ADDITIVE, MAX_BITS, OPERATORS, Number, calculate, is_too_large
from portfolio.trusted.read.expressions import fluents, written
from portfolio.trusted.read.model import Atom, Expression, Fluent, Operation, Update

Values: TypeAlias = "Mapping[Atom, Number]"


class NoValue(Exception):
    """The message follows the name of what needs the value, and `term` is to blame."""

    def __init__(self, cause: str, term: Expression) -> None:
        super().__init__(cause)
        self.term = written(term)


class Change(NamedTuple):
    """An update that fires, with the value of its amount."""

    operator: str
    target: Fluent
    amount: Number


def evaluate(expression: Expression, values: Values) -> Number:
    """Raises `NoValue`."""
    if isinstance(expression, Fluent):
        if (value := values.get(expression)) is None:
            raise NoValue(f"needs {written(expression)}, which has no value", expression)
        return value
    if not isinstance(expression, Operation):
        return expression
    operands = [evaluate(operand, values) for operand in expression.operands]
    if (value := _calculate(expression.operator, operands)) is None:
        raise NoValue(f"divides by zero in {written(expression)}", expression)
    return value


def changes(updates: Iterable[Update], values: Values) -> list[Change]:
    """Those of one action's ground updates that fire. Raises `NoValue`."""
    found = []
    operators: dict[Fluent, str] = {}
    for _, _, operator, target, amount in updates:
        if target in operators and not (operator in ADDITIVE and operators[target] in ADDITIVE):
            cause = f"changes {written(target)} twice, and not only by increase or decrease"
            raise NoValue(cause, target)
        operators[target] = operator
        found.append(Change(operator, target, evaluate(amount, values)))
        outcome(found[-1], values)
    return found


def outcome(change: Change, values: Values) -> Number:
    """The target's new value. Raises `NoValue`."""
    operator, target, amount = change
    if operator == "assign":
        return amount
    if (value := _calculate(OPERATORS[operator], [evaluate(target, values), amount])) is None:
        raise NoValue(f"scales {written(target)} down by zero", target)
    return value


def describe(expressions: Iterable[Expression], values: Values) -> str:
    """As in "(fuel) is 3 and (load) is 1/2"."""
    named = dict.fromkeys(fluents(*expressions))
    return " and ".join(f"{written(fluent)} is {values[fluent]}" for fluent in named)


def _calculate(symbol: str, operands: list[Number]) -> "Number | None":
    value = calculate(symbol, operands)
    if value and is_too_large(value):
        raise Unsupported(f"numbers of more than {MAX_BITS} bits are not supported")
    return value
