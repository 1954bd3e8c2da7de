"""Write conditions and moves as programs for `machine.py`."""

from array import array
from functools import cache
from math import inf

from portfolio.timed.forward import machine as op
from portfolio.timed.forward.clock import as_float
from portfolio.timed.forward.layout import END, START, WHOLE
from portfolio.timed.forward.moves import Move
from portfolio.trusted.bits import members
from portfolio.trusted.literals import literals_of
from portfolio.trusted.numbers import Number
from portfolio.trusted.read.expressions import OPPOSITE
from portfolio.trusted.timed_task import (
    Calculation,
    Change,
    Condition,
    Event,
    NumericTest,
    Slot,
    Term,
)

Code = list[int]
_OPERATIONS = {"+": op.PLUS, "-": op.MINUS, "*": op.TIMES, "/": op.OVER}
_RELATIONS = {"<": op.LESS, "<=": op.NO_MORE, "=": op.EQUAL, "!=": op.UNEQUAL}


class Programs:
    def __init__(self, timetabled: int) -> None:
        self.code, self.constants = array("i"), array("d")
        #: No stack, and no list of an event's effects, gets longer.
        self.longest = 1
        #: The fluents whose values matter.
        self.read: set[int] = set()
        self._places: dict[tuple[Number | None, ...], int] = {}
        #: The literals of atoms that are true and false, but for those which windows stand for.
        self.literals = cache(
            lambda true, false: literals_of(
                members(true & ~timetabled), list(members(false & ~timetabled))
            )
        )

    def of_condition(self, condition: Condition, needs: tuple[int, ...] = ()) -> int:
        """Each of these methods returns the place of a new program."""
        return self._add(self._require(condition) + _each(op.NEED, needs))

    def of_move(self, move: Move) -> int:
        activity, invariant = move.activity, move.activity.invariant
        guarded = self.literals(invariant.true, invariant.false)
        code = _each(op.NEED, move.needs)
        if move.part != END:
            code += self._require(activity.start.condition._replace(tests=(), choices=()))
            code += self._duration(move) if activity.end else []
            code += self._require(activity.start.condition._replace(true=0, false=0))
            # To fail before any effect spares the search a replay.
            changed = activity.start.may_add | activity.start.may_delete
            code += _each(op.NEED, self.literals(invariant.true & ~changed, 0))
            code += self._effects(activity.start, move.makes)
            code += self._require(invariant._replace(true=invariant.true & changed))
        if move.part == START:
            code += _each(op.GUARD, guarded)
        if activity.end and move.part in (WHOLE, END):
            code += self._require(activity.end.condition)
            code += _each(op.UNGUARD, guarded if move.part == END else ())
            code += self._effects(activity.end, move.makes)
        return self._add(code)

    def _add(self, code: Code) -> int:
        self.longest = max(self.longest, len(code))
        self.code.fromlist([*code, op.STOP])
        return len(self.code) - len(code) - 1

    def _duration(self, move: Move) -> Code:
        code = _each(op.LASTS, [self._constant(move.activity.shortest, move.activity.longest)])
        for relation, term in move.activity.limits:
            code += [*self._term(term), op.AT_LEAST] if relation != "<=" else []
            code += [*self._term(term), op.AT_MOST] if relation != ">=" else []
        return code + _each(op.CHOOSE, [move.choice])

    def _effects(self, event: Event, makes: tuple[int, ...]) -> Code:
        code = _each(op.MAKE, makes)
        for outcome in event.always, *event.sometimes:
            own = _each(op.MAKE, self.literals(outcome.add, outcome.delete))
            for change in outcome.changes:
                own += self._change(change)
            if outcome is not event.always:
                code += self._truth(outcome.when) + _each(op.SKIP_UNLESS, [len(own)])
            code += own
        return [*code, op.COMMIT]

    def _change(self, change: Change) -> Code:
        operator, fluent, amount = change
        if operator in ("decrease", "scale-down"):
            inverse = ("-", (amount,)) if operator == "decrease" else ("/", (1, amount))
            amount = Calculation(*inverse)
        scales = operator.startswith("scale")
        operation = op.ASSIGN if operator == "assign" else op.SCALE if scales else op.INCREASE
        return self._term(amount) + _each(operation, [fluent])

    def _require(self, condition: Condition) -> Code:
        code = _each(op.NEED, self.literals(condition.true, condition.false))
        if condition.tests or condition.choices:
            code += [*self._truth(condition._replace(true=0, false=0)), op.REQUIRE]
        return code

    def _truth(self, condition: Condition) -> Code:
        """It leaves 0 on the stack if the condition fails, and more if it holds."""
        parts = [_each(op.TRUTH, [x]) for x in self.literals(condition.true, condition.false)]
        parts += map(self._test, condition.tests)
        for choice in condition.choices:
            count = _joined([self._truth(each) for each in choice] or [self._term(0)], op.PLUS)
            parts.append([*self._term(0), *count, op.LESS])
        return _joined(parts or [self._term(1)], op.TIMES)

    def _test(self, test: NumericTest) -> Code:
        relation, left, right, unvalued = test
        if unvalued:
            opposite = NumericTest(OPPOSITE[relation], left, right)
            return [*self._term(1), *self._test(opposite), op.MINUS]
        if relation.startswith(">"):
            relation, left, right = relation.replace(">", "<"), right, left
        return [*self._term(left), *self._term(right), _RELATIONS[relation]]

    def _term(self, term: Term) -> Code:
        if isinstance(term, Slot):
            self.read.add(term.fluent)
            return [op.DURATION] if term.fluent < 0 else _each(op.FLUENT, [term.fluent])
        if isinstance(term, Calculation):
            negates = term.operator == "-" and len(term.operands) == 1
            operands = (0, *term.operands) if negates else term.operands
            return _joined([self._term(each) for each in operands], _OPERATIONS[term.operator])
        return _each(op.CONSTANT, [self._constant(term)])

    def _constant(self, *numbers: "Number | None") -> int:
        place = self._places.setdefault(numbers, len(self.constants))
        if place == len(self.constants):
            self.constants.extend(inf if each is None else as_float(each) for each in numbers)
        return place


def _each(operation: int, arguments: list[int] | tuple[int, ...]) -> Code:
    return [argument << op.SHIFT | operation for argument in arguments]


def _joined(parts: list[Code], operation: int) -> Code:
    return parts[0] + [each for part in parts[1:] for each in (*part, operation)]
