"""Disjunctive landmarks, by backchaining from the goal (Hoffmann, Porteous and Sebastia)."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from portfolio.tours.agents import made_by, signed
from portfolio.trusted.timed_task import Activity, Condition, TimedTask

#: Backchaining ends when it has looked at each activity so many times on average.
_MOST_LOOKS = 4


class Landmark(NamedTuple):
    """An action of every plan makes one of the literals true."""

    literals: frozenset[int]
    parent: int | None  # the landmark whose achievers all need one, if it is not the goal that does
    achievers: list[int]  # those that can be the first


def find_landmarks(task: TimedTask, groups: list[list[int]]) -> list[Landmark]:
    """`groups` are the places of things that move. One that the goal wants elsewhere must leave
    its first place, so all its other places make a landmark."""
    makers: dict[int, set[int]] = defaultdict(set)
    for number, activity in enumerate(task.activities):
        for event in activity.events:
            for literal in made_by(event):
                makers[literal].add(number)
    timed = {literal for _, event in task.fixed for literal in made_by(event)}
    found: list[Landmark] = []
    seen: set[frozenset[int]] = set()

    def is_given(literal: int) -> bool:
        return literal in timed or (task.init >> max(literal, ~literal) & 1) == (literal >= 0)

    def note(literals: frozenset[int], parent: int | None) -> None:
        if literals not in seen and not any(map(is_given, literals)):
            seen.add(literals)
            achievers = [
                number
                for number in sorted({number for x in literals for number in makers[x]})
                if literals.isdisjoint(_literals(task.activities[number].start.condition))
            ]
            if achievers:
                found.append(Landmark(literals, parent, achievers))

    for literal in _literals(task.goal):
        note(frozenset([literal]), None)
    for choice in task.goal.choices:
        for literals in _common(task, [_literals(alternative) for alternative in choice]):
            note(literals, None)
    for group in groups:
        elsewhere = frozenset(atom for atom in group if not task.init >> atom & 1)
        if any(task.goal.true >> atom & 1 for atom in elsewhere):
            note(elsewhere, None)
    looks = _MOST_LOOKS * len(task.activities)
    for parent, landmark in enumerate(found):
        looks -= len(landmark.achievers)
        if looks < 0:
            break
        for literals in _common(task, [_needs(task.activities[x]) for x in landmark.achievers]):
            note(literals, parent)
    return found


def _literals(condition: Condition) -> list[int]:
    return signed(condition.true, condition.false)


def _needs(activity: Activity) -> list[int]:
    conditions = [activity.invariant, *(event.condition for event in activity.events)]
    return [literal for condition in conditions for literal in _literals(condition)]


def _common(task: TimedTask, needs: list[list[int]]) -> Iterator[frozenset[int]]:
    """Sets that meet each of the lists: single literals, and else those of one predicate."""
    if not needs:
        return
    shared = set(needs[0]).intersection(*needs)
    yield from (frozenset([literal]) for literal in sorted(shared))
    literals: dict[tuple[str, bool], set[int]] = defaultdict(set)
    lists: dict[tuple[str, bool], set[int]] = defaultdict(set)
    for index, own in enumerate(needs):
        for literal in own:
            if literal not in shared:
                predicate = task.atoms[max(literal, ~literal)][1:-1].split()[0], literal >= 0
                literals[predicate].add(literal)
                lists[predicate].add(index)
    yield from (frozenset(literals[x]) for x in literals if len(lists[x]) == len(needs))
