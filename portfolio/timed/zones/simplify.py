"""Smaller tasks, whose shortest plan is no longer than that of the given one."""

from portfolio.trusted.timed_task import (
    DURATION,
    Activity,
    Calculation,
    Change,
    Condition,
    Event,
    Term,
    TimedTask,
    fluents_in,
)


def is_flexible(activity: Activity) -> bool:
    """It reads a duration that the plan may choose."""
    return activity.reads_duration and all(relation != "=" for relation, _ in activity.limits)


def _reads(activity: Activity) -> set[int]:
    terms = [change.amount for change in activity.changes] + [term for _, term in activity.limits]
    return set(fluents_in(*terms)).union(*(x.fluents() for x in activity.conditions))


def relevant(task: TimedTask) -> TimedTask:
    """Without the actions that help neither the goal nor an action that does. A plan stays valid
    if they are struck from it. A fluent that nothing reads is 0 whenever it has a value."""
    true = false = 0
    read = set(task.goal.fluents())
    unset: set[int] = set()  # They must be given values before they can be changed.
    wanted, rest = [task.goal], dict(enumerate(task.activities))
    while wanted:
        for more_true, more_false in map(Condition.mentioned, wanted):
            true, false = true | more_true, false | more_false
        wanted = []
        for number, activity in list(rest.items()):
            outcomes = activity.outcomes
            targets = {change.fluent for change in activity.changes}
            helps = any(outcome.add & true or outcome.delete & false for outcome in outcomes)
            if helps or targets & read or targets & unset:
                del rest[number]
                whens = [outcome.when.mentioned() for outcome in outcomes]
                wanted += activity.conditions
                wanted += [Condition(if_false, if_true) for if_true, if_false in whens]
                read |= _reads(activity)
                unset |= {fluent for fluent in targets if task.values[fluent] is None}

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

    kept = [activity for number, activity in enumerate(task.activities) if number not in rest]
    if task.fluents:
        kept = [x._replace(start=quiet(x.start), end=x.end and quiet(x.end)) for x in kept]
    values = [x if x is None or fluent in read else 0 for fluent, x in enumerate(task.values)]
    return task._replace(activities=tuple(kept), values=tuple(values))


def blurred(task: TimedTask) -> TimedTask:
    """A relaxation without all that depends on a duration which the plan may choose."""
    blur = _Blur()
    while True:
        before = blur.atoms, len(blur.fluents)
        activities = tuple(map(blur.activity, task.activities))
        if before == (blur.atoms, len(blur.fluents)):
            return task._replace(activities=activities, goal=blur.condition(task.goal, set()))


class _Blur:
    """Leaves out what is unknown, and notes the variables that become unknown by that."""

    def __init__(self) -> None:
        self.atoms = 0
        self.fluents: set[int] = set()

    def activity(self, activity: Activity) -> Activity:
        limits = [limit for limit in activity.limits if self._knows(limit[1], set())]
        activity = activity._replace(limits=tuple(limits))
        hidden = {DURATION.fluent} if is_flexible(activity) else set()
        return activity._replace(
            start=self._event(activity.start, hidden),
            end=activity.end and self._event(activity.end, hidden),
            invariant=self.condition(activity.invariant, hidden),
            reads_duration=activity.reads_duration and not hidden,
        )

    def condition(self, condition: Condition, hidden: set[int]) -> Condition:
        true, false, tests, choices = condition
        return Condition(
            true & ~self.atoms,
            false & ~self.atoms,
            tuple(x for x in tests if self._knows(x.left, hidden) and self._knows(x.right, hidden)),
            tuple(tuple(self.condition(part, hidden) for part in choice) for choice in choices),
        )

    def _knows(self, term: Term, hidden: set[int]) -> bool:
        fluents = set(fluents_in(term))
        return not (fluents & self.fluents or fluents & hidden)

    def _event(self, event: Event, hidden: set[int]) -> Event:
        kept = []
        for outcome in event.outcomes:
            if self.condition(outcome.when, hidden) == outcome.when:
                self.fluents |= {x.fluent for x in outcome.changes if not self._knows(x[2], hidden)}
                changes = tuple(x for x in outcome.changes if x.fluent not in self.fluents)
                kept.append(outcome._replace(changes=changes))
            else:
                self.atoms |= outcome.add | outcome.delete
                self.fluents |= {change.fluent for change in outcome.changes}
        return Event(self.condition(event.condition, hidden), kept[0], tuple(kept[1:]))
