"""Disjunctive landmarks: sets of literals of which an action of every plan makes one true."""

from collections import defaultdict

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.timed_task import Condition, TimedTask
from portfolio.trusted.verify.tokens import literals, may_make, needed


def achievers_of(task: TimedTask, landmarks: list[tuple[list[int], int | None]]) -> list[set[int]]:
    """For each landmark, activities of which one occurs in every plan.

    Each landmark comes with its parent. Without one, the goal needs one of its literals, and
    otherwise each achiever of the parent does. So one of them is true at some time, and if neither
    the initial state nor a timed literal gives it, an action must. The first to do so cannot have
    needed one at its start.
    """
    given = literals(task.init, ~task.init & (1 << len(task.atoms)) - 1)
    given = given.union(*(may_make(event) for _, event in task.fixed))
    makers: dict[int, set[int]] = defaultdict(set)
    for number, activity in enumerate(task.activities):
        for event in activity.events:
            for literal in may_make(event):
                makers[literal].add(number)
    found: list[set[int]] = []
    for listed, parent in landmarks:
        landmark = frozenset(listed)
        require(given.isdisjoint(landmark), "a landmark may hold without any action")
        if parent is None:
            require(_needs_one(task.goal, landmark), "the goal does not need a landmark")
        else:
            require(parent < len(found), "a landmark comes before its parent")
            for activity in map(task.activities.__getitem__, found[parent]):
                conditions = [activity.start.condition]
                if activity.end:
                    conditions += activity.invariant, activity.end.condition
                is_needed = any(_needs_one(condition, landmark) for condition in conditions)
                require(is_needed, f"{activity.name} does not need a landmark")
        numbers = {number for literal in landmark for number in makers[literal]}
        starts = {number: needed(task.activities[number].start.condition) for number in numbers}
        found.append({number for number in numbers if landmark.isdisjoint(starts[number])})
    return found


def _needs_one(condition: Condition, landmark: frozenset[int]) -> bool:
    return not landmark.isdisjoint(needed(condition)) or any(
        all(_needs_one(alternative, landmark) for alternative in choice)
        for choice in condition.choices
    )
