"""Resources with a capacity: a sum of fluents that starts raise, under a limit that they test."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from portfolio.timed.structure.holdings import Candidate, Holding
from portfolio.timed.structure.steps import Budget, Steps
from portfolio.trusted.numbers import ADDITIVE, Number, ratio
from portfolio.trusted.timed_task import Calculation, Condition, Event, Slot, Term

_WORK = 300_000  # steps looked at
_MOST_CAPACITY = 1 << 24
_CONSTANT = -2  # the key of a linear form's constant

Form = dict[int, Number]
Weights = tuple[tuple[int, Number], ...]


class _Limit(NamedTuple):
    room: Number  # how far the sum may be above its first value
    is_strict: bool
    at_start: bool  # If not, it is an invariant, and so includes the step's own share.


def levels(steps: Steps, places: Iterable[int]) -> Iterator[Candidate]:
    """Those that these steps use."""
    shifts = _Shifts(steps)
    limits: dict[Weights, dict[int, list[_Limit]]] = defaultdict(lambda: defaultdict(list))
    for place in places:
        activity = steps.all[place].activity
        if not activity.end or not any(shifts.of[place][0].values()):
            continue
        for condition, at_start in (activity.start.condition, True), (activity.invariant, False):
            for weights, room, is_strict in _upper_limits(condition, steps.task.values):
                limits[weights][place].append(_Limit(room, is_strict, at_start))
    budget = Budget(_WORK)
    for weights, tested in limits.items():
        amounts = {place: shifts.rises(place, weights)[0] for place in tested}
        amounts = {place: amount for place, amount in amounts.items() if amount > 0}
        if len(amounts) > 1 and shifts.never_gain(weights, budget):
            yield from _candidate(steps, weights, amounts, tested)


def _candidate(
    steps: Steps, weights: Weights, amounts: dict[int, Number], tested: dict[int, list[_Limit]]
) -> Iterator[Candidate]:
    values = amounts.values()
    scale = ratio(gcd(*(x.numerator for x in values)), lcm(*(x.denominator for x in values)))

    def load(place: int, limit: _Limit) -> int:
        whole = -(-limit.room // scale) - 1 if limit.is_strict else limit.room // scale
        return whole + (amounts[place] // scale if limit.at_start else 0)

    capacity = max(min(load(place, limit) for limit in tested[place]) for place in amounts)
    if 0 < capacity <= _MOST_CAPACITY:
        names = steps.task.fluents
        scaled = [(names[fluent], Fraction(weight, scale)) for fluent, weight in weights]
        hint = "level", capacity, [(name, x.numerator, x.denominator) for name, x in scaled]
        holders = {place: Holding(amount // scale) for place, amount in amounts.items()}
        yield Candidate(" + ".join(name for name, _ in scaled), capacity, holders, hint, (), scale)


class _Shifts:
    """The constants that the start and the end of each step add to the fluents."""

    def __init__(self, steps: Steps) -> None:
        self._irregular: set[int] = set()  # fluents that change in another way too
        self._changers: dict[int, set[int]] = defaultdict(set)
        self.of: dict[int, tuple[Form, Form]] = {}
        for place, step in steps.all.items():
            start, end = self._shift(step.activity.start), self._shift(step.activity.end)
            self.of[place] = start, end
            for fluent in (*start, *end):
                self._changers[fluent].add(place)
        for _, event in steps.task.fixed:
            self._irregular.update(self._shift(event))

    def _shift(self, event: Event | None) -> Form:
        shift: Form = {}
        if event:
            for operator, fluent, amount in event.always.changes:
                if operator not in ADDITIVE or isinstance(amount, Slot | Calculation):
                    self._irregular.add(fluent)
                else:
                    signed = amount if operator == "increase" else -amount
                    shift[fluent] = shift.get(fluent, 0) + signed
            self._irregular.update(x.fluent for part in event.sometimes for x in part.changes)
        return shift

    def rises(self, place: int, weights: Weights) -> list[Number]:
        return [sum(w * shift.get(x, 0) for x, w in weights) for shift in self.of[place]]

    def never_gain(self, weights: Weights, budget: Budget) -> bool:
        """Whether the sum falls only where an end gives back what its start took, or less."""
        if any(fluent in self._irregular for fluent, _ in weights):
            return False
        places = {place for fluent, _ in weights for place in self._changers[fluent]}
        rises = (self.rises(place, weights) for place in places)
        return budget.allows(len(places)) and all(x >= 0 and x + y >= 0 for x, y in rises)


def _upper_limits(
    condition: Condition, values: tuple["Number | None", ...]
) -> Iterator[tuple[Weights, Number, bool]]:
    """Its tests as limits on sums whose first weight is 1 or -1."""
    for relation, left, right, _ in condition.tests:
        form = _linear(Calculation("-", (left, right)))
        if form is None:
            continue
        constant = form.pop(_CONSTANT, 0)
        terms = sorted(item for item in form.items() if item[1])
        known = [weight * value for x, weight in form.items() if (value := values[x]) is not None]
        if not terms or len(known) < len(form):
            continue
        for sign, relations in (1, ("<", "<=", "=")), (-1, (">", ">=", "=")):
            if relation in relations:
                divisor = sign * max(terms[0][1], -terms[0][1])
                weights = tuple((fluent, ratio(weight, divisor)) for fluent, weight in terms)
                yield weights, ratio(-constant - sum(known), divisor), relation in ("<", ">")


def _linear(term: Term) -> Form | None:
    if isinstance(term, Slot):
        return {term.fluent: 1} if term.fluent >= 0 else None
    if not isinstance(term, Calculation):
        return {_CONSTANT: term}
    forms = [form for form in map(_linear, term.operands) if form is not None]
    if len(forms) < len(term.operands):
        return None
    result, *rest = forms
    if not rest and term.operator == "-":
        return {key: -weight for key, weight in result.items()}
    for form in rest:
        if term.operator in "+-":
            sign = 1 if term.operator == "+" else -1
            result = {x: result.get(x, 0) + sign * form.get(x, 0) for x in result | form}
            continue
        if term.operator == "*" and result.keys() == {_CONSTANT}:
            result, form = form, result
        if form.keys() != {_CONSTANT} or (term.operator == "/" and not form[_CONSTANT]):
            return None
        factor = form[_CONSTANT] if term.operator == "*" else ratio(1, form[_CONSTANT])
        result = {key: weight * factor for key, weight in result.items()}
    return result
