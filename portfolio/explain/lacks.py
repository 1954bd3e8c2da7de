"""What keeps a lifted condition from ever holding, going by the atoms that can be reached.

A literal with variables stands for all its instances. What is blamed never holds, but a
condition that never holds may get no blame.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from portfolio.explain.conditions import bound, static_predicates, substituted
from portfolio.trusted.ground.bindings import Binding, free_variables
from portfolio.trusted.ground.comparisons import static_failures
from portfolio.trusted.ground.reachable import conjuncts
from portfolio.trusted.read.model import Formula, Junction, Literal, Model, Parameter

_FUEL = 300_000  # rows and cases looked at, for all questions together
_WIDEST = 2000  # bindings of a join


class OutOfFuel(Exception):
    pass


class Way(NamedTuple):
    """An action, or a rule, that would make a literal true."""

    action: Literal | None  # its name and arguments
    needs: tuple[Formula, ...]
    variables: tuple[Parameter, ...]


class Lack(NamedTuple):
    literals: tuple[Literal, ...]  # any one would do, or with `clash` two that exclude each other
    binding: Binding = {}
    clash: bool = False


class Lacks:
    """`atoms` are the names of those that may be reached. `exclusive` tells whether two literals,
    which may be the same, are known never to hold together."""

    def __init__(
        self, model: Model, atoms: Iterable[str], exclusive: Callable[[Literal, Literal], bool]
    ) -> None:
        self.model = model
        self.static = static_predicates(model)
        self.derived = {rule.predicate for rule in model.rules}
        self.failures = static_failures(model)
        self._exclusive = exclusive
        self._types = {name: set(objects) for name, objects in model.types.items()}
        self._rows: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        for predicate, row in sorted(atom for atom in model.init if atom[0] in self.static):
            self._rows[predicate].append(row)
        for name in atoms:  # Only a .sas file's predicates hold spaces.
            predicate, *terms = [name[1:-1]] if model.variables else name[1:-1].split(" ")
            atom = Literal(predicate, tuple(terms), True)
            if not self._exclusive(atom, atom):
                self._rows[predicate].append(atom.terms)
        self._sets = {predicate: set(rows) for predicate, rows in self._rows.items()}
        self._deriving: list[Literal] = []
        self._fuel = _FUEL

    def ways(self, literal: Literal) -> Iterator[Way]:
        for rule in self.model.rules if literal.positive else ():
            head = Literal(rule.predicate, tuple(p.name for p in rule.parameters), True)
            yield from self._way(literal, head, None, [rule.body], rule.parameters)
        for schema in self.model.schemas:
            action = Literal(schema.name, tuple(p.name for p in schema.parameters), True)
            for effect in schema.effects:
                needs = [schema.precondition, effect.condition]
                variables = schema.parameters + effect.parameters
                yield from self._way(literal, effect.literal, action, needs, variables)

    def _way(
        self,
        wanted: Literal,
        given: Literal,
        action: Literal | None,
        needs: list[Formula],
        variables: tuple[Parameter, ...],
    ) -> Iterator[Way]:
        if (wanted.predicate, wanted.positive) != (given.predicate, given.positive):
            return
        fixed = [(x, y) for x, y in zip(given.terms, wanted.terms) if y[0] != "?"]
        binding = self._match([x for x, _ in fixed], [y for _, y in fixed], {}, dict(variables))
        if binding is not None:
            parts = tuple(substituted(x, binding) for need in needs for x in conjuncts(need))
            free = tuple(variable for variable in variables if variable.name not in binding)
            yield Way(action and bound(action, binding), parts, free)

    def of(self, needs: Sequence[Formula], variables: Sequence[Parameter] = ()) -> list[Lack]:
        """Why no values of the variables satisfy all the needs: a reason for each of some values.
        Empty if some values may."""
        types = dict(variables)
        atoms = [x for x in needs if isinstance(x, Literal) and self._listed(x)]
        atoms.sort(key=lambda atom: atom.predicate not in self.static)
        for atom in atoms:
            if next(self._extend(atom, {}, types), None) is None:
                return [Lack((atom,))]
        bindings: list[Binding] = [{}]
        lacks = []
        rest = [need for need in needs if need not in atoms]
        while atoms:
            # Static atoms first, so that only actions that exist are blamed for what they lack.
            atom = min(atoms, key=lambda x: (x.predicate not in self.static, _open(x, bindings[0])))
            atoms.remove(atom)
            wider = [list(self._extend(atom, binding, types)) for binding in bindings]
            lacks = [Lack((bound(atom, b),), b) for b, more in zip(bindings, wider) if not more]
            bindings = [binding for more in wider for binding in more]
            if not bindings or len(bindings) > _WIDEST:
                return [] if bindings else lacks
        lacks = []
        for binding in bindings:
            if not (lack := self._with(needs, rest, binding, types)):
                return []
            lacks.append(lack)
        return lacks

    def _with(
        self, needs: Sequence[Formula], rest: list[Formula], binding: Binding, types: dict[str, str]
    ) -> Lack | None:
        for need in rest:
            need = substituted(need, binding)
            free = sorted(free_variables(need))
            cases = self._cases([Parameter(name, types[name]) for name in free])
            if blamed := self._all_fail(substituted(need, case) for case in cases):
                return Lack(blamed, binding)
        literals = [bound(need, binding) for need in needs if isinstance(need, Literal)]
        pairs = (pair for pair in combinations(literals, 2) if self._exclusive(*pair))
        return next((Lack(pair, binding, clash=True) for pair in pairs), None)

    def blame(self, formula: Formula) -> tuple[Literal, ...]:
        """Literals that never hold, one of which a formula without free variables needs."""
        self._spend(1)
        if isinstance(formula, Literal):
            return (formula,) if self._never(formula) else ()
        if isinstance(formula, Junction):
            parts: Iterator[Formula] = iter(formula.parts)
        elif formula.universal:
            parts = (substituted(formula.body, case) for case in self._cases(formula.parameters))
        else:
            lacks = self.of(conjuncts(formula.body), formula.parameters)
            if any(lack.clash for lack in lacks):
                return ()
            return tuple(dict.fromkeys(x for lack in lacks for x in lack.literals))
        return (
            next(filter(None, map(self.blame, parts)), ()) if formula[0] else self._all_fail(parts)
        )

    def _all_fail(self, cases: Iterator[Formula]) -> tuple[Literal, ...]:
        blamed: dict[Literal, None] = {}
        for case in cases:
            if not (literals := self.blame(case)):
                return ()
            blamed |= dict.fromkeys(literals)
        return tuple(blamed)

    def _never(self, literal: Literal) -> bool:
        predicate, terms, positive = literal
        if predicate == "=":
            return (terms[0] == terms[1]) != positive
        if predicate in self.model.comparisons:
            return positive and terms in self.failures.get(predicate, ())
        if predicate in self.derived:
            if not positive or literal in self._deriving:  # Nothing is derived from itself.
                return positive
            self._deriving.append(literal)
            never = all(self.of(way.needs, way.variables) for way in self.ways(literal))
            self._deriving.pop()
            return never
        if positive:
            return terms not in self._sets.get(predicate, ())
        if (predicate, terms) not in self.model.init:
            return False
        return self._exclusive(literal, literal) or next(self.ways(literal), None) is None

    def _listed(self, literal: Literal) -> bool:
        name = literal.predicate
        return literal.positive and name in self.model.predicates and name not in self.derived

    def _extend(self, atom: Literal, binding: Binding, types: dict[str, str]) -> Iterator[Binding]:
        if not _open(atom, binding):
            self._spend(1)
            yield from [binding] * (not self._never(bound(atom, binding)))
            return
        self._spend(len(self._rows[atom.predicate]))
        for row in self._rows[atom.predicate]:
            if (wider := self._match(atom.terms, row, binding, types)) is not None:
                yield wider

    def _match(
        self, terms: Sequence[str], row: Sequence[str], binding: Binding, types: dict[str, str]
    ) -> Binding | None:
        for term, value in zip(terms, row):
            if term in types and term not in binding and value in self._types[types[term]]:
                binding = binding | {term: value}
            elif binding.get(term, term) != value:
                return None
        return binding

    def _cases(self, variables: Sequence[Parameter]) -> Iterator[Binding]:
        for values in product(*(self.model.types[variable.type] for variable in variables)):
            yield dict(zip((variable.name for variable in variables), values))

    def _spend(self, amount: int) -> None:
        self._fuel -= amount
        if self._fuel < 0:
            raise OutOfFuel


def _open(atom: Literal, binding: Binding) -> int:
    return sum(term[0] == "?" and term not in binding for term in atom.terms)
