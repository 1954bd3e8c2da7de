"""Ground formulas, and the gates that compute them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from portfolio.trusted.ground.bindings import Binder, Binding, Statics, free_variables
from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.literals import FALSE, TRUE, opposite, positive
from portfolio.trusted.read.model import (
    Atom,
    Formula,
    Junction,
    Literal,
    Model,
    Parameter,
    Quantified,
    Rule,
)

#: A formula without variables, quantifiers, static atoms or inner constants.
Ground = bool | Literal | Junction


class _Quantifier(NamedTuple):
    """A quantified formula, merged with those of its kind directly inside it."""

    formula: Quantified  # held, so that no other formula gets its id
    body: Formula
    binder: Binder
    free: list[str]
    known: dict[Row, Ground]  # by the values of the free variables


def leaves(formula: Ground | Formula) -> Iterator[Literal]:
    if isinstance(formula, Literal):
        yield formula
    elif isinstance(formula, Junction):
        for part in formula.parts:
            yield from leaves(part)


def _combine(conjunctive: bool, parts: Iterable[Ground]) -> Ground:
    kept: list[Formula] = []
    for part in parts:
        if isinstance(part, bool):
            if part != conjunctive:
                return part
        elif isinstance(part, Junction) and part.conjunctive == conjunctive:
            kept += part.parts
        else:
            kept.append(part)
    if len(kept) == 1 and isinstance(kept[0], Literal | Junction):
        return kept[0]
    return Junction(conjunctive, tuple(kept)) if kept else conjunctive


class Conditions:
    """Turns formulas into literals of the task, adding the gates that they need."""

    def __init__(self, model: Model, static: set[str], atoms: dict[str, dict[Row, int]]) -> None:
        self.model = model
        self.static = static
        self.atoms = atoms
        self.statics = Statics(model, static)
        self._quantifiers: dict[int, _Quantifier] = {}
        self.gates: dict[tuple[int, ...], int] = {}
        self.rules: dict[str, list[Rule]] = {}
        for rule in model.rules:
            self.rules.setdefault(rule.predicate, []).append(rule)
        self.atom_count = sum(map(len, atoms.values()))
        self._binders: dict[tuple[tuple[Parameter, ...], Formula], Binder] = {}
        self._types = {name: set(objects) for name, objects in model.types.items()}
        self._derived: dict[Atom, int] = {}
        self._supports: dict[Atom, frozenset[int]] = {}

    def cases(
        self, parameters: tuple[Parameter, ...], condition: Formula, binding: Binding
    ) -> Iterator[tuple[Binding, Ground]]:
        """The instances of an effect that its normal form keeps, each with its condition."""
        if (key := (parameters, condition)) not in self._binders:
            self._binders[key] = self.statics.binder(parameters, condition, True)
        for inner in self._binders[key](binding):
            if (formula := self.expand(condition, inner)) is not False:
                yield inner, formula

    def expand(self, formula: Formula, binding: Binding) -> Ground:
        """Expand quantifiers and fold static atoms, as the step rule says, and no more."""
        if isinstance(formula, Literal):
            predicate, sign = formula.predicate, formula.positive
            terms = tuple(map(binding.get, formula.terms, formula.terms))
            if predicate == "=":
                return (terms[0] == terms[1]) == sign
            if predicate in self.static:
                return ((predicate, terms) in self.model.init) == sign
            return Literal(predicate, terms, sign)
        if isinstance(formula, Junction):
            return _combine(formula.conjunctive, (self.expand(x, binding) for x in formula.parts))
        _, body, binder, free, known = self._quantifiers.get(id(formula)) or self._plan(formula)
        key = tuple([binding[name] for name in free])
        if key not in known:
            parts = (self.expand(body, inner) for inner in binder(binding))
            known[key] = _combine(formula.universal, parts)
        return known[key]

    def _plan(self, formula: Quantified) -> _Quantifier:
        parameters, body = formula.parameters, formula.body
        while isinstance(body, Quantified) and body.universal == formula.universal:
            parameters, body = parameters + body.parameters, body.body
        binder = self.statics.binder(parameters, body, not formula.universal)
        plan = _Quantifier(formula, body, binder, sorted(free_variables(formula)), {})
        self._quantifiers[id(formula)] = plan
        return plan

    def literal(self, formula: Ground | Formula) -> int:
        if isinstance(formula, Junction):
            parts = [self.literal(part) for part in formula.parts]
            return self.all_of(parts) if formula.conjunctive else self.any_of(parts)
        if not isinstance(formula, Literal):
            return TRUE if formula else FALSE
        if formula.predicate in self.rules:
            self._derive(formula[:2])
            true = self._derived[formula[:2]]
        else:
            atom = self.atoms[formula.predicate].get(formula.terms)
            true = FALSE if atom is None else positive(atom)
        return true if formula.positive else opposite(true)

    def support(self, leaf: Literal) -> frozenset[int]:
        """The reachable atoms on which the value of a leaf depends."""
        if leaf.predicate in self.rules:
            self._derive(leaf[:2])
            return self._supports[leaf[:2]]
        atom = self.atoms[leaf.predicate].get(leaf.terms)
        return frozenset(() if atom is None else (atom,))

    def all_of(self, literals: Iterable[int]) -> int:
        parts = set(literals) - {TRUE}
        if FALSE in parts or not parts.isdisjoint(map(opposite, parts)):
            return FALSE
        if len(parts) < 2:
            return parts.pop() if parts else TRUE
        gate = self.gates.setdefault(tuple(sorted(parts)), self.atom_count + len(self.gates))
        return positive(gate)

    def any_of(self, literals: list[int]) -> int:
        if len(literals) < 2:
            return literals[0] if literals else FALSE
        return opposite(self.all_of(map(opposite, literals)))

    def body(self, atom: Atom) -> Ground:
        cases = (
            self.expand(rule.body, {p.name: item for p, item in zip(rule.parameters, atom[1])})
            for rule in self.rules[atom[0]]
            if all(item in self._types[p.type] for p, item in zip(rule.parameters, atom[1]))
        )
        return _combine(False, cases)

    def _derive(self, root: Atom) -> None:
        """Define a derived atom, and all those that it depends on."""
        if root in self._derived:
            return
        from fast_downward.translate.sccs import get_sccs_adjacency_dict

        bodies: dict[Atom, Ground] = {}
        uses: dict[Atom, list[Atom]] = {}
        stack = [root]
        while stack:
            atom = stack.pop()
            if atom not in bodies:
                bodies[atom] = self.body(atom)
                inner = (x[:2] for x in leaves(bodies[atom]) if x.predicate in self.rules)
                uses[atom] = [x for x in inner if x not in self._derived]
                stack += uses[atom]
        for component in reversed(get_sccs_adjacency_dict(uses)):
            self._unroll(component[::-1], bodies, uses)

    def _unroll(
        self, cycle: list[Atom], bodies: dict[Atom, Ground], uses: dict[Atom, list[Atom]]
    ) -> None:
        """Build the least fixpoint of atoms that depend on each other, as gates without cycles.

        A round goes through the atoms in order. It can only improve on the last one if that made
        true an atom that is read before its turn, so their number bounds the rounds.
        """
        place = {atom: number for number, atom in enumerate(cycle)}
        early = {x for atom in cycle for x in uses[atom] if place.get(x, -1) >= place[atom]}
        self._derived |= dict.fromkeys(cycle, FALSE)
        self._supports |= dict.fromkeys(cycle, frozenset[int]())
        parts = (self.support(leaf) for atom in cycle for leaf in leaves(bodies[atom]))
        self._supports |= dict.fromkeys(cycle, frozenset[int]().union(*parts))
        for _ in range(len(early) + 1):
            before = [self._derived[atom] for atom in early]
            for atom in cycle:
                self._derived[atom] = self.literal(bodies[atom])
            if before == [self._derived[atom] for atom in early]:
                break
