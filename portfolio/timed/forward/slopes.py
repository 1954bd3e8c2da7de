"""Which changes of fluents bring a numeric test closer to holding."""

from collections import defaultdict
from collections.abc import Iterator

from portfolio.timed.forward.clock import as_float
from portfolio.timed.states import holds, value
from portfolio.trusted.numbers import ADDITIVE, Number
from portfolio.trusted.timed_task import (
    Calculation,
    Change,
    Condition,
    NumericTest,
    Outcome,
    Slot,
    Term,
    TimedTask,
    fluents_in,
)

#: A fluent, and "up", "down", "anywhere", or the constant that it is set to.
Trend = tuple[int, "str | Number"]


class Trends:
    def __init__(self, task: TimedTask) -> None:
        self._values = task.values
        #: For each fluent and trend, the greatest amount that is known, or 0.
        self._amounts: dict[int, dict[str | Number, float]] = defaultdict(dict)
        tests = set(tests_in(task.goal))
        for activity in task.activities if task.fluents else ():
            tests.update(tests_in(activity.invariant))
            for event in filter(None, (activity.start, activity.end)):
                tests.update(tests_in(event.condition))
                for outcome in event.always, *event.sometimes:
                    tests.update(tests_in(outcome.when))
                    for change in outcome.changes:
                        self._note(change)
        self._wanted = {trend for test in tests for trend, _ in self.helping(test)}

    def helping(self, test: NumericTest) -> Iterator[tuple[Trend, float]]:
        """Each with how much one change closes the gap, or 0 if that is unknown."""
        difference = Calculation("-", (test.left, test.right))
        fluents = sorted(set(fluents_in(difference)) - {-1})
        wanted = {"<": -1, "<=": -1, ">": 1, ">=": 1}.get(test.relation, 0)
        for fluent in fluents:
            slope = _slope(difference, fluent)
            for way, amount in self._amounts[fluent].items():
                if way in ("up", "down") and slope is not None:
                    if slope * wanted * (1 if way == "up" else -1) >= 0:
                        yield (fluent, way), amount * abs(as_float(slope))
                elif isinstance(way, str) or len(fluents) > 1 or self._holds(test, way):
                    yield (fluent, way), 0.0

    def lends(self, first: Outcome, last: Outcome) -> bool:
        """Whether the first makes a change that some test wants, and the last undoes it."""
        return any(
            one.fluent == other.fluent
            and trend_of(other) != trend_of(one) in self._wanted
            # A resource that is taken and given back is wanted the other way too.
            and (trend_of(other) not in self._wanted or self._values[one.fluent] == 0)
            for one in first.changes
            for other in last.changes
        )

    def _holds(self, test: NumericTest, number: Number) -> bool:
        condition = Condition(tests=(test,))
        return reads_duration(test) or holds(condition, 0, (number,) * len(self._values))

    def _note(self, change: Change) -> None:
        fluent, way = trend_of(change)
        amount = 0.0 if isinstance(change.amount, tuple) else abs(as_float(change.amount))
        self._amounts[fluent][way] = max(amount, self._amounts[fluent].get(way, 0.0))


def trend_of(change: Change) -> Trend:
    operator, fluent, amount = change
    if isinstance(amount, tuple) or operator not in (*ADDITIVE, "assign"):
        return fluent, "anywhere"
    if operator == "assign":
        return fluent, amount
    return fluent, "up" if (amount > 0) == (operator == "increase") else "down"


def tests_in(condition: Condition) -> Iterator[NumericTest]:
    return (test for part in condition.parts() for test in part.tests)


def reads_duration(test: NumericTest) -> bool:
    return -1 in fluents_in(test.left, test.right)


def _slope(term: Term, fluent: int) -> "Number | None":
    """How the term grows with the fluent, or None if that varies."""
    if not isinstance(term, Calculation):
        return int(term == Slot(fluent))
    slopes = [_slope(operand, fluent) for operand in term.operands]
    known = [slope for slope in slopes if slope is not None]
    if len(known) < len(slopes):
        return None
    if term.operator in "+-":
        return value(Calculation(term.operator, tuple(known)), ())
    if not any(known):
        return 0
    varying = [place for place, operand in enumerate(term.operands) if isinstance(operand, tuple)]
    if len(varying) > 1 or (term.operator == "/" and varying != [0]):
        return None
    factors = (*term.operands[: varying[0]], known[varying[0]], *term.operands[varying[0] + 1 :])
    return value(Calculation(term.operator, factors), ())
