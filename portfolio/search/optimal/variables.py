"""The task over the variables of `partition`, as pattern databases need it."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from portfolio.search.optimal.packing import Packing
from portfolio.search.partition import partition
from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import false_nodes, literals_of, positive, true_nodes

Numbers = NDArray[np.int64]
ANY = -1


class Variables:
    def __init__(self, packing: Packing, mutexes: list[int]) -> None:
        task = packing.task
        self.all = partition(task, packing.atoms, mutexes)
        self.sizes = [variable.size for variable in self.all]
        #: Each atom's variable and value.
        self.of = {
            atom: (number, value)
            for number, variable in enumerate(self.all)
            for value, atom in enumerate(variable.atoms, not variable.full)
        }
        #: By variable and action, the value needed and the value given, or `ANY`.
        self.pre, self.post = np.full((2, len(self.all), len(task.actions)), ANY, np.int16)
        for number, action in enumerate(task.actions):
            needs = self._values(action.pre)
            gives = {}
            for atom in action.delete:
                if atom in self.of:
                    variable, value = self.of[atom]
                    if needs.get(variable, value) == value:
                        gives[variable] = 0
            gives.update(self.of[atom] for atom in action.add if atom in self.of)
            for table, values in (self.pre, needs), (self.post, gives):
                for variable, value in values.items():
                    table[variable, number] = value
        self._mutexes = mutexes
        self._clashes: dict[tuple[int, int], NDArray[np.bool_]] = {}
        self.goal = self._values(task.goal)
        self.init = np.zeros(len(self.all), np.int16)
        for atom in task.init & self.of.keys():
            self.init[self.of[atom][0]] = self.of[atom][1]

    def clashing(self, pattern: tuple[int, ...]) -> NDArray[np.bool_]:
        """The abstract states in which two true atoms are mutex. The first axis is the slowest."""
        axes = pattern[::-1]
        found = np.zeros([self.sizes[variable] for variable in axes], np.bool_)
        for pair in combinations(axes, 2):
            if pair not in self._clashes:
                self._clashes[pair] = np.zeros([self.sizes[x] for x in pair], np.bool_)
                others = mask(literals_of(self.all[pair[1]].atoms))
                for atom in self.all[pair[0]].atoms:
                    for other in true_nodes(members(self._mutexes[positive(atom)] & others)):
                        self._clashes[pair][self.of[atom][1], self.of[other][1]] = True
            if self._clashes[pair].any():
                found |= self._clashes[pair].reshape(
                    [self.sizes[x] if x in pair else 1 for x in axes]
                )
        return found

    def _values(self, literals: tuple[int, ...]) -> dict[int, int]:
        false = (self.of[atom][0] for atom in false_nodes(literals) if atom in self.of)
        values = {variable: 0 for variable in false if len(self.all[variable].atoms) == 1}
        values.update(self.of[atom] for atom in true_nodes(literals) if atom in self.of)
        return values
