"""Sort the actions that only add to a fluent into groups, of which no step can hold two."""

from collections import defaultdict
from functools import cache
from itertools import chain, count

from portfolio.trusted.ground.conditions import Conditions
from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.ground.general import general_actions
from portfolio.trusted.ground.numeric.conditions import WithComparisons
from portfolio.trusted.ground.numeric.uses import Key, Uses
from portfolio.trusted.literals import FALSE, positive, true_nodes
from portfolio.trusted.read.model import Fluent, Literal
from portfolio.trusted.task import Action

_TRIED = 64  # groups, for each action


def adding_groups(
    plain: Conditions, arguments: list[list[Row]], uses: Uses, semantics: str
) -> dict[Fluent, list[list[Key]]]:
    adders: dict[Fluent, list[Key]] = defaultdict(list)
    for key, use in uses.actions.items():
        for fluent, changes in use.changes.items():
            if fluent not in use.reads and any(change.additive for change in changes):
                adders[fluent].append(key)
    if semantics == "sequential" or all(len(keys) == 1 for keys in adders.values()):
        return {fluent: [keys] for fluent, keys in adders.items()}
    # Each comparison stands as an atom of which nothing is known.
    unknown: dict[Literal, int] = defaultdict(count(plain.atom_count).__next__)
    spare = sum(len(use.tests) + len(use.switches) for use in uses.actions.values())
    conditions = WithComparisons(plain, spare, lambda x: positive(unknown[x]), lambda _: FALSE)
    actions = {
        (number, row): action
        for number, (schema, rows) in enumerate(zip(plain.model.schemas, arguments))
        for row, action in general_actions(schema, rows, conditions, semantics == "graphplan")
    }
    rivals = _Rivals(plain, actions, uses)
    return {x: rivals.groups([key for key in keys if key in actions]) for x, keys in adders.items()}


class _Rivals:
    def __init__(self, plain: Conditions, actions: dict[Key, Action], uses: Uses) -> None:
        self._actions, self._uses = actions, uses
        atoms = {n: (name, row) for name, rows in plain.atoms.items() for row, n in rows.items()}
        self._init = {number for number, atom in atoms.items() if atom in plain.model.init}
        self._subjects = {number: row[:1] for number, (_, row) in atoms.items()}
        self._adders: dict[int, list[Action]] = defaultdict(list)
        for action in actions.values():
            for atom in _may_add(action):
                self._adders[atom].append(action)
        self._variable, self._claims = cache(self._find_variable), cache(self._find_claims)

    def groups(self, keys: list[Key]) -> list[list[Key]]:
        groups: list[list[Key]] = []
        for key in keys:
            for group in groups[-_TRIED:]:
                if all(self._bars(key, other) or self._bars(other, key) for other in group):
                    group.append(key)
                    break
            else:
                groups.append([key])
        return groups

    def _bars(self, one: Key, other: Key) -> bool:
        return not self._claims(one)[1].isdisjoint(self._claims(other)[0])

    def _find_claims(self, key: Key) -> tuple[set[int | Fluent], set[int | Fluent]]:
        """The atoms and fluents that the action relies on, and those that no other then can."""
        action, use = self._actions[key], self._uses.actions[key]
        needs = true_nodes(action.pre)
        barred: set[int | Fluent] = {*action.delete, *action.lock}
        barred.update(x for x, own in use.changes.items() if any(c.when is True for c in own))
        barred.update(*(self._variable(atom) - {atom} for atom in needs))
        return {*needs, *use.reads}, barred

    def _find_variable(self, seed: int) -> frozenset[int]:
        """Atoms with the seed's first argument, of which at most one is ever true. May be empty.

        At most one is true at first, and an action that adds one adds no other and uses one up.
        """
        atoms, queue = {seed}, [seed]
        for atom in queue:
            for action in self._adders[atom]:
                spent = sorted(set(action.delete).intersection(true_nodes(action.pre)))
                if atoms.isdisjoint(spent):
                    alike = [x for x in spent if self._subjects[x] == self._subjects[seed]]
                    if not alike:
                        return frozenset()
                    atoms.add(alike[0])
                    queue.append(alike[0])
        adders = (action for atom in atoms for action in self._adders[atom])
        single = all(len(atoms & _may_add(action)) == 1 for action in adders)
        return frozenset(atoms if single and len(atoms & self._init) < 2 else ())


def _may_add(action: Action) -> set[int]:
    return set(chain(action.add, *(effect.add for effect in action.effects)))
