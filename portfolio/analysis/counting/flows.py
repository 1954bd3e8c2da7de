"""A conjunction of literals is made true at least as often as it is ended.

Single literals give the state equation. A pair ties two variables together: a robot must come back
before it is in the room with a free hand again.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, islice

import numpy as np

from portfolio.analysis.counting.rows import TOLERANCE, Row, Values, numbers_in, set_where
from portfolio.analysis.counting.usage import Usage
from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import is_positive, opposite

MOST_TRIED = 20_000  # conjunctions in a round
MOST_ADDED = 300
MOST_VALUES = 12  # of a counter, beyond a threshold


class Flows:
    def __init__(self, usage: Usage) -> None:
        self._usage, task = usage, usage.task
        self._initial = set(task.initial_literals())
        self._goal = sorted({x for goal in task.goal for x in task.implied(goal)})
        excluded = 0
        for literal in self._goal:
            excluded |= usage.against(literal)
        self._final = set(map(opposite, members(excluded)))

    @cached_property
    def _next(self) -> dict[int, set[int]]:
        """For an atom's literal, the ones that take its place as the value of a variable."""
        added: dict[int, set[int]] = defaultdict(set)
        for needs, makes in zip(self._usage.needs, self._usage.makes):
            for old in needs:
                if is_positive(old) and opposite(old) in makes:
                    added[old].update(makes)
        against = self._usage.against
        return {
            old: {x for x in made if is_positive(x) and against(old) >> x & 1}
            for old, made in added.items()
        }

    def of_literals(self) -> list[Row]:
        """Those that say something."""
        rows = (self.row((literal,)) for literal in self._usage.task.literals)
        return [row for row in rows if row.least > 0 or len(row.minus)]

    def of_effects(self) -> list[Row]:
        """An effect fires at most as often as its action runs."""
        return [
            Row("effects", (), np.array([owner], np.int32), np.array([part], np.int32), 0)
            for part, owner in enumerate(self._usage.owners)
            if part != owner
        ]

    def violated(self, counts: Values, size: int) -> list[Row]:
        """Conjunctions of `size` literals that these counts end more often than they make them."""
        used, runs = set_where(counts > 0), counts.tolist()
        found = []
        for literals in set(islice(self._candidates(members(used), size), MOST_TRIED)):
            plus, minus, least = self._balance(literals)
            lack = least + sum(runs[n] for n in members(minus & used))
            if lack > 0 and (lack := lack - sum(runs[n] for n in members(plus & used))) > TOLERANCE:
                found.append((-np.round(lack, 6), literals))
        return [self.row(literals) for _, literals in sorted(found)[:MOST_ADDED]]

    def _candidates(self, used: list[int], size: int) -> Iterator[tuple[int, ...]]:
        """What an action ends with what else holds before it, and then sets of goals."""
        usage = self._usage
        for number in used:
            ended = [opposite(x) for x in usage.makes[number] if usage.excluded(x)[0] >> number & 1]
            for literals in combinations(sorted({*usage.needs[number], *ended}), size):
                if any(x in ended for x in literals):
                    yield literals
            if size == 2:
                yield from self._thresholds(number, ended)
        if size == 2:
            yield from combinations(self._goal, size)

    def _thresholds(self, number: int, ended: list[int]) -> Iterator[tuple[int, ...]]:
        """A need of the part, with "a counter has not passed this value", which gives capacity."""
        usage = self._usage
        for old in ended:
            for new in self._next.get(old, set()).intersection(usage.makes[number]):
                beyond, rivals = [new], usage.against(old)
                for value in beyond:
                    further = self._next.get(value, set()).difference(beyond)
                    beyond += [x for x in further if rivals >> x & 1]
                    if len(beyond) > MOST_VALUES:
                        break
                else:
                    for need in set(usage.needs[number]) - {old}:
                        yield tuple(sorted({need, *map(opposite, beyond)}))

    def _balance(self, literals: tuple[int, ...]) -> tuple[int, int, int]:
        usage = self._usage
        true_before, false_after, renewed = -1, 0, 0
        for literal in literals:
            makers, holds = usage.possible_makers[literal], usage.excluded(opposite(literal))[0]
            before, after = usage.excluded(literal)
            true_before &= holds
            false_after |= after | before & ~makers
            renewed |= usage.makers[literal] & ~holds
        least = self._final.issuperset(literals) - self._initial.issuperset(literals)
        enders = true_before & false_after
        if enders > usage.actions:
            # Two parts that fire together end it only once, so the first stands for its action.
            enders = mask({usage.owners[x]: x for x in members(enders)[::-1]}.values())
        return renewed & ~false_after, enders, least

    def row(self, literals: tuple[int, ...]) -> Row:
        plus, minus, least = self._balance(literals)
        return Row("flows", literals, numbers_in(plus), numbers_in(minus), least)
