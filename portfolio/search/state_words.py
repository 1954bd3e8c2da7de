"""Fit the states of a STRIPS task into few 64-bit words.

Atoms of which at most one is ever true share a *field*, which holds the number of the true one.
"""

from typing import NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import positive, true_nodes
from portfolio.trusted.task import Action, Task


class Code(NamedTuple):
    """An atom is true if `state & field == value`. No field crosses the end of a word."""

    field: int
    value: int
    empty: int  # the field's value when none of its atoms is true


class StateWords:
    def __init__(self, task: Task, mutexes: list[int]) -> None:
        self.codes: dict[int, Code] = {}
        used: list[int] = []  # bits of each word
        for group, never_empty in sorted(_groups(task, mutexes), key=lambda g: -len(g[0])):
            width = max(1, (len(group) - never_empty).bit_length())
            word = next((w for w, bits in enumerate(used) if bits + width <= 64), len(used))
            if word == len(used):
                used.append(0)
            shift = 64 * word + used[word]
            used[word] += width
            for value, atom in enumerate(group):
                self.codes[atom] = Code(
                    (1 << width) - 1 << shift, value << shift, len(group) << shift
                )
        self.words = max(1, len(used))
        fields = {code.field: code.empty for code in self.codes.values()}
        fields |= {self.codes[atom].field: self.codes[atom].value for atom in task.init}
        self.init = sum(fields.values())

    def effect(self, action: Action) -> tuple[int, int]:
        """The bits that an action sets, and what it sets them to."""
        fields = {self.codes[atom].field: self.codes[atom].empty for atom in action.delete}
        fields |= {self.codes[atom].field: self.codes[atom].value for atom in action.add}
        return sum(fields), sum(fields.values())


def _groups(task: Task, mutexes: list[int]) -> list[tuple[list[int], bool]]:
    """A partition of the atoms, and for each part whether one of its atoms is always true."""
    count = len(task.atoms)
    apart = [mask(true_nodes(members(mutexes[positive(a)]))) for a in range(count)]
    linked = [0] * count  # atoms that take each other's place
    # The adds of each atom's deleters, and of those among them that do not need it.
    deleters: list[list[int]] = [[] for _ in range(count)]
    blind: list[list[int]] = [[] for _ in range(count)]
    for action in task.actions:
        adds, deletes = mask(action.add), mask(action.delete)
        for atom in action.add:
            linked[atom] |= deletes & apart[atom]
            apart[atom] &= ~adds  # adding two atoms of one field would give it two values
        for atom in action.delete:
            linked[atom] |= adds & apart[atom]
            deleters[atom].append(adds)
            if positive(atom) not in action.pre:
                blind[atom].append(adds)
    free = (1 << count) - 1
    groups = []
    for seed in sorted(range(count), key=lambda atom: -linked[atom].bit_count()):
        if not free >> seed & 1:
            continue
        group, allowed, near = 1 << seed, free & apart[seed] & ~(1 << seed), linked[seed]
        while allowed & near:
            atom = max(members(allowed & near), key=lambda x: (apart[x] & allowed).bit_count())
            group |= 1 << atom
            allowed &= apart[atom] & ~group
            near |= linked[atom]
        # Deleting an atom that may be false would empty the field only in some states.
        while unsure := mask([x for x in members(group) if any(not a & group for a in blind[x])]):
            group ^= unsure
        if not group >> seed & 1:
            group = 1 << seed
        free ^= group
        atoms = members(group)
        refilled = all(adds & group for atom in atoms for adds in deleters[atom])
        groups.append((atoms, refilled and not task.init.isdisjoint(atoms)))
    return groups
