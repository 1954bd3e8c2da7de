"""Whether a task's answer may rest on the rule that no action overlaps itself."""

from portfolio.timed.relevance import outcomes
from portfolio.trusted.timed_task import Activity, TimedTask


def may_gain_by_overlap(task: TimedTask) -> Activity | None:
    """An activity whose start leaves it able to start again, and whose work may be needed twice.
    It is a hint for the user, and no proof rests on it."""
    deleted = 0
    for activity in task.activities:
        for outcome in outcomes(activity):
            deleted |= outcome.delete
    for activity in task.activities:
        needs, does = activity.start.condition, activity.start.always
        blocks_itself = needs.true & does.delete & ~does.add or needs.false & does.add
        if not activity.end or blocks_itself:
            continue
        if any(outcome.changes or outcome.add & deleted for outcome in outcomes(activity)):
            return activity
    return None
