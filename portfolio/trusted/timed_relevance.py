"""Backward relevance analysis: the activities of a timed task that can help to reach the goal.

A plan stays valid without the others, whether or not its actions overlap themselves: each literal
that the goal or a relevant activity mentions then holds at least as often, and numbers are equal.
"""

from portfolio.trusted.timed_task import Activity, Condition, TimedTask


class Wanted:
    """The atoms that the goal or an included activity may need true, and those needed false."""

    def __init__(self, goal: Condition) -> None:
        self.true, self.false = goal.mentioned()

    def include(self, activity: Activity) -> None:
        for condition in activity.conditions:
            true, false = condition.mentioned()
            self.true |= true
            self.false |= false
        for event in activity.events:
            for outcome in event.sometimes:  # It may be better that it does not fire.
                true, false = outcome.when.mentioned()
                self.true |= false
                self.false |= true

    def is_served_by(self, activity: Activity) -> bool:
        """Whether it changes a number, or can make a wanted literal true."""
        return any(
            outcome.add & self.true or outcome.delete & self.false or outcome.changes
            for outcome in activity.outcomes
        )


def relevance(task: TimedTask) -> tuple[list[int], Wanted]:
    """The places of the relevant activities, and what they want."""
    wanted = Wanted(task.goal)
    left = dict(enumerate(task.activities))
    before = -1
    while before != len(left):
        before = len(left)
        for place, activity in list(left.items()):
            if wanted.is_served_by(activity):
                wanted.include(left.pop(place))
    return [place for place in range(len(task.activities)) if place not in left], wanted


def relevant(task: TimedTask) -> TimedTask:
    """The task with only its relevant activities."""
    places, _ = relevance(task)
    return task._replace(activities=tuple(task.activities[place] for place in places))
