"""What conditions and events mean in a state. A `duration` is the value of `?duration`."""

from typing import NamedTuple

from portfolio.trusted.numbers import ADDITIVE, OPERATORS, RELATIONS, Number, calculate
from portfolio.trusted.timed_task import (
    EXCLUSIVE,
    Activity,
    Calculation,
    Condition,
    Event,
    Outcome,
    Slot,
    Term,
)

Values = tuple["Number | None", ...]


class Applied(NamedTuple):
    atoms: int
    values: Values
    uses: tuple[tuple[int, int], ...]  # each variable once, with the way


def value(term: Term, values: Values, duration: "Number | None" = None) -> "Number | None":
    if isinstance(term, Slot):
        return duration if term.fluent < 0 else values[term.fluent]
    if isinstance(term, Calculation):
        return calculate(term.operator, [value(x, values, duration) for x in term.operands])
    return term


def holds(
    condition: Condition, atoms: int, values: Values, duration: "Number | None" = None
) -> bool:
    true, false, tests, choices = condition
    if atoms & true != true or atoms & false:
        return False
    for relation, left, right, unvalued in tests:
        one, other = value(left, values, duration), value(right, values, duration)
        if not (unvalued if one is None or other is None else RELATIONS[relation](one, other)):
            return False
    return not choices or all(
        any(holds(part, atoms, values, duration) for part in choice) for choice in choices
    )


def apply(
    event: Event, atoms: int, values: Values, duration: "Number | None" = None
) -> Applied | None:
    """None if the event cannot happen."""
    if not holds(event.condition, atoms, values, duration):
        return None
    outcome = event.always
    for other in event.sometimes:
        if holds(other.when, atoms, values, duration):
            outcome = _joined(outcome, other)
    after = list(values) if outcome.changes else []
    additive: dict[int, bool] = {}
    for operator, fluent, amount in outcome.changes:
        if fluent in additive and not (additive[fluent] and operator in ADDITIVE):
            return None
        additive[fluent] = operator in ADDITIVE
        result = value(amount, values, duration)
        if operator != "assign":
            result = calculate(OPERATORS[operator], (after[fluent], result))
        if result is None:
            return None
        after[fluent] = result
    return Applied(atoms & ~outcome.delete | outcome.add, tuple(after) or values, outcome.uses)


def limits(activity: Activity, values: Values) -> "tuple[Number, Number | None] | None":
    """The least and the greatest duration from this state, or None if it can have none.

    A least duration of 0 is itself too short.
    """
    shortest, longest = activity.shortest, activity.longest
    for relation, term in activity.limits:
        if (limit := value(term, values)) is None:
            return None
        if relation != "<=":
            shortest = max(shortest, limit)
        if relation != ">=":
            longest = limit if longest is None else min(longest, limit)
    if activity.end and longest is not None and (longest < shortest or longest <= 0):
        return None
    return shortest, longest


def _joined(one: Outcome, other: Outcome) -> Outcome:
    ways = dict(one.uses)
    for variable, way in other.uses:
        if ways.setdefault(variable, way) != way:
            ways[variable] = EXCLUSIVE
    add, delete = one.add | other.add, one.delete | other.delete
    return Outcome(one.when, add, delete, one.changes + other.changes, tuple(ways.items()))
