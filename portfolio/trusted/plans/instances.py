"""The ground actions and formulas that a plan names, made on demand from the lifted model.

This shares nothing with the grounder, so that a fault in one cannot hide in the other.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from portfolio.trusted.numbers import RELATIONS
from portfolio.trusted.plans.arithmetic import NoValue, Values, evaluate
from portfolio.trusted.read.expressions import fluents, substitute
from portfolio.trusted.read.model import (
    ALWAYS,
    Atom,
    Comparison,
    Fluent,
    Formula,
    Junction,
    Literal,
    Model,
    Parameter,
    Quantified,
    Rule,
    Schema,
    Update,
)
from portfolio.trusted.read.strata import literals, strata

NEVER = Junction(False, ())

Binding = dict[str, str]
State = frozenset[Atom]  # the true atoms that are neither static nor derived


class Instance(NamedTuple):
    """A ground action. Its formulas have no quantifiers, equalities or static atoms."""

    name: str
    precondition: Formula
    effects: list[tuple[Formula, Literal]]
    needs: list[Literal]
    guards: list[Literal]
    updates: list[Update]
    comparisons: list[Comparison]  # also those on which its derived atoms depend

    @property
    def conditions(self) -> list[Formula]:
        """The precondition, and those of the effects."""
        whens = [when for when, _ in self.effects] + [x.condition for x in self.updates]
        return [self.precondition, *whens]

    @property
    def reads(self) -> list[Fluent]:
        sides = [side for _, _, left, right in self.comparisons for side in (left, right)]
        return list(fluents(*sides, *(update.amount for update in self.updates)))


class Instances:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.fluent = {e.literal.predicate for schema in model.events for e in schema.effects}
        self.stratum = strata(model.rules)
        self.init = frozenset(atom for atom in model.init if atom[0] in self.fluent)
        self._unfolded = {*self.fluent, *self.stratum, *model.comparisons}
        self._rules: dict[str, list[Rule]] = {}
        for rule in model.rules:
            self._rules.setdefault(rule.predicate, []).append(rule)
        self._members: dict[str, frozenset[str]] = {}
        self._bodies: dict[Atom, tuple[Formula, list[Atom]]] = {}
        self._indexes: dict[object, dict[tuple[str, ...], dict[str, None]]] = {}

    def has_type(self, name: str, kind: str) -> bool:
        if kind not in self._members:
            self._members[kind] = frozenset(self.model.types[kind])
        return name in self._members[kind]

    def action(self, name: str, schema: Schema, binding: Binding) -> Instance:
        precondition = self.ground(schema.precondition, binding)
        effects = [
            (condition, bound(effect.literal, inner))
            for effect in schema.effects
            for inner in self._bindings(effect.parameters, effect.condition, False, binding)
            if (condition := self.ground(effect.condition, inner)) != NEVER
        ]
        updates = self.updates(schema.updates, binding)
        needs, guards = [], []
        watched = [atom for condition, _ in effects for atom in atoms(condition)]
        watched += [atom for update in updates for atom in atoms(update.condition)]
        for part in conjuncts(precondition):
            for literal in literals(part):
                if literal.predicate not in self.fluent:
                    watched.append(literal[:2])
                elif literal is part:
                    needs.append(literal)
                else:
                    guards.append(literal)
        comparisons = []
        for atom in self._closure(watched):
            if atom[0] in self.fluent:
                guards += Literal(*atom, True), Literal(*atom, False)
            elif atom[0] in self.model.comparisons:
                comparisons.append(self.comparison(atom))
        return Instance(name, precondition, effects, needs, guards, updates, comparisons)

    def updates(self, updates: Iterable[Update], binding: Binding) -> list[Update]:
        return [
            Update((), condition, operator, Fluent(name, _bound(terms, b)), substitute(amount, b))
            for parameters, when, operator, (name, terms), amount in updates
            for b in self._bindings(parameters, when, False, binding)
            if (condition := self.ground(when, b)) != NEVER
        ]

    def comparison(self, atom: Atom) -> Comparison:
        variables, relation, left, right = self.model.comparisons[atom[0]]
        binding = dict(zip(variables, atom[1]))
        return Comparison((), relation, substitute(left, binding), substitute(right, binding))

    def ground(self, formula: Formula, binding: Binding) -> Formula:
        """Expand quantifiers, and simplify away equalities and static atoms but nothing else."""
        if isinstance(formula, Literal):
            name, terms, positive = literal = bound(formula, binding)
            if name in self._unfolded:
                return literal
            value = terms[0] == terms[1] if name == "=" else (name, terms) in self.model.init
            return ALWAYS if value == positive else NEVER
        cases: Iterable[tuple[Formula, Binding]]
        if isinstance(formula, Junction):
            conjunctive, cases = formula.conjunctive, ((part, binding) for part in formula.parts)
        else:
            conjunctive, parameters, body = formula
            cases = ((body, b) for b in self._bindings(parameters, body, conjunctive, binding))
        parts: list[Formula] = []
        for part, inner in cases:
            part = self.ground(part, inner)
            if not isinstance(part, Junction):
                parts.append(part)
            elif part.conjunctive == conjunctive:
                parts += part.parts
            elif part.parts:
                parts.append(part)
            else:
                return part  # false in an `and`, or true in an `or`
        return parts[0] if len(parts) == 1 else Junction(conjunctive, tuple(parts))

    def derive(self, state: State, formulas: Iterable[Formula], values: Values) -> State:
        """The state, with the true derived atoms and comparisons that matter to the formulas."""
        if not self.stratum and not self.model.comparisons:
            return state
        true = set(state)
        layers: dict[int, list[Atom]] = {}
        users: dict[Atom, list[Atom]] = {}
        for atom in self._closure([atom for formula in formulas for atom in atoms(formula)]):
            if atom[0] in self.stratum:
                layers.setdefault(self.stratum[atom[0]], []).append(atom)
                for used in self.body(atom)[1]:
                    if self.stratum.get(used[0]) == self.stratum[atom[0]]:
                        users.setdefault(used, []).append(atom)
            elif atom[0] in self.model.comparisons and _is_true(self.comparison(atom), values):
                true.add(atom)
        for _, todo in sorted(layers.items()):
            while todo:
                atom = todo.pop()
                if atom not in true and holds(self.body(atom)[0], true):
                    true.add(atom)
                    todo += users.get(atom, ())
        return frozenset(true)

    def _closure(self, start: list[Atom]) -> list[Atom]:
        """These atoms, and all on which the derived ones depend."""
        found = list(dict.fromkeys(start))
        seen = set(found)
        for atom in found:
            if atom[0] in self.stratum:
                new = [used for used in self.body(atom)[1] if used not in seen]
                found += new
                seen.update(new)
        return found

    def body(self, atom: Atom) -> tuple[Formula, list[Atom]]:
        """When a derived atom holds, and the atoms that this mentions."""
        if atom not in self._bodies:
            bodies = tuple(
                self.ground(body, {p.name: term for p, term in zip(parameters, atom[1])})
                for _, parameters, body in self._rules[atom[0]]
                if all(self.has_type(term, p.type) for p, term in zip(parameters, atom[1]))
            )
            body = ALWAYS if ALWAYS in bodies else Junction(False, bodies)
            self._bodies[atom] = body, list(dict.fromkeys(atoms(body)))
        return self._bodies[atom]

    def _bindings(
        self, parameters: tuple[Parameter, ...], body: Formula, universal: bool, binding: Binding
    ) -> Iterator[Binding]:
        """The bindings of a quantifier, less some for which its body is the neutral constant."""
        todo = [(0, binding)]
        while todo:
            count, binding = todo.pop()
            if count == len(parameters):
                yield binding
                continue
            name, kind = parameters[count]
            values = self._candidates(name, body, universal, binding)
            todo += [
                (count + 1, binding | {name: value})
                for value in reversed(self.model.types[kind] if values is None else values)
                if self.has_type(value, kind)
            ]

    def _candidates(
        self, variable: str, body: Formula, universal: bool, binding: Binding
    ) -> list[str] | None:
        """Only for speed: in `exists x. s(a, x) and ...` with `s` static, x comes from an index."""
        if isinstance(body, Literal):
            may_rule_out = body.positive != universal and variable in body.terms
            return self._partners(variable, bound(body, binding)) if may_rule_out else None
        if isinstance(body, Quantified):
            is_alike = body.universal == universal
            return self._candidates(variable, body.body, universal, binding) if is_alike else None
        needs_all = body.conjunctive != universal
        union: dict[str, None] = {}
        for part in body.parts:
            values = self._candidates(variable, part, universal, binding)
            if values is not None and needs_all:
                return values
            if values is None and not needs_all:
                return None
            union |= dict.fromkeys(values or ())
        return None if needs_all else list(union)

    def _partners(self, variable: str, literal: Literal) -> list[str] | None:
        """The values of the variable with which the atom may be true, if it is static."""
        name, terms, _ = literal
        if name == "=" or name in self._unfolded:
            return None
        known = tuple(i for i, term in enumerate(terms) if term[0] != "?")
        wanted = terms.index(variable)
        if (name, known, wanted) not in self._indexes:
            index = self._indexes[name, known, wanted] = {}
            for row in sorted(row for p, row in self.model.init if p == name):
                index.setdefault(tuple(row[i] for i in known), {})[row[wanted]] = None
        return list(self._indexes[name, known, wanted].get(tuple(terms[i] for i in known), ()))


def bound(literal: Literal, binding: Binding) -> Literal:
    return Literal(literal.predicate, _bound(literal.terms, binding), literal.positive)


def _bound(terms: tuple[str, ...], binding: Binding) -> tuple[str, ...]:
    return tuple([binding.get(term, term) for term in terms])


def _is_true(comparison: Comparison, values: Values) -> bool:
    _, relation, left, right = comparison
    try:
        return RELATIONS[relation](evaluate(left, values), evaluate(right, values))
    except NoValue:
        return False


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Junction) and formula.conjunctive else (formula,)


def atoms(formula: Formula) -> list[Atom]:
    return [literal[:2] for literal in literals(formula)]


def holds(formula: Formula, true: State | set[Atom]) -> bool:
    """The value of a ground formula."""
    if isinstance(formula, Literal):
        return (formula[:2] in true) == formula.positive
    assert isinstance(formula, Junction)
    for part in formula.parts:
        if holds(part, true) != formula.conjunctive:
            return not formula.conjunctive
    return formula.conjunctive
