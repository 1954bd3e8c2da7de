"""The planning graph of a STRIPS task (Blum and Furst), grown until it levels off.

Facts are the atoms, and the negations that something needs. The operators are the task's actions
and then one dummy for each fact, which carries it over a step.
"""

from collections.abc import Iterable
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.analysis.levels import NEVER
from portfolio.encodings.paper.disjunctions import watched_atoms
from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import is_negative, literals_of
from portfolio.trusted.task import Task


class Operator(NamedTuple):
    """Over facts. A locked atom is both deleted and added."""

    pre: tuple[int, ...]
    add: tuple[int, ...]
    delete: tuple[int, ...]


class Facts:
    """The task over positive facts alone."""

    def __init__(self, task: Task) -> None:
        needed = {x for action in task.actions for x in action.pre}.union(task.goal)
        self.watched = watched_atoms(task)
        needed.update(literals_of((), self.watched))
        self.literals = literals_of(range(len(task.atoms)))
        self.literals += sorted(x for x in needed if x in task.literals and is_negative(x))
        self.number = number = {literal: fact for fact, literal in enumerate(self.literals)}
        self.init = sorted(number[x] for x in task.initial_literals() if x in number)

        def facts(true: Iterable[int], false: Iterable[int]) -> tuple[int, ...]:
            negations = [number[x] for x in literals_of((), false) if x in number]
            return (*dict.fromkeys(true), *negations)

        self.actions = len(task.actions)
        self.operators = [
            Operator(
                tuple(number[x] for x in a.pre),
                facts(a.add + a.lock, a.delete),
                facts(a.delete + a.lock, a.add),
            )
            for a in task.actions
        ]
        self.operators += [Operator((f,), (f,), ()) for f in range(len(self.literals))]
        self.needers, self.adders, self.deleters = (self._users(part) for part in range(3))

    def _users(self, part: int) -> list[list[int]]:
        users: list[list[int]] = [[] for _ in self.literals]
        for index, operator in enumerate(self.operators):
            for fact in operator[part]:
                users[fact].append(index)
        return users

    def interfering(self, index: int) -> set[int]:
        """The operators that cannot share a step with this one, whatever the state."""
        pre, add, delete = self.operators[index]
        found: set[int] = set()
        for fact in delete:
            found.update(self.needers[fact], self.adders[fact])
        for fact in {*pre, *add}:
            found.update(self.deleters[fact])
        return found - {index}


class Graph:
    """When each fact and operator first appears, and which facts are mutex at each time.

    An operator's level is the number of its first step. Sets are bits.
    """

    def __init__(self, facts: Facts, analysis: Analysis) -> None:
        self.facts = facts
        count, number = len(facts.literals), facts.number
        self.fact_level = [NEVER] * count
        self.operator_level = [NEVER] * len(facts.operators)
        #: The mutexes that never end are known from h², and need no test at each level.
        self.lasting = [
            mask([number[y] for y in members(analysis.mutexes[x]) if y != x and y in number])
            for x in facts.literals
        ]
        #: For each time up to the last change, each fact's other mutexes.
        self.passing = [[0] * count]
        self._needers, self._adders, self._deleters = (
            [mask(users) for users in part]
            for part in (facts.needers, facts.adders, facts.deleters)
        )
        self._always_competing = [self._needing(mutexes) for mutexes in self.lasting]
        self._serial = (1 << facts.actions) - 1 if analysis.task.semantics == "sequential" else 0
        for fact in facts.init:
            self.fact_level[fact] = 0
        self._reached = mask(facts.init)
        while self._grow():
            pass

    def passing_at(self, time: int) -> list[int]:
        return self.passing[min(time, len(self.passing) - 1)]

    def _needing(self, facts: int) -> int:
        operators = 0
        for fact in members(facts):
            operators |= self._needers[fact]
        return operators

    def _grow(self) -> bool:
        """Add a level, unless it would be the same as the last."""
        time, before = len(self.passing), self.passing[-1]
        running = self._admit(time)
        friends = self._friends(running)
        fresh = mask([fact for fact in friends if self.fact_level[fact] == NEVER])
        self._reached |= fresh
        after = [0] * len(before)
        for fact, operators in friends.items():
            doubtful = self._reached if fresh >> fact & 1 else before[fact] | fresh
            others = members(doubtful & ~self.lasting[fact])
            after[fact] = mask([x for x in others if not self._adders[x] & operators])
        for fact in members(fresh):
            self.fact_level[fact] = time
        if not fresh and after == before:
            return False
        self.passing.append(after)
        return True

    def _admit(self, time: int) -> list[int]:
        """The operators of this step: those whose preconditions are there, and not mutex."""
        level, passing = self.operator_level, self.passing[-1]
        for index, (pre, _, _) in enumerate(self.facts.operators):
            if level[index] == NEVER and all(self.fact_level[fact] < time for fact in pre):
                needs = mask(pre)
                if not any((passing[fact] | self.lasting[fact]) & needs for fact in pre):
                    level[index] = time
        return [index for index, first in enumerate(level) if first <= time]

    def _friends(self, running: list[int]) -> dict[int, int]:
        """For each fact that is added, the operators that can run beside one of its adders."""
        competing = [
            always | self._needing(mutexes)
            for always, mutexes in zip(self._always_competing, self.passing[-1])
        ]
        present = mask(running)
        friends: dict[int, int] = {}
        for index in running:
            pre, add, delete = self.facts.operators[index]
            mutex = self._serial if index < self.facts.actions else 0
            for fact in pre:
                mutex |= competing[fact] | self._deleters[fact]
            for fact in add:
                mutex |= self._deleters[fact]
            for fact in delete:
                mutex |= self._needers[fact] | self._adders[fact]
            beside = present ^ (present & mutex) | 1 << index
            for fact in add:
                friends[fact] = friends.get(fact, 0) | beside
        return friends
