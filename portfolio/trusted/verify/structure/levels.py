"""Resources with a capacity: the *level* is a weighted sum of fluents, less its first value."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from math import ceil, floor
from typing import Any

from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.numbers import ADDITIVE, Number, calculate, ratio
from portfolio.trusted.timed_task import (
    Activity,
    Calculation,
    Condition,
    Event,
    Slot,
    Term,
    TimedTask,
)
from portfolio.trusted.verify.structure.tokens import User

Weights = dict[int, Number]


def check_level(
    task: TimedTask,
    activities: Mapping[int, Activity],
    rows: Sequence[Sequence[Any]],
    capacity: int,
    users: Sequence[User],
) -> None:
    """No start lowers the level, and no end lowers it by more than its start has raised it. So the
    level is at least the sum of the amounts of the running users.

    Of any users that run together, take one that started last. If its invariant limits the level,
    that limits their sum. If its start does, that limits the sum of the others, which all started
    earlier: a start in the same happening would change a fluent that this one reads.
    """
    numbers = {name: number for number, name in enumerate(task.fluents)}
    is_sum = all(name in numbers and top != 0 and bottom > 0 for name, top, bottom in rows)
    require(is_sum and bool(rows), "a level is not a sum of the task's fluents")
    weights = {numbers[name]: ratio(top, bottom) for name, top, bottom in rows}
    timed = {x.fluent for _, event in task.fixed for part in event.outcomes for x in part.changes}
    require(timed.isdisjoint(weights), "a timed literal changes a level by no fixed amount")
    for name, start, end, *_ in activities.values():
        rise = _rise(start, weights, name)
        rest = rise + _rise(end, weights, name) if end else rise
        require(min(rise, rest) >= 0, f"{name} may give more of a resource than it has taken")
    for _, place, use in users:
        name, start, end, invariant, *_ = activities[place]
        holds = end is not None and use.amount <= _rise(start, weights, name)
        require(holds, f"{name} may hold less of a resource")
        loads = [most + use.amount for most in _limits(start.condition, weights, task)]
        loads += _limits(invariant, weights, task)
        require(any(x <= capacity for x in loads), f"{name} may exceed the capacity of a resource")


def _rise(event: Event, weights: Weights, name: str) -> Number:
    rise: Number = 0
    for outcome in event.outcomes:
        for operator, fluent, amount in outcome.changes:
            if fluent in weights:
                is_shift = outcome is event.always and operator in ADDITIVE
                if not is_shift or isinstance(amount, Slot | Calculation):
                    raise Rejected(f"{name} changes a level by no fixed amount")
                rise += weights[fluent] * (amount if operator == "increase" else -amount)
    return rise


def _limits(condition: Condition, weights: Weights, task: TimedTask) -> Iterator[int]:
    """For each test that limits the level, the greatest whole number that it allows."""
    for relation, left, right, _ in condition.tests:
        linear = _linear(Calculation("-", (left, right)), task)
        if linear is None:
            continue
        first, slopes = linear
        some = min(weights)
        factor = Fraction(slopes.get(some, 0), weights[some])
        fluents = slopes.keys() | weights.keys()
        if not factor or any(slopes.get(x, 0) != factor * weights.get(x, 0) for x in fluents):
            continue
        # The test compares `first + factor * level` with 0.
        if relation in ("=", "<=" if factor > 0 else ">="):
            yield floor(-first / factor)
        elif relation == ("<" if factor > 0 else ">"):
            yield ceil(-first / factor) - 1


def _linear(term: Term, task: TimedTask) -> tuple[Number, Weights] | None:
    """Its first value, and its slope in each fluent. None unless it is linear and has a value at
    first, which it then always has."""
    if isinstance(term, Slot):
        value = task.values[term.fluent] if term.fluent >= 0 else None
        return None if value is None else (value, {term.fluent: 1})
    if not isinstance(term, Calculation):
        return term, {}
    parts = [part for x in term.operands if (part := _linear(x, task))]
    if len(parts) < len(term.operands):
        return None
    operator, firsts = term.operator, [first for first, _ in parts]
    varying = [number for number, (_, slopes) in enumerate(parts) if slopes]
    first = calculate(operator, firsts)
    if (
        first is None
        or (operator == "*" and len(varying) > 1)
        or (operator == "/" and any(varying))
    ):
        return None
    total: Weights = {}
    for number in varying:
        moved = calculate(operator, [x + (n == number) for n, x in enumerate(firsts)])
        assert moved is not None  # Only a divisor could cause that, and none varies.
        for fluent, slope in parts[number][1].items():
            total[fluent] = total.get(fluent, 0) + (moved - first) * slope
    return first, total
