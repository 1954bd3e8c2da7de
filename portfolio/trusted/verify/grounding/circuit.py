"""Boolean formulas as an and-inverter graph with structural hashing, and DPLL to compare them.

Literals are those of `trusted.literals`. Formulas that are built alike get the same literal, so
comparing two seldom needs a search.
"""

from collections.abc import Hashable, Iterable
from typing import TypeVar

from portfolio.trusted.literals import FALSE, TRUE, opposite, positive

Key = TypeVar("Key")


class Circuit:
    """Its first nodes are the task's atoms."""

    def __init__(self, atoms: int) -> None:
        self._atoms = atoms
        self._literals: dict[Hashable, int] = {}
        self._inputs: dict[int, frozenset[int]] = {}  # by a gate's positive literal

    def variable(self, key: Hashable) -> int:
        """The literal of a node that is no atom. Equal keys give the same one."""
        return self._literals.setdefault(key, positive(self._atoms + len(self._literals)))

    def conjuncts(self, literal: int) -> Iterable[int]:
        return self._inputs.get(literal, (literal,))

    def all_of(self, literals: Iterable[int]) -> int:
        given = set(literals)
        given.discard(TRUE)
        if len(given) < 2:
            return given.pop() if given else TRUE
        inputs = frozenset().union(*map(self.conjuncts, given))
        given |= inputs
        if FALSE in given or not given.isdisjoint(map(opposite, given)):
            return FALSE
        gate = self.variable(inputs)
        self._inputs[gate] = inputs
        return gate

    def any_of(self, literals: Iterable[int]) -> int:
        return opposite(self.all_of(map(opposite, literals)))

    def merge(self, table: dict[Key, int], cases: Iterable[tuple[Key, int]]) -> dict[Key, int]:
        """Add the cases to a table that gives each key the disjunction of its literals."""
        for key, literal in cases:
            table[key] = self.any_of((table[key], literal)) if key in table else literal
        return table

    def depends_on(self, literal: int, variables: set[int]) -> bool:
        """Whether one of these positive literals, or its opposite, is part of the formula."""
        seen, todo = set(), [literal]
        while todo:
            literal = todo.pop()
            if (node := min(literal, opposite(literal))) in variables:
                return True
            if node not in seen:
                seen.add(node)
                todo += self._inputs.get(node, ())
        return False

    def equivalent(self, one: int, other: int) -> bool:
        return one == other or (self.implies(one, other) and self.implies(other, one))

    def implies(self, one: int, other: int) -> bool:
        missing = set(self.conjuncts(other)).difference(self.conjuncts(one))
        return not any(self.satisfiable(opposite(part), one) for part in missing)

    def satisfiable(self, *literals: int) -> bool:
        """Whether all can hold at once. The search decides on the first one's parts first."""
        branches: list[tuple[set[int], list[int], list[list[int]]]]
        branches = [({TRUE}, list(literals), [])]
        while branches:
            true, todo, clauses = branches.pop()
            true, clauses = set(true), list(clauses)
            while todo and opposite(todo[-1]) not in true:
                if (literal := todo.pop()) not in true:
                    true.add(literal)
                    todo += self._inputs.get(literal, ())
                    if inputs := self._inputs.get(opposite(literal)):
                        clauses.append([opposite(x) for x in inputs])
            if todo:
                continue  # Its last literal contradicts an earlier one.
            unmet = [clause for clause in clauses if true.isdisjoint(clause)]
            clauses = [[x for x in clause if opposite(x) not in true] for clause in unmet]
            if not clauses:
                return True
            forced = (clause for clause in clauses if len(clause) < 2)
            branches += [(true, [literal], clauses) for literal in next(forced, clauses[-1])]
        return False
