"""Variables that are defined by earlier ones, and the clauses that rule out pairs of them.

A certificate lists the definitions, from which `verify` shows that each clause admits every plan.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, combinations
from math import isqrt
from typing import Any

from portfolio.encodings.core.base import Clause

#: Up to this many literals, a clause for each pair is the smallest way to allow only one.
PAIRWISE = 8


class Circuit:
    def __init__(self) -> None:
        self.definitions: list[tuple[Any, ...]] = []  # of variable 1 first
        self.clauses: list[Clause] = []
        self._unions: dict[tuple[int, ...], int] = {}
        self._exact: set[int] = set()

    def define(self, *definition: object) -> int:
        self.definitions.append(definition)
        return len(self.definitions)

    def take(self) -> list[Clause]:
        """The clauses made since the last call."""
        clauses = self.clauses[:]
        self.clauses.clear()
        return clauses

    def all_of(self, literals: Sequence[int]) -> int:
        gate = self.define("and", tuple(literals))
        self.clauses += [(-gate, literal) for literal in literals]
        self.clauses.append((gate, *[-literal for literal in literals]))
        return gate

    def any_of(self, literals: Sequence[int], exact: bool = False) -> int:
        """A literal that each of `literals` implies. With `exact`, it implies one of them too."""
        if len(literals) == 1:
            return literals[0]
        key = tuple(literals)
        union = self._unions.get(key)
        if union is None:
            union = self._unions[key] = self.define("or", key)
            self.clauses += [(-literal, union) for literal in key]
        if exact and union not in self._exact:
            self._exact.add(union)
            self.clauses.append((-union, *key))
        return union

    def nested(self, groups: Iterable[Sequence[int]]) -> dict[tuple[int, ...], int]:
        """An exact union for each group, made of the smaller ones that lie inside it.

        That takes fewer clauses, and a union then implies those that hold it.
        """
        unions: dict[tuple[int, ...], int] = {}
        holders: dict[int, list[int]] = defaultdict(list)
        sets: dict[int, tuple[int, ...]] = {}
        for group in sorted(dict.fromkeys(map(tuple, groups)), key=len):
            if len(group) == 1:
                unions[group] = group[0]
                continue
            lists = list(map(holders.__getitem__, group))
            parts, left = [], set(group)
            for union, count in Counter(chain.from_iterable(lists)).most_common():
                if count == len(sets[union]) and not left.isdisjoint(sets[union]):
                    parts.append(union)
                    left.difference_update(sets[union])
            parts += sorted(left)
            unions[group] = whole = self.any_of(parts, exact=True)
            sets[whole] = group
            for own in lists:
                own.append(whole)
        return unions

    def at_most_one(self, literals: Sequence[int]) -> None:
        """Chen's product encoding: in a grid, allow one row and one column."""
        if len(literals) <= PAIRWISE:
            self.clauses += combinations([-literal for literal in literals], 2)
            return
        for lines in _grid(literals):
            self.at_most_one([self.any_of(line) for line in lines])

    def not_both(self, some: Sequence[int], others: Sequence[int]) -> None:
        """No literal of `some` is true together with one of `others`."""
        if (len(some) - 1) * (len(others) - 1) > 4:
            some, others = [self.any_of(some)], [self.any_of(others)]
        self.clauses += [(-one, -other) for one in some for other in others]

    def keep_apart(self, threats: dict[int, list[int]], victims: dict[int, list[int]]) -> None:
        """No threat is true together with a victim that has another key."""
        if not threats or not victims:
            return
        pairs = [([*threats[key]], [*victims[key]]) for key in threats if key in victims]
        only_threats = _flat(threats[key] for key in threats if key not in victims)
        only_victims = _flat(victims[key] for key in victims if key not in threats)
        self.not_both(only_threats, only_victims)
        self.not_both(only_threats, _flat(victim for _, victim in pairs))
        self.not_both(_flat(threat for threat, _ in pairs), only_victims)
        if len(pairs) > 1:
            self._cross([(self.any_of(threat), self.any_of(victim)) for threat, victim in pairs])

    def _cross(self, pairs: Sequence[tuple[int, int]]) -> None:
        if all(threat == victim for threat, victim in pairs):
            self.at_most_one([threat for threat, _ in pairs])
        elif len(pairs) <= PAIRWISE:
            for (threat, victim), (other_threat, other_victim) in combinations(pairs, 2):
                self.clauses += (-threat, -other_victim), (-other_threat, -victim)
        else:
            for lines in _grid(pairs):
                sides = [list(zip(*line)) for line in lines]
                self._cross([(self.any_of(one), self.any_of(other)) for one, other in sides])


def _grid(items: Sequence[Any]) -> tuple[list[Sequence[Any]], list[Sequence[Any]]]:
    width = isqrt(len(items) - 1) + 1
    rows = [items[start : start + width] for start in range(0, len(items), width)]
    return rows, [items[start::width] for start in range(width)]


def _flat(lists: Iterable[list[int]]) -> list[int]:
    return [literal for literals in lists for literal in literals]
