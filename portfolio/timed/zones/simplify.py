"""The task that the search over zones runs on, which has fewer states than the given one."""

from portfolio.trusted.timed_task import (
    Activity,
    Calculation,
    Change,
    Event,
    TimedTask,
)
from portfolio.trusted.verify.zones.reduction import useful


def is_flexible(activity: Activity) -> bool:
    """It reads a duration that the plan may choose."""
    return activity.reads_duration and all(relation != "=" for relation, _ in activity.limits)


def simplified(task: TimedTask) -> TimedTask:
    """With only the actions that may help. A fluent that nothing reads is 0 if it has a value."""
    task, read = useful(task)

    def muted(change: Change) -> Change:
        if change.fluent in read or change.operator.startswith("scale"):
            return change
        is_constant = not isinstance(change.amount, tuple)
        return change._replace(amount=0 if is_constant else Calculation("*", (change.amount, 0)))

    def quiet(event: Event) -> Event:
        always, *sometimes = (
            outcome._replace(changes=tuple(map(muted, outcome.changes)))
            for outcome in event.outcomes
        )
        return Event(event.condition, always, tuple(sometimes))

    kept = list(task.activities)
    if task.fluents:
        kept = [x._replace(start=quiet(x.start), end=x.end and quiet(x.end)) for x in kept]
    values = [x if x is None or fluent in read else 0 for fluent, x in enumerate(task.values)]
    return task._replace(activities=tuple(kept), values=tuple(values))
