"""For each literal, the parts that have to do with it, as bit sets.

A part is an action, or after the actions a conditional effect. Each has a count of its own.
"""

from collections.abc import Iterable

from portfolio.analysis.analysis import Analysis
from portfolio.analysis.counting.rows import set_of
from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, opposite


class Usage:
    def __init__(self, analysis: Analysis) -> None:
        self.task = task = analysis.task
        self._mutexes = analysis.mutexes
        effects = [
            (n, e) for n, a in enumerate(task.actions) for e in a.effects if e.add or e.delete
        ]
        #: The set of the parts that are actions, and the action of each part.
        self.actions = (1 << len(task.actions)) - 1
        self.owners = [*range(len(task.actions)), *(number for number, _ in effects)]
        #: For each part, the literals that hold before it, with and without those of gates.
        self.reads = [(*action.pre, action.condition) for action in task.actions]
        self.needs = [[*a.pre, *task.implied(a.condition)] for a in task.actions]
        #: For each part, the literals that it makes true.
        self.makes = [literals_of(action.add, action.delete) for action in task.actions]
        families: dict[int, list[int]] = {}
        for number, effect in effects:
            families.setdefault(number, [number]).append(len(self.makes))
            self.reads.append((*self.reads[number], effect.when))
            self.needs.append([*self.needs[number], *task.implied(effect.when)])
            self.makes.append(literals_of(effect.add, effect.delete))
        self.needers, self.makers = self._by_literal(self.needs), self._by_literal(self.makes)
        #: A lock is in the way of these only: it breaks nothing that a condition implies.
        self.users = self._by_literal([*a.pre, *literals_of(a.add)] for a in task.actions)
        self.lockers = self._by_literal(literals_of(action.lock) for action in task.actions)
        #: All the parts of the actions that have a maker.
        self.possible_makers = list(self.makers)
        for family in families.values():
            parts = mask(family)
            for literal in {x for part in family for x in self.makes[part]}:
                self.possible_makers[literal] |= parts
        self._excluded: dict[int, tuple[int, int]] = {}

    def _by_literal(self, lists: Iterable[list[int]]) -> list[int]:
        found: list[list[int]] = [[] for _ in self.task.literals]
        for number, literals in enumerate(lists):
            for literal in literals:
                found[literal].append(number)
        return list(map(set_of, found))

    def against(self, literal: int) -> int:
        """The literals that never hold with this one."""
        return self._mutexes[literal] | 1 << opposite(literal)

    def excluded(self, literal: int) -> tuple[int, int]:
        """The parts that need a literal against this one, and those that make one."""
        if literal not in self._excluded:
            before = after = 0
            for other in members(self.against(literal)):
                before |= self.needers[other]
                after |= self.makers[other]
            self._excluded[literal] = before, after
        return self._excluded[literal]
