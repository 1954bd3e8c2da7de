"""The unit of time, and the durations to try for an action that reads its own."""

from math import lcm

from portfolio.timed.states import Values, value
from portfolio.trusted.numbers import OPERATORS, Number, calculate, ratio
from portfolio.trusted.timed_task import Activity, Calculation, NumericTest, Term, TimedTask


def likely_unit(task: TimedTask) -> int:
    """Into how many parts to divide time, so that the durations are whole. Those that depend on
    the state may yet need more."""
    times: list[Term] = [time for time, _ in task.fixed]
    for activity in task.activities:
        times += activity.shortest, activity.longest or 0, *(term for _, term in activity.limits)
    return lcm(*map(_denominator, times))


def _denominator(term: Term) -> int:
    if not isinstance(term, Calculation):
        return 1 if isinstance(term, tuple) else term.denominator
    first, *rest = term.operands
    if term.operator != "/":
        return lcm(*map(_denominator, term.operands))
    divisors = [x.numerator or 1 for x in rest if not isinstance(x, tuple)]
    return _denominator(first) * lcm(*divisors)


class Durations:
    def __init__(self, task: TimedTask) -> None:
        conditions = [task.goal, *(x for each in task.activities for x in each.conditions)]
        parts = [part for condition in conditions for part in condition.parts()]
        self._tests = list(dict.fromkeys(test for part in parts for test in part.tests))

    def between(
        self, activity: Activity, values: Values, shortest: Number, longest: "Number | None"
    ) -> list[Number]:
        """The limits, those that make a comparison tight if it is linear, and one between each
        two of these, for strict comparisons."""
        if shortest == longest:
            return [shortest]
        found = {shortest, *([] if longest is None else [longest])}
        after = {duration: _after(activity, values, duration) for duration in (1, 2)}
        for test in self._tests:
            for one, two in ((after[1], after[2]), (values, values)):
                first, second = _margin(test, one, 1), _margin(test, two, 2)
                if first is not None and second is not None and first != second:
                    found.add(1 + ratio(first, first - second))
        marks = sorted(x for x in found if shortest <= x and (longest is None or x <= longest))
        middles = [ratio(x + y, 2) for x, y in zip(marks, marks[1:])]
        beyond = [marks[-1] + 1] if longest is None else []
        return [x for x in (*marks, *middles, *beyond) if x > 0]


def _after(activity: Activity, values: Values, duration: Number) -> Values:
    """If it ran alone, and all its effects fired."""
    result = list(values)
    for outcome in activity.outcomes:
        for operator, fluent, term in outcome.changes:
            amount = value(term, tuple(result), duration)
            if operator != "assign":
                amount = calculate(OPERATORS[operator], (result[fluent], amount))
            result[fluent] = amount
    return tuple(result)


def _margin(test: NumericTest, values: Values, duration: Number) -> "Number | None":
    return value(Calculation("-", (test.left, test.right)), values, duration)
