"""Ground a schema that has disjunctions, quantifiers, derived predicates or conditional effects.

Each conjunct and each effect is worked out once for the arguments that it depends on.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple, TypeVar

from portfolio.trusted.ground.bindings import Binding, free_variables
from portfolio.trusted.ground.conditions import Conditions, leaves
from portfolio.trusted.ground.datalog import Row, picker
from portfolio.trusted.ground.reachable import conjuncts
from portfolio.trusted.literals import FALSE, TRUE, negative, opposite, positive
from portfolio.trusted.read.model import Formula, Junction, Literal, Parameter, Schema
from portfolio.trusted.task import Action, Effect

T = TypeVar("T")


class _Needs(NamedTuple):
    pre: set[int]
    rest: list[int]
    guards: set[int]


class _Changes(NamedTuple):
    causes: list[tuple[int, bool, int]]  # an atom, whether it is deleted, and when
    guards: set[int]


def general_actions(
    schema: Schema, rows: list[Row], conditions: Conditions, locks: bool
) -> Iterator[tuple[Row, Action]]:
    """The actions that can run, without their names."""
    columns = [parameter.name for parameter in schema.parameters]

    def by_row(work: Callable[[Binding], T], variables: set[str]) -> Callable[[Row], T]:
        own = [column for column in columns if column in variables]
        if own == columns:
            return lambda row: work(dict(zip(own, row)))
        pick, known = picker(own, columns), cache(lambda key: work(dict(zip(own, key))))
        return lambda row: known(pick(row))

    needs = [
        by_row(partial(_needs, conditions, part), free_variables(part))
        for part in conjuncts(schema.precondition)
    ]
    changes = []
    for (parameters, when), effects in groupby(schema.effects, lambda effect: effect[:2]):
        literals = tuple(effect.literal for effect in effects)
        work = partial(_changes, conditions, parameters, when, literals)
        changes.append(by_row(work, free_variables(Junction(True, (when, *literals)))))
    for row in rows:
        parts = (need(row) for need in needs), (change(row) for change in changes)
        if action := _action(conditions, *parts, locks):
            yield row, action


def _needs(conditions: Conditions, formula: Formula, binding: Binding) -> _Needs:
    whole = conditions.expand(formula, binding)
    if isinstance(whole, bool):
        return _Needs({TRUE if whole else FALSE}, [], set())
    needs = _Needs(set(), [], set())
    for part in conjuncts(whole):
        if isinstance(part, Literal) and part.predicate in conditions.atoms:
            needs.pre.add(conditions.literal(part))
            continue
        needs.rest.append(conditions.literal(part))
        for leaf in leaves(part):
            if leaf.predicate not in conditions.atoms:
                needs.guards.update(both_ways(conditions.support(leaf)))
            else:
                needs.guards.add(conditions.literal(leaf))
    return needs


def _changes(
    conditions: Conditions,
    parameters: tuple[Parameter, ...],
    when: Formula,
    literals: tuple[Literal, ...],
    binding: Binding,
) -> _Changes:
    causes = []
    watched: set[int] = set()
    for inner, formula in conditions.cases(parameters, when, binding):
        for leaf in leaves(formula):
            watched |= conditions.support(leaf)
        literal = conditions.literal(formula)
        for predicate, terms, adds in literals if literal != FALSE else ():
            atom = conditions.atoms[predicate].get(tuple(map(inner.get, terms, terms)))
            if atom is not None:
                causes.append((atom, not adds, literal))
    return _Changes(causes, both_ways(watched))


def both_ways(atoms: Iterable[int]) -> set[int]:
    return {literal for atom in atoms for literal in (positive(atom), negative(atom))}


def _action(
    conditions: Conditions, needs: Iterable[_Needs], changes: Iterable[_Changes], locks: bool
) -> Action | None:
    pre: set[int] = set()
    rest: list[int] = []
    guards: set[int] = set()
    for need in needs:
        if FALSE in need.pre:
            return None
        pre |= need.pre
        rest += need.rest
        guards |= need.guards
    condition = conditions.all_of(rest)
    if condition == FALSE or not pre.isdisjoint(map(opposite, pre)):
        return None

    causes: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for change in changes:
        guards |= change.guards
        for atom, deletes, when in change.causes:
            causes[atom][deletes].append(when)
    groups: dict[int, tuple[list[int], list[int], list[int]]] = defaultdict(lambda: ([], [], []))
    for atom, (adders, deleters) in causes.items():
        added, deleted = conditions.any_of(adders), conditions.any_of(deleters)
        if adders and positive(atom) not in pre:
            groups[added][0].append(atom)
        if deleters and negative(atom) not in pre:
            removed = conditions.all_of((deleted, opposite(added))) if adders else deleted
            groups[removed][1].append(atom)
        if locks and adders and deleters:
            groups[conditions.all_of((deleted, added))][2].append(atom)
    groups.pop(FALSE, None)
    add, delete, lock = map(tuple, groups.pop(TRUE, ((), (), ())))
    return Action(
        "",
        tuple(sorted(pre - {TRUE})),
        add,
        delete,
        lock,
        condition,
        tuple(sorted(guards - {TRUE, FALSE})),
        tuple([Effect(when, *map(tuple, lists)) for when, lists in groups.items()]),
    )
