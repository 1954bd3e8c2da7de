"""What the terms, conditions and events of a timed task mean."""

from collections.abc import Iterable
from typing import NamedTuple

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.numbers import (
    ADDITIVE,
    MAX_BITS,
    OPERATORS,
    RELATIONS,
    Number,
    calculate,
    is_too_large,
)
from portfolio.trusted.timed_task import (
    EXCLUSIVE,
    Calculation,
    Condition,
    Event,
    Outcome,
    Slot,
    Term,
)

#: The fluents' values and then that of `?duration`, which is fluent -1.
Values = tuple["Number | None", ...]


class Result(NamedTuple):
    atoms: int
    values: Values  # without `?duration`
    ways: dict[int, int]  # in which the event has used each variable


def evaluate(term: Term, values: Values) -> "Number | None":
    if isinstance(term, Calculation):
        return calculate(term.operator, [evaluate(operand, values) for operand in term.operands])
    return values[term.fluent] if isinstance(term, Slot) else term


def satisfied(condition: Condition, atoms: int, values: Values) -> bool:
    if condition.true & ~atoms or condition.false & atoms:
        return False
    for test in condition.tests:
        sides = evaluate(test.left, values), evaluate(test.right, values)
        if not (test.unvalued if None in sides else RELATIONS[test.relation](*sides)):
            return False
    for choice in condition.choices:
        if not any(satisfied(option, atoms, values) for option in choice):
            return False
    return True


def ways_of(outcomes: Iterable[Outcome]) -> dict[int, int]:
    ways: dict[int, int] = {}
    for outcome in outcomes:
        for variable, way in outcome.uses:
            ways[variable] = way if ways.get(variable, way) == way else EXCLUSIVE
    return ways


def effects_of(outcomes: Iterable[Outcome]) -> tuple[int, int]:
    """The atoms that one of them adds, and those that one deletes."""
    added = deleted = 0
    for outcome in outcomes:
        added |= outcome.add
        deleted |= outcome.delete
    return added, deleted


def happen(event: Event, atoms: int, values: Values) -> Result | None:
    if not satisfied(event.condition, atoms, values):
        return None
    fired = [event.always, *(x for x in event.sometimes if satisfied(x.when, atoms, values))]
    changes = [change for outcome in fired for change in outcome.changes]
    new = list(values[:-1])
    for operator, fluent, term in changes:
        if operator not in ADDITIVE and sum(other.fluent == fluent for other in changes) > 1:
            return None
        amount = evaluate(term, values)
        joined = OPERATORS.get(operator)
        new[fluent] = value = calculate(joined, [new[fluent], amount]) if joined else amount
        if value is None:
            return None
        require(not is_too_large(value), f"its search meets numbers of more than {MAX_BITS} bits")
    added, deleted = effects_of(fired)
    return Result(atoms & ~deleted | added, tuple(new), ways_of(fired))
