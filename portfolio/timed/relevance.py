"""The activities that can help to reach the goal."""

from collections.abc import Iterator

from portfolio.trusted.timed_task import Activity, Condition, Event, Outcome, TimedTask


def events(activity: Activity) -> tuple[Event, ...]:
    return (activity.start, activity.end) if activity.end else (activity.start,)


def outcomes(activity: Activity) -> Iterator[Outcome]:
    for event in events(activity):
        yield event.always
        yield from event.sometimes


def mentioned(condition: Condition) -> tuple[int, int]:
    """The atoms that it may need true, and false."""
    true, false = condition.true, condition.false
    for part in (part for choice in condition.choices for part in choice):
        more = mentioned(part)
        true, false = true | more[0], false | more[1]
    return true, false


def relevant(task: TimedTask) -> list[int]:
    """The places of those that change a number, or can make true a literal that the goal or a
    relevant activity mentions. A plan stays a plan without the others."""
    true, false = mentioned(task.goal)
    kept: list[int] = []
    waiting = dict(enumerate(task.activities))
    while fresh := [
        place
        for place, activity in waiting.items()
        if any(x.add & true or x.delete & false or x.changes for x in outcomes(activity))
    ]:
        kept += fresh
        for activity in map(waiting.pop, fresh):
            for condition in (activity.invariant, *(x.condition for x in events(activity))):
                more = mentioned(condition)
                true, false = true | more[0], false | more[1]
            for outcome in outcomes(activity):
                either = mentioned(outcome.when)[0] | mentioned(outcome.when)[1]
                true, false = true | either, false | either
    return sorted(kept)
