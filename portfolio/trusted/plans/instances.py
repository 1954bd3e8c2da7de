"""The ground actions and formulas that a plan names, made on demand from the lifted model.

This shares nothing with the grounder, so that a fault in one cannot hide in the other.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from portfolio.trusted.read.model import (
    ALWAYS,
    Atom,
    Formula,
    Junction,
    Literal,
    Model,
    Parameter,
    Quantified,
    Rule,
    Schema,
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


class Instances:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.fluent = {e.literal.predicate for schema in model.events for e in schema.effects}
        self.stratum = strata(model.rules)
        self.init = frozenset(atom for atom in model.init if atom[0] in self.fluent)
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
        needs, guards = [], []
        watched = [atom for condition, _ in effects for atom in atoms(condition)]
        for part in conjuncts(precondition):
            for literal in literals(part):
                if literal.predicate in self.stratum:
                    watched.append(literal[:2])
                elif literal is part:
                    needs.append(literal)
                else:
                    guards.append(literal)
        for atom in self._closure(watched):
            if atom[0] not in self.stratum:
                guards += Literal(*atom, True), Literal(*atom, False)
        return Instance(name, precondition, effects, needs, guards)

    def ground(self, formula: Formula, binding: Binding) -> Formula:
        """Expand quantifiers, and simplify away equalities and static atoms but nothing else."""
        if isinstance(formula, Literal):
            name, terms, positive = literal = bound(formula, binding)
            if name in self.fluent or name in self.stratum:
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

    def derive(self, state: State, formulas: Iterable[Formula]) -> State:
        """The state, with those derived atoms that hold in it and matter to the formulas."""
        if not self.stratum:
            return state
        layers: dict[int, list[Atom]] = {}
        users: dict[Atom, list[Atom]] = {}
        for atom in self._closure([atom for formula in formulas for atom in atoms(formula)]):
            if atom[0] in self.stratum:
                layers.setdefault(self.stratum[atom[0]], []).append(atom)
                for used in self._body(atom)[1]:
                    if self.stratum.get(used[0]) == self.stratum[atom[0]]:
                        users.setdefault(used, []).append(atom)
        true = set(state)
        for _, todo in sorted(layers.items()):
            while todo:
                atom = todo.pop()
                if atom not in true and holds(self._body(atom)[0], true):
                    true.add(atom)
                    todo += users.get(atom, ())
        return frozenset(true)

    def _closure(self, start: list[Atom]) -> list[Atom]:
        """These atoms, and all on which the derived ones depend."""
        found = list(dict.fromkeys(start))
        seen = set(found)
        for atom in found:
            if atom[0] in self.stratum:
                new = [used for used in self._body(atom)[1] if used not in seen]
                found += new
                seen.update(new)
        return found

    def _body(self, atom: Atom) -> tuple[Formula, list[Atom]]:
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
        todo = [body]
        while todo:
            part = todo.pop()
            if isinstance(part, Junction):
                todo += reversed(part.parts) if part.conjunctive != universal else ()
            elif isinstance(part, Quantified):
                todo += [part.body] if part.universal == universal else ()
            elif part.positive != universal and variable in part.terms:
                name, terms, _ = bound(part, binding)
                if name == "=" or name in self.fluent or name in self.stratum:
                    continue
                known = tuple(i for i, term in enumerate(terms) if term[0] != "?")
                wanted = terms.index(variable)
                if (name, known, wanted) not in self._indexes:
                    index = self._indexes[name, known, wanted] = {}
                    for row in sorted(row for p, row in self.model.init if p == name):
                        index.setdefault(tuple(row[i] for i in known), {})[row[wanted]] = None
                index = self._indexes[name, known, wanted]
                return list(index.get(tuple(terms[i] for i in known), ()))
        return None


def bound(literal: Literal, binding: Binding) -> Literal:
    terms = tuple(binding.get(term, term) for term in literal.terms)
    return Literal(literal.predicate, terms, literal.positive)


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
