"""A timed task without its numbers, and without actions that every plan can do without.

An *item* is an atom or, after the atoms, "it runs" for an activity.
"""

from collections.abc import Sequence

from portfolio.trusted.bits import members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.timed_relevance import Wanted
from portfolio.trusted.timed_task import Condition, TimedTask


def may_hold(condition: Condition, not_true: int, not_false: int) -> bool:
    """Given the atoms that are surely not true, and those that are surely not false."""
    if condition.true & not_true or condition.false & not_false:
        return False
    return all(any(may_hold(x, not_true, not_false) for x in some) for some in condition.choices)


def without_instant_forms(task: TimedTask) -> TimedTask:
    """Without the instant activities that are durative ones lasting 0. Ticks allow any chain of
    happenings at one time, so there the start and then the end can stand for such an event: they do
    not interfere, and fit between the happening's ends and its starts. But the event needs its
    invariant only beforehand, so the atoms that its start may delete leave the invariant."""
    durative = {activity.name for activity in task.activities if activity.end}
    both = durative & {activity.name for activity in task.activities if not activity.end}
    kept = []
    for activity in task.activities:
        if activity.name not in both:
            kept.append(activity)
        elif activity.end:
            true = activity.invariant.true & ~activity.start.may_delete
            kept.append(activity._replace(invariant=activity.invariant._replace(true=true)))
    return task._replace(activities=tuple(kept))


def restricted(task: TimedTask, names: Sequence[str]) -> TimedTask:
    """With just the named activities, if no other changes a number or can make true a literal that
    they or the goal mention. Without those others, each such literal holds at least as often."""
    known = {activity.name: activity for activity in without_instant_forms(task).activities}
    for name in names:
        require(name in known, f"it is for another task: this one never reaches {name:.80}")
    require(len(set(names)) == len(names), "it lists an action twice")
    kept = tuple(map(known.pop, names))
    wanted = Wanted(task.goal)
    for activity in kept:
        wanted.include(activity)
    for name, activity in known.items():
        require(not wanted.is_served_by(activity), f"it leaves out {name}, which a plan may need")
    return task._replace(activities=kept)


def users(sets: Sequence[int]) -> dict[int, list[int]]:
    """For each member of some of these sets, the places of those."""
    found: dict[int, list[int]] = {}
    for place, bits in enumerate(sets):
        for member in members(bits):
            found.setdefault(member, []).append(place)
    return found
