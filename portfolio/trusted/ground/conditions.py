"""Ground formulas, and the gates that compute them."""

from collections.abc import Iterable, Iterator

from portfolio.trusted.ground.bindings import Binder, Binding, Statics
from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.ground.expansion import Expander, Expansion, Ground, combine
from portfolio.trusted.literals import FALSE, TRUE, opposite, positive
from portfolio.trusted.read.model import (
    Atom,
    Formula,
    Junction,
    Literal,
    Model,
    Parameter,
    Rule,
)

_NOTHING: frozenset[int] = frozenset()


def leaves(formula: Ground | Formula) -> list[Literal]:
    if not isinstance(formula, Junction):
        return [formula] if isinstance(formula, Literal) else []
    found = []
    for part in formula.parts:
        if isinstance(part, Literal):
            found.append(part)
        else:
            found += leaves(part)
    return found


class Conditions:
    """Turns formulas into literals of the task, adding the gates that they need."""

    def __init__(self, model: Model, static: set[str], atoms: dict[str, dict[Row, int]]) -> None:
        self.model = model
        self.static = static
        self.atoms = atoms
        self.statics = Statics(model, static)
        self._expander = Expander(model, static, self.statics)
        #: By the formula's id. It is held, so that no other gets that.
        self._expansions: dict[int, tuple[Formula, Expansion]] = {}
        self.gates: dict[tuple[int, ...], int] = {}
        self.rules: dict[str, list[Rule]] = {}
        for rule in model.rules:
            self.rules.setdefault(rule.predicate, []).append(rule)
        self.atom_count = sum(map(len, atoms.values()))
        self._binders: dict[tuple[tuple[Parameter, ...], Formula], Binder] = {}
        self._types = {name: set(objects) for name, objects in model.types.items()}
        self.derivation: list[tuple[Atom, ...]] = []  # see `Task.derivation`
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
        if id(formula) not in self._expansions:
            self._expansions[id(formula)] = formula, self._expander.prepare(formula)
        return self._expansions[id(formula)][1](binding)

    def literal(self, formula: Ground | Formula) -> int:
        if isinstance(formula, Junction):
            parts = []
            for part in formula.parts:
                parts.append(self.literal(part))
            return self.all_of(parts) if formula.conjunctive else self.any_of(parts)
        if not isinstance(formula, Literal):
            return TRUE if formula else FALSE
        if formula.predicate in self.rules:
            if (key := formula[:2]) not in self._derived:
                self._derive(key)
            true = self._derived[key]
        else:
            atom = self.atoms[formula.predicate].get(formula.terms)
            true = FALSE if atom is None else positive(atom)
        return true if formula.positive else opposite(true)

    def support(self, leaf: Literal) -> frozenset[int]:
        """The reachable atoms on which the value of a leaf depends."""
        if leaf.predicate in self.rules:
            if (key := leaf[:2]) not in self._derived:
                self._derive(key)
            return self._supports[key]
        atom = self.atoms[leaf.predicate].get(leaf.terms)
        return frozenset(() if atom is None else (atom,))

    def all_of(self, literals: Iterable[int]) -> int:
        parts = set(literals)
        parts.discard(TRUE)
        if len(parts) < 2:
            return parts.pop() if parts else TRUE
        for part in parts:
            if part == FALSE or part ^ 1 in parts:  # its opposite, inline in this hot loop
                return FALSE
        gate = self.gates.setdefault(tuple(sorted(parts)), self.atom_count + len(self.gates))
        return positive(gate)

    def any_of(self, literals: list[int]) -> int:
        if len(literals) < 2:
            return literals[0] if literals else FALSE
        return opposite(self.all_of([literal ^ 1 for literal in literals]))

    def body(self, atom: Atom) -> Ground:
        cases = (
            self.expand(rule.body, {p.name: item for p, item in zip(rule.parameters, atom[1])})
            for rule in self.rules[atom[0]]
            if all(item in self._types[p.type] for p, item in zip(rule.parameters, atom[1]))
        )
        return combine(False, cases)

    def _derive(self, root: Atom) -> None:
        """Define a derived atom, and all those that it depends on."""
        from fast_downward.translate.sccs import get_sccs_adjacency_dict

        bodies: dict[Atom, Ground] = {}
        reads: dict[Atom, list[Literal]] = {}
        uses: dict[Atom, list[Atom]] = {}
        stack = [root]
        while stack:
            atom = stack.pop()
            if atom not in bodies:
                bodies[atom] = self.body(atom)
                reads[atom] = leaves(bodies[atom])
                inner = [x[:2] for x in reads[atom] if x.predicate in self.rules]
                uses[atom] = [x for x in inner if x not in self._derived]
                stack += uses[atom]
        for component in reversed(get_sccs_adjacency_dict(uses)):
            self._derived |= dict.fromkeys(component, FALSE)
            self._supports |= dict.fromkeys(component, _NOTHING)
            parts = {self.support(leaf) for atom in component for leaf in reads[atom]}
            self._supports |= dict.fromkeys(component, _NOTHING.union(*parts))
            self._unroll(component[::-1], bodies, uses)
            self.derivation.append(tuple(component[::-1]))

    def _unroll(
        self, cycle: list[Atom], bodies: dict[Atom, Ground], uses: dict[Atom, list[Atom]]
    ) -> None:
        """Build the least fixpoint of atoms that depend on each other, as gates without cycles.

        A round goes through the atoms in order. It can only improve on the last one if that made
        true an atom that is read before its turn, so their number bounds the rounds.
        """
        place = {atom: number for number, atom in enumerate(cycle)}
        early = {x for atom in cycle for x in uses[atom] if place.get(x, -1) >= place[atom]}
        for _ in range(len(early) + 1):
            before = [self._derived[atom] for atom in early]
            for atom in cycle:
                self._derived[atom] = self.literal(bodies[atom])
            if before == [self._derived[atom] for atom in early]:
                break
