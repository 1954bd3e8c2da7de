"""Walking and printing numeric expressions, and the table of a task's comparisons."""

from collections.abc import Iterator, Mapping

from portfolio.trusted.read.model import (
    ALWAYS,
    TOTAL_COST,
    Comparison,
    Expression,
    Fluent,
    Literal,
    Operation,
    Update,
)

OPPOSITE = {"<": ">=", "<=": ">", "=": "!=", "!=": "=", ">=": "<", ">": "<="}


def fluents(*expressions: Expression) -> Iterator[Fluent]:
    """From left to right, with repeats."""
    for expression in expressions:
        if isinstance(expression, Fluent):
            yield expression
        elif isinstance(expression, Operation):
            yield from fluents(*expression.operands)


def substitute(expression: Expression, binding: Mapping[str, str]) -> Expression:
    if isinstance(expression, Fluent):
        return Fluent(expression.function, tuple([binding.get(x, x) for x in expression.terms]))
    if isinstance(expression, Operation):
        operands = tuple([substitute(operand, binding) for operand in expression.operands])
        return Operation(expression.operator, operands)
    return expression


def written(expression: Expression) -> str:
    if isinstance(expression, Fluent):
        name, terms = expression
        return name if name[0] == "?" else f"({' '.join((name, *terms))})"
    if isinstance(expression, Operation):
        return f"({expression.operator} {' '.join(map(written, expression.operands))})"
    return str(expression)


def is_plain(update: Update) -> bool:
    """Whether it always adds a whole number to `total-cost`, as most costs do."""
    return type(update.amount) is int and update[:4] == ((), ALWAYS, "increase", TOTAL_COST)


class Comparisons:
    """Those that differ only in the names of their variables share a predicate."""

    def __init__(self) -> None:
        self.table: dict[str, Comparison] = {}

    def literal(self, relation: str, left: Expression, right: Expression) -> Literal:
        terms = {x: None for fluent in fluents(left, right) for x in fluent.terms if x[0] == "?"}
        names = {term: f"?{number}" for number, term in enumerate(terms)}
        left, right = substitute(left, names), substitute(right, names)
        key = f"({relation} {written(left)} {written(right)})"
        self.table[key] = Comparison(tuple(names.values()), relation, left, right)
        return Literal(key, tuple(terms), True)

    def functions(self, predicate: str) -> set[str]:
        """Those that a comparison reads. An atom reads none."""
        if predicate not in self.table:
            return set()
        return {fluent.function for fluent in fluents(*self.table[predicate][2:])}
