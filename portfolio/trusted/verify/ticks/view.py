"""A timed task without its numbers, and without actions that every plan can do without.

An *item* is an atom or, after the atoms, "it runs" for an activity.
"""

from collections.abc import Iterator, Sequence

from portfolio.trusted.bits import members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.timed_task import Activity, Condition, Event, Outcome, TimedTask


def may_add(event: Event) -> int:
    return _union(part.add for part in (event.always, *event.sometimes))


def may_delete(event: Event) -> int:
    return _union(part.delete for part in (event.always, *event.sometimes)) & ~event.always.add


def must_delete(event: Event) -> int:
    return event.always.delete & ~may_add(event)


def may_hold(condition: Condition, not_true: int, not_false: int) -> bool:
    """Given the atoms that are surely not true, and those that are surely not false."""
    if condition.true & not_true or condition.false & not_false:
        return False
    return all(any(may_hold(x, not_true, not_false) for x in some) for some in condition.choices)


def restricted(task: TimedTask, names: Sequence[str]) -> TimedTask:
    """With just the named activities, if no other changes a number or can make true a literal that
    they or the goal mention. Without those others, each such literal holds at least as often."""
    known = {activity.name: activity for activity in task.activities}
    for name in names:
        require(name in known, f"it is for another task: this one never reaches {name:.80}")
    require(len(set(names)) == len(names), "it lists an action twice")
    kept = tuple(map(known.pop, names))
    conditions = [task.goal, *(x.invariant for x in kept)]
    conditions += [event.condition for activity in kept for event in _events(activity)]
    either = _union(
        part.true | part.false
        for activity in kept
        for outcome in _outcomes(activity)
        for part in _within(outcome.when)
    )
    parts = [part for condition in conditions for part in _within(condition)]
    true, false = either | _union(x.true for x in parts), either | _union(x.false for x in parts)
    for name, activity in known.items():
        helps = any(x.add & true or x.delete & false or x.changes for x in _outcomes(activity))
        require(not helps, f"it leaves out {name}, which a plan may need")
    return task._replace(activities=kept)


def users(sets: Sequence[int]) -> dict[int, list[int]]:
    """For each member of some of these sets, the places of those."""
    found: dict[int, list[int]] = {}
    for place, bits in enumerate(sets):
        for member in members(bits):
            found.setdefault(member, []).append(place)
    return found


def _events(activity: Activity) -> list[Event]:
    return [event for event in (activity.start, activity.end) if event]


def _outcomes(activity: Activity) -> list[Outcome]:
    return [part for event in _events(activity) for part in (event.always, *event.sometimes)]


def _within(condition: Condition) -> Iterator[Condition]:
    yield condition
    for choice in condition.choices:
        for part in choice:
            yield from _within(part)


def _union(sets: Iterator[int]) -> int:
    result = 0
    for bits in sets:
        result |= bits
    return result
