"""The conditions, terms and events of a timed task, from its schemas."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeGuard

from portfolio.errors import Unsupported
from portfolio.trusted.bits import members
from portfolio.trusted.ground.bindings import Binder, Binding
from portfolio.trusted.ground.conditions import Conditions
from portfolio.trusted.ground.expansion import Ground
from portfolio.trusted.numbers import ADDITIVE, RELATIONS, Number, calculate
from portfolio.trusted.read import model as lifted
from portfolio.trusted.read.expressions import OPPOSITE, fluents
from portfolio.trusted.read.model import ALWAYS, Atom, Formula, Junction, Literal, Schema
from portfolio.trusted.timed_task import (
    ADDS,
    DELETES,
    DURATION,
    EXCLUSIVE,
    NEVER,
    READS,
    SHIFTS,
    Calculation,
    Change,
    Condition,
    Event,
    NumericTest,
    Outcome,
    Slot,
    Term,
    fluents_in,
)

_TRUE = Condition()
_NO_VALUE = Calculation("/", (1, 0))


def is_constant(term: Term) -> TypeGuard[Number]:
    return not isinstance(term, tuple)


def _all(parts: Iterable[Condition]) -> Condition:
    true = false = 0
    tests: list[NumericTest] = []
    choices: list[tuple[Condition, ...]] = []
    for part in parts:
        true |= part.true
        false |= part.false
        tests += part.tests
        choices += part.choices
    if true & false or () in choices:
        return NEVER
    return Condition(true, false, tuple(tests), tuple(choices))


def _any(parts: Iterable[Condition]) -> Condition:
    kept = tuple(part for part in parts if part != NEVER)
    if _TRUE in kept:
        return _TRUE
    return kept[0] if len(kept) == 1 else Condition(choices=(kept,))


def _one_way(uses: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    ways: dict[int, int] = {}
    for variable, way in uses:
        if ways.setdefault(variable, way) != way:
            ways[variable] = EXCLUSIVE
    return tuple(ways.items())


class _Reading:
    """What one event or condition reads. A `duration` is the term for `?duration`."""

    def __init__(self, duration: "Term | None") -> None:
        self.duration = duration
        self.variables: set[int] = set()
        self.deriving: set[Atom] = set()


class Events:
    def __init__(self, conditions: Conditions, atoms: int, changing: set[str]) -> None:
        self._conditions = conditions
        self._model = conditions.model
        self._atoms = atoms
        self._changing = changing
        self._binders: dict[int, Binder] = {}
        self.fluents: dict[Atom, int] = {}
        #: Set when a term with DURATION is made.
        self.read_duration = False

    def term(
        self, expression: lifted.Expression, binding: Binding, duration: "Term | None"
    ) -> "Term | None":
        """None if it never has a value."""
        if isinstance(expression, lifted.Operation):
            found = [self.term(x, binding, duration) for x in expression.operands]
            operands = tuple(x for x in found if x is not None)
            if len(operands) < len(found):
                return None
            if len(constants := [x for x in operands if is_constant(x)]) == len(operands):
                return calculate(expression.operator, constants)
            return Calculation(expression.operator, operands)
        if not isinstance(expression, lifted.Fluent):
            return expression
        if expression == lifted.DURATION:
            self.read_duration |= duration == DURATION
            return duration
        if expression.function in self._changing:
            return Slot(self._fluent(expression, binding))
        return self._model.values.get(_bound(*expression, binding))

    def condition(
        self, formula: Formula, binding: Binding, duration: "Term | None"
    ) -> tuple[Condition, set[int]]:
        """With the variables that it reads."""
        reading = _Reading(duration)
        condition = self._condition(self._conditions.expand(formula, binding), reading)
        return condition, reading.variables

    def event(
        self, schema: Schema, binding: Binding, duration: "Term | None", reads: Sequence[Term] = ()
    ) -> Event:
        reading = _Reading(duration)
        condition = self._condition(self._conditions.expand(schema.precondition, binding), reading)
        parts: dict[Condition, list[Literal | Change]] = {_TRUE: []}
        for effect in schema.effects:
            for inner, when in self._cases(effect, binding, reading):
                predicate, terms, positive = effect.literal
                made = Literal(*_bound(predicate, terms, inner), positive)
                parts.setdefault(when, []).append(made)
        for update in schema.updates:
            for inner, when in self._cases(update, binding, reading):
                amount = self._read(update.amount, inner, reading)
                if amount == _NO_VALUE and when == _TRUE:
                    condition = NEVER
                change = Change(update.operator, self._fluent(update.target, inner), amount)
                parts.setdefault(when, []).append(change)
        reading.variables.update(self._atoms + fluent for fluent in fluents_in(*reads))
        parts.pop(NEVER, None)
        always, *sometimes = (self._outcome(*item) for item in parts.items())
        uses = _one_way([*always.uses, *((variable, READS) for variable in reading.variables)])
        return Event(condition, always._replace(uses=uses), tuple(sometimes))

    def _fluent(self, fluent: lifted.Fluent, binding: Binding) -> int:
        return self.fluents.setdefault(_bound(*fluent, binding), len(self.fluents))

    def _read(self, expression: lifted.Expression, binding: Binding, reading: _Reading) -> Term:
        """Its fluents count as read even if it never has a value."""
        term = self.term(expression, binding, reading.duration)
        for fluent in fluents(expression):
            if fluent.function in self._changing:
                reading.variables.add(self._atoms + self._fluent(fluent, binding))
        return _NO_VALUE if term is None else term

    def _cases(
        self, effect: lifted.Effect | lifted.Update, binding: Binding, reading: _Reading
    ) -> Iterator[tuple[Binding, Condition]]:
        if not effect.parameters and effect.condition == ALWAYS:
            yield binding, _TRUE
            return
        if id(effect) not in self._binders:
            binder = self._conditions.statics.binder(effect.parameters, effect.condition, True)
            self._binders[id(effect)] = binder
        for inner in self._binders[id(effect)](binding):
            if (formula := self._conditions.expand(effect.condition, inner)) is not False:
                yield inner, self._condition(formula, reading)

    def _outcome(self, when: Condition, parts: list[Literal | Change]) -> Outcome:
        add = delete = 0
        changes, uses = [], []
        for part in parts:
            if isinstance(part, Change):
                changes.append(part)
                way = SHIFTS if part.operator in ADDITIVE else EXCLUSIVE
                uses.append((self._atoms + part.fluent, way))
            elif (atom := self._conditions.atoms[part.predicate].get(part.terms)) is not None:
                add |= part.positive << atom
                delete |= (not part.positive) << atom
                uses.append((atom, ADDS if part.positive else DELETES))
        return Outcome(when, add, delete, tuple(changes), _one_way(uses))

    def _condition(self, formula: Ground | Formula, reading: _Reading) -> Condition:
        if isinstance(formula, Junction):
            parts = [self._condition(part, reading) for part in formula.parts]
            return _all(parts) if formula.conjunctive else _any(parts)
        if not isinstance(formula, Literal):
            return _TRUE if formula else NEVER
        if formula.predicate in self._model.comparisons:
            return self._test(formula, reading)
        if formula.predicate in self._conditions.rules:
            return self._derived(formula, reading)
        atom = self._conditions.atoms[formula.predicate].get(formula.terms)
        if atom is None:
            return NEVER if formula.positive else _TRUE
        reading.variables.add(atom)
        return Condition(true=1 << atom) if formula.positive else Condition(false=1 << atom)

    def _test(self, literal: Literal, reading: _Reading) -> Condition:
        variables, relation, *sides = self._model.comparisons[literal.predicate]
        binding = dict(zip(variables, literal.terms))
        left, right = (self._read(side, binding, reading) for side in sides)
        if _NO_VALUE in (left, right):
            return NEVER
        if is_constant(left) and is_constant(right):
            return _TRUE if RELATIONS[relation](left, right) else NEVER
        return Condition(tests=(NumericTest(relation, left, right),))

    def _derived(self, literal: Literal, reading: _Reading) -> Condition:
        atom = literal[:2]
        if atom in reading.deriving:
            raise Unsupported(f"recursive derived predicates ({atom[0]}) in a task with time")
        reading.deriving.add(atom)
        body = self._condition(self._conditions.body(atom), reading)
        reading.deriving.remove(atom)
        return body if literal.positive else _negation(body)


def _negation(condition: Condition) -> Condition:
    return _any(
        [
            *(Condition(false=1 << atom) for atom in members(condition.true)),
            *(Condition(true=1 << atom) for atom in members(condition.false)),
            *(
                Condition(tests=(NumericTest(OPPOSITE[relation], left, right, not unvalued),))
                for relation, left, right, unvalued in condition.tests
            ),
            *(_all(map(_negation, choice)) for choice in condition.choices),
        ]
    )


def interfere(one: Outcome, other: Outcome) -> bool:
    ways = dict(other.uses)
    return any(x in ways and (way != ways[x] or way == EXCLUSIVE) for x, way in one.uses)


def in_harmony(condition: Condition, one: Event, other: Event) -> Condition:
    """The condition, and that no outcomes of the two events fire which interfere."""
    clashes = (
        _negation(_all((first.when, second.when)))
        for first in (one.always, *one.sometimes)
        for second in (other.always, *other.sometimes)
        if interfere(first, second)
    )
    return _all((condition, *clashes))


def allowing_only_zero(
    condition: Condition, limits: Sequence[tuple[str, Term]], longest: "Number | None"
) -> Condition:
    """The condition, and that these limits on a duration allow 0, but with `longest` no more."""
    allowed = Condition(tests=tuple(NumericTest(relation, 0, term) for relation, term in limits))
    if longest == 0 or "=" in dict(limits):
        return _all((condition, allowed))
    uppers = [term for relation, term in limits if relation == "<="]
    reached = _any(Condition(tests=(NumericTest("=", 0, term),)) for term in uppers)
    return _all((condition, allowed, reached))


def _bound(head: str, terms: tuple[str, ...], binding: Binding) -> Atom:
    return head, tuple(map(binding.get, terms, terms))
