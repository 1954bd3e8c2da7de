"""Precedences with lags: what can only come true some time after an operation.

Labels are propagated as for the landmarks of Zhu and Givan, but not through other operations,
whose own precedences carry on from there. A sweep over each operation's literals gives the lags.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.timed.structure.steps import Budget, Needs, Step, Steps
from portfolio.timed.structure.sweep import LONG_AGO, Swept, sweep, time_of
from portfolio.trusted.bits import members

_WORK = 300_000  # steps looked at


class Chain(NamedTuple):
    operation: int
    from_end: bool
    delays: dict[int, int]  # how long after it these literals come true, at the least
    lags: dict[int, int]  # and how long after it these operations start
    tail: int


def find_chains(steps: Steps, operations: Sequence[Sequence[int]], swept: Swept) -> list[Chain]:
    """An operation is given by the places of its steps."""
    budget = Budget(_WORK)
    labels = _Labels(steps, operations, swept)
    if not labels.settle(budget):
        return []
    regions: dict[int, set[int]] = defaultdict(set)
    for literal, label in labels.of_literal.items():
        for bit in members(label):
            regions[bit].add(literal)
    followers: dict[int, list[int]] = defaultdict(list)
    for number, places in enumerate(operations):
        label = -1
        for place in places:
            label &= labels.of(steps.all[place].opening)
        for bit in members(label):
            if bit // 2 != number:
                followers[bit].append(number)
    chains = []
    for bit, region in sorted(regions.items()):
        number, from_end = bit // 2, bit % 2 == 1
        if not from_end and region == regions.get(bit + 1):
            continue
        own = set(operations[number])
        between = {x: steps.all[x] for literal in region for x in steps.makers(literal)}
        if not budget.allows(len(between)):
            break
        given = [x for place in own for x in _given(steps.all[place], from_end)]
        others = {place: step for place, step in between.items() if place not in own}
        delays = sweep(others, region, given, LONG_AGO).times
        # The rest of the region never comes true, so any delay is right that is not below these.
        delays = dict.fromkeys(sorted(region), max(delays.values(), default=0)) | delays
        lags = {
            after: min(time_of(steps.all[place].opening, delays) for place in operations[after])
            for after in followers[bit]
            if from_end or after not in followers[bit + 1]
        }
        tail = max(0, time_of(steps.goal, delays)) if from_end else 0
        if lags or tail:
            chains.append(Chain(number, from_end, delays, lags, tail))
    return chains


def _given(step: Step, from_end: bool) -> Iterator[tuple[int, int]]:
    """What an operation's own step makes, with the delays."""
    if step.is_instant or not from_end:
        yield from ((0, literal) for literal in step.start.makes)
    yield from ((0 if from_end else step.duration, literal) for literal in step.end.makes)


def _starts_first(steps: Steps, places: Sequence[int]) -> bool:
    """Whether the first of these steps to end is also the first to start."""
    own = [steps.all[place] for place in places]
    if len({x for step in own for x in (step.activity.shortest, step.activity.longest)}) == 1:
        return True
    taken = frozenset.intersection(*(step.start.takes for step in own))
    return any(not steps.makers(literal) for literal in taken - steps.made_by_timed_literals)


class _Labels:
    """Bit 2n of a label says that it comes after the start of operation n, and bit 2n + 1 that it
    comes after the end."""

    def __init__(self, steps: Steps, operations: Sequence[Sequence[int]], swept: Swept) -> None:
        self._steps = steps
        self._own: dict[int, tuple[int, int]] = {}  # of the starts and ends of operations
        for number, places in enumerate(operations):
            start = _starts_first(steps, places) << 2 * number
            end = start | 2 << 2 * number
            for place in places:
                self._own[place] = (end if steps.all[place].is_instant else start), end
        needed = {x for step in steps.all.values() for x in step.needs.mentioned()}
        needed.update(steps.goal.mentioned())
        needed -= steps.made_by_timed_literals
        everything = (1 << 2 * len(operations)) - 1
        self.of_literal = {
            literal: everything
            for literal in swept.times
            if literal in needed and steps.makers(literal)
        }
        self._order = sorted(steps.all, key=swept.starts.__getitem__)

    def of(self, needs: Needs) -> int:
        label = 0
        for literal in needs.literals:
            label |= self.of_literal.get(literal, 0)
        for choice in needs.choices:
            common = -1 if choice else 0
            for part in choice:
                common &= self.of(part)
            label |= common
        return label

    def settle(self, budget: Budget) -> bool:
        """Shrink the labels to their greatest fixed point. Returns whether the budget sufficed."""
        steps, labels = self._steps.all, self.of_literal
        users: dict[int, list[int]] = defaultdict(list)
        for place, step in steps.items():
            if place not in self._own:
                for literal in step.needs.mentioned():
                    users[literal].append(place)
        queue, queued = deque(self._order), set(self._order)
        while queue and budget.allows(1):
            place = queue.popleft()
            queued.remove(place)
            step = steps[place]
            both = self._own.get(place) or (self.of(step.start.needs), self.of(step.needs))
            for half, label in zip((step.start, step.end), both):
                for literal in half.makes:
                    if labels.get(literal, 0) & ~label:
                        labels[literal] &= label
                        queue.extend(x for x in dict.fromkeys(users[literal]) if x not in queued)
                        queued.update(users[literal])
        return not queue
