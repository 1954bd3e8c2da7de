"""Group atoms into variables with several values.

A variable is a set of atoms of which at most one is true. Atoms that a conditional effect changes
are in none. Value 0 means that none is true, unless the variable is *full*: no action empties it.
"""

from collections.abc import Iterable
from typing import NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import positive, true_nodes
from portfolio.trusted.task import Task


class Variable(NamedTuple):
    atoms: list[int]
    full: bool

    @property
    def size(self) -> int:
        return len(self.atoms) + (not self.full)


def _true_atoms(literals: int) -> int:
    """Of a bit set of literals, as one of atoms: every other bit."""
    return int(f"{literals:b}"[::-2][::-1], 2)


def partition(task: Task, among: Iterable[int], mutexes: list[int]) -> list[Variable]:
    count = len(task.atoms)
    apart = [_true_atoms(mutexes[positive(atom)]) for atom in range(count)]
    linked = [0] * count  # atoms that take each other's place
    # The adds of each atom's deleters, and of those among them that do not need it.
    deleters: list[set[int]] = [set() for _ in range(count)]
    blind: list[set[int]] = [set() for _ in range(count)]
    free = mask([atom for atom in among if not apart[atom] >> atom & 1])
    for action in task.actions:
        adds, deletes = mask(action.add), mask(action.delete)
        for atom in action.add:
            linked[atom] |= deletes
            apart[atom] &= ~adds  # adding two atoms of one variable would give it two values
        for atom in action.delete:
            linked[atom] |= adds
            deleters[atom].add(adds)
            if positive(atom) not in action.pre:
                blind[atom].add(adds)
        for effect in action.effects:
            free &= ~mask(effect.add + effect.delete)
    goals = set(true_nodes(task.goal))
    variables = []
    seeds = sorted(
        range(count), key=lambda x: (x not in goals, -(linked[x] & apart[x]).bit_count())
    )
    for seed in seeds:
        if not free >> seed & 1:
            continue
        group, allowed, near = 1 << seed, free & apart[seed], linked[seed]
        while allowed & near:
            atom = max(members(allowed & near), key=lambda x: (apart[x] & allowed).bit_count())
            group |= 1 << atom
            allowed &= apart[atom]
            near |= linked[atom]
        # Deleting an atom that may be false would empty the variable only in some states.
        while unsure := mask([x for x in members(group) if any(not a & group for a in blind[x])]):
            group ^= unsure
        if not group >> seed & 1:
            group = 1 << seed
        free ^= group
        atoms = members(group)
        refilled = all(adds & group for atom in atoms for adds in deleters[atom])
        full = len(atoms) > 1 and refilled and not task.init.isdisjoint(atoms)
        variables.append(Variable(atoms, full))
    return variables
