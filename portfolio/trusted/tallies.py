"""What a test on a counter implies, such as "no predecessor is left" or "all ten are finished".

This is a further step of grounding. Conditions only gain literals that hold whenever their tests
do, so the result has the same plans.

Suppose that a fluent changes only by constants, and that each action which moves it in one
direction takes a literal that nothing gives back. Of the actions that take the same one, at most
one occurs: call them a *share*. If all the other shares together cannot move the fluent far enough
for a test, then this share has moved it before. So whatever it has made true for good holds too.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from portfolio.trusted.bits import lowest
from portfolio.trusted.numbers import ADDITIVE, Number
from portfolio.trusted.stages import literals_made, literals_taken
from portfolio.trusted.timed_task import Calculation, Condition, Event, Slot, TimedTask

#: The relations by which the left side must be large, and those by which it must be small.
_ASKS_FOR = {1: (">", ">=", "="), -1: ("<", "<=", "=")}


class Share(NamedTuple):
    most: Number  # by which it moves the fluent
    lasting: int  # literals that hold for good once it has moved it


#: The shares of a fluent and a direction, which is 1 or -1.
Tallies = dict[tuple[int, int], list[Share]]


def tallies_of(task: TimedTask) -> Tallies:
    events = [event for activity in task.activities for event in activity.events]
    timed = [event for _, event in task.fixed]
    spoilt = {x.fluent for event in timed for x in event.always.changes}
    spoilt.update(x.fluent for event in events + timed for y in event.sometimes for x in y.changes)
    for event in events:
        for operator, fluent, amount in event.always.changes:
            if operator not in ADDITIVE or isinstance(amount, Slot | Calculation):
                spoilt.add(fluent)
    if len(spoilt) == len(task.fluents):
        return {}
    size, made = len(task.atoms), 0
    for event in events + timed:
        made |= literals_made(task, event)
    broken = made >> size | (made & (1 << size) - 1) << size
    shares: dict[tuple[int, int], dict[int, Share]] = defaultdict(dict)
    for activity in task.activities:
        own: dict[tuple[int, int], Share] = {}
        lasting = 0
        for event in activity.events if activity.changes else ():
            lasting |= (event.always.add | event.must_delete << size) & ~broken
            for key, amount in _moves(event, spoilt):
                most, first = own.get(key, Share(0, lasting))
                own[key] = Share(most + amount, first)
        # It is -1 for an action that may occur any number of times.
        token = lowest(literals_taken(task, activity.start) & ~made) if own else -1
        for key, share in own.items():
            other = shares[key].get(token, share)
            shares[key][token] = Share(max(share.most, other.most), share.lasting & other.lasting)
    return {key: list(found.values()) for key, found in shares.items() if -1 not in found}


def _moves(event: Event, spoilt: Collection[int]) -> Iterator[tuple[tuple[int, int], Number]]:
    for operator, fluent, amount in event.always.changes:
        if fluent not in spoilt and not isinstance(amount, Slot | Calculation) and amount:
            shift = amount if operator == "increase" else -amount
            yield ((fluent, 1), shift) if shift > 0 else ((fluent, -1), -shift)


def with_implied_literals(task: TimedTask, tallies: Tallies) -> TimedTask:
    """`tallies` is a part of what `tallies_of` returns."""
    size = len(task.atoms)

    def extended(condition: Condition) -> Condition:
        implied = 0
        for relation, left, right, _ in condition.tests:
            for slot, limit, side in (left, right, 1), (right, left, -1):
                if isinstance(slot, Slot) and not isinstance(limit, Slot | Calculation):
                    for direction in 1, -1:
                        if relation in _ASKS_FOR[direction * side]:
                            implied |= needed(slot.fluent, direction, limit, "=" not in relation)
        true, false = implied & (1 << size) - 1, implied >> size
        return condition._replace(true=condition.true | true, false=condition.false | false)

    def needed(fluent: int, direction: int, limit: Number, is_strict: bool) -> int:
        shares = tallies.get((fluent, direction))
        if not shares or (first := task.values[fluent]) is None:
            return 0
        slack = sum(share.most for share in shares) - direction * (limit - first)
        implied = 0
        for most, lasting in shares:
            if most > slack or (is_strict and most == slack):
                implied |= lasting
        return implied

    def tested(event: Event) -> Event:
        return event._replace(condition=extended(event.condition))

    if not tallies:
        return task
    activities = tuple(
        x._replace(
            start=tested(x.start), end=x.end and tested(x.end), invariant=extended(x.invariant)
        )
        for x in task.activities
    )
    return task._replace(goal=extended(task.goal), activities=activities)
