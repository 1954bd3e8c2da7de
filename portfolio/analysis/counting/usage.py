"""For each literal, the actions that have to do with it, as bit sets."""

from collections.abc import Iterable

from portfolio.analysis.analysis import Analysis
from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, opposite


class Usage:
    def __init__(self, analysis: Analysis) -> None:
        self.task = task = analysis.task
        self._mutexes = analysis.mutexes
        #: For each action, the literals that hold before it, and those that it surely makes true.
        self.needs = [[*a.pre, *task.implied(a.condition)] for a in task.actions]
        self.makes = [literals_of(a.add, a.delete) for a in task.actions]
        self.needers, self.makers = self._by_literal(self.needs), self._by_literal(self.makes)
        self.lockers = self._by_literal(literals_of(a.lock) for a in task.actions)
        conditional = self._by_literal(
            [x for e in a.effects for x in literals_of(e.add, e.delete)] for a in task.actions
        )
        self.possible_makers = [x | y if y else x for x, y in zip(self.makers, conditional)]
        self._excluded: dict[int, tuple[int, int]] = {}

    def _by_literal(self, lists: Iterable[list[int]]) -> list[int]:
        found: list[list[int]] = [[] for _ in self.task.literals]
        for number, literals in enumerate(lists):
            for literal in literals:
                found[literal].append(number)
        return list(map(mask, found))

    def against(self, literal: int) -> int:
        """The literals that never hold with this one."""
        return self._mutexes[literal] | 1 << opposite(literal)

    def excluded(self, literal: int) -> tuple[int, int]:
        """The actions that need a literal against this one, and those that make one."""
        if literal not in self._excluded:
            before = after = 0
            for other in members(self.against(literal)):
                before |= self.needers[other]
                after |= self.makers[other]
            self._excluded[literal] = before, after
        return self._excluded[literal]
