"""The step rule with numbers by brute force, in Python's own exact arithmetic.

A state is a pair: its atoms, and its fluents with their values. Costs are left out.
"""

import operator
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from portfolio.trusted.read.model import Fluent, Literal, Operation
from tests.support.oracle import Oracle, holds, leaves

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
RELATIONS = {"<": "lt", "<=": "le", "=": "eq", "!=": "ne", ">=": "ge", ">": "gt"}
UPDATES = {"increase": "+", "decrease": "-", "scale-up": "*", "scale-down": "/"}


class Move(NamedTuple):
    name: str
    plain: tuple  # as `Oracle.applicable` gives it
    reads: set
    added: dict  # to each fluent
    assigned: dict


def bind(expression, binding):
    if isinstance(expression, Fluent):
        return Fluent(expression.function, tuple(binding.get(x, x) for x in expression.terms))
    if isinstance(expression, Operation):
        return Operation(expression.operator, tuple(bind(x, binding) for x in expression.operands))
    return Fraction(expression)


def mentioned(expression):
    if isinstance(expression, Operation):
        return set().union(*map(mentioned, expression.operands))
    return {expression} if isinstance(expression, Fluent) else set()


def value(expression, values):
    """Raises KeyError or ZeroDivisionError if there is none."""
    if isinstance(expression, Operation):
        operands = [value(x, values) for x in expression.operands]
        if len(operands) == 1 and expression.operator == "-":
            return -operands[0]
        return reduce(ARITHMETIC[expression.operator], operands)
    return Fraction(values[expression] if isinstance(expression, Fluent) else expression)


def passes(relation, left, right, values):
    """A comparison without a value is false."""
    try:
        return getattr(operator, RELATIONS[relation])(value(left, values), value(right, values))
    except (KeyError, ZeroDivisionError):
        return False


class NumericOracle(Oracle):
    def __init__(self, model, semantics):
        self.updates = {}
        super().__init__(model, semantics)
        self.start = model.init, frozenset(model.values.items())

    def ground(self, formula, binding):
        if isinstance(formula, Literal) and formula.predicate in self.model.comparisons:
            variables, relation, *sides = self.model.comparisons[formula.predicate]
            inner = {x: binding.get(term, term) for x, term in zip(variables, formula.terms)}
            test = None, relation, *(bind(side, inner) for side in sides)
            return "literal", test, formula.positive
        return super().ground(formula, binding)

    def action(self, schema, binding):
        action = super().action(schema, binding)
        self.updates[action.name] = [
            (when, update.operator, bind(update.target, inner), bind(update.amount, inner))
            for update in schema.updates
            for inner in self.bindings(update.parameters, binding)
            if (when := self.ground(update.condition, inner)) is not False
        ]
        watched = self.below(when for when, *_ in self.updates[action.name])
        guards = self.basic((atom, sign) for atom in watched for sign in (True, False))
        return action._replace(guards=action.guards | guards)

    def below(self, formulas):
        """Their atoms and comparisons, with those on which their derived atoms depend."""
        atoms = {atom for formula in formulas for atom, _ in leaves(formula)}
        while more := {x for a in atoms for x, _ in leaves(self.bodies.get(a, False))} - atoms:
            atoms |= more
        return atoms

    def compared(self, formulas, values):
        """The comparisons in the formulas that hold, and the fluents that they all read."""
        tests = {atom for atom in self.below(formulas) if atom[0] is None}
        true = {test for test in tests if passes(*test[1:], values)}
        return true, {fluent for test in tests for side in test[2:] for fluent in mentioned(side)}

    def moves(self, state):
        values = dict(state[1])
        for action in self.actions:
            try:
                if move := self.move(action, state[0], values):
                    yield move
            except (KeyError, ZeroDivisionError):
                continue

    def move(self, action, atoms, values):
        updates = self.updates[action.name]
        whens = [when for when, *_ in (*action.effects, *updates)]
        passed, reads = self.compared([action.precondition, *whens], values)
        true = self.extend(atoms | passed)
        if not holds(action.precondition, true):
            return None
        added, assigned = {}, {}
        for when, kind, target, amount in updates:
            reads |= mentioned(amount)
            if not holds(when, true):
                continue
            new = value(
                amount if kind == "assign" else Operation(UPDATES[kind], (target, amount)), values
            )
            additive = kind in ("increase", "decrease")
            if target in assigned or (target in added and not additive):
                return None
            if additive:
                added[target] = added.get(target, 0) + new - values[target]
            else:
                assigned[target] = new
        fired = [(atom, add) for when, atom, add in action.effects if holds(when, true)]
        adds, deletes = ({atom for atom, add in fired if add == sign} for sign in (True, False))
        plain = action, adds, deletes - adds if self.semantics == "forall" else deletes
        return Move(action.name, plain, reads, added, assigned)

    def clash(self, one, other, state):
        return self.semantics == "sequential" or any(
            self.interferes(a.plain, b.plain, state[0])
            or not b.reads.isdisjoint(a.added | a.assigned)
            or not a.assigned.keys().isdisjoint(b.added | b.assigned)
            for a, b in ((one, other), (other, one))
        )

    def after(self, step, state):
        values = dict(state[1])
        for move in step:
            values |= move.assigned
            values |= {fluent: values[fluent] + amount for fluent, amount in move.added.items()}
        adds, deletes = (set().union(*(move.plain[n] for move in step)) for n in (1, 2))
        return (state[0] - deletes) | adds, frozenset(values.items())

    def steps(self, state):
        """Every step, the empty one too, as its moves."""
        steps = [()]
        for move in self.moves(state):
            steps += [(*x, move) for x in steps if not any(self.clash(move, y, state) for y in x)]
        return steps

    def is_goal(self, state):
        passed, _ = self.compared([self.goal], dict(state[1]))
        return holds(self.goal, self.extend(state[0] | passed))

    def layers_of_states(self):
        """The states that each number of steps first reaches. There may be no end to them."""
        layer, seen = [self.start], {self.start}
        while layer:
            yield layer
            found = dict.fromkeys(
                self.after(x, state) for state in layer for x in self.steps(state)
            )
            layer = [state for state in found if state not in seen]
            seen.update(layer)

    def makespan(self, states=300):
        """(n, True) for the makespan n, or None if there is no plan. (n, False) if after so many
        states it is only known that no plan has fewer than n steps."""
        for depth, layer in enumerate(self.layers_of_states()):
            if any(map(self.is_goal, layer)):
                return depth, True
            states -= len(layer)
            if states < 0 or depth > 7:
                return depth + 1, False
        return None, True
