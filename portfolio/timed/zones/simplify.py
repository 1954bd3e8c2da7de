"""Smaller tasks, whose shortest plan is no longer than that of the given one."""

from collections.abc import Iterator

from portfolio.trusted.timed_task import (
    DURATION,
    Activity,
    Calculation,
    Change,
    Condition,
    Event,
    Outcome,
    Slot,
    Term,
    TimedTask,
)


def events_of(activity: Activity) -> tuple[Event, ...]:
    return (activity.start, activity.end) if activity.end else (activity.start,)


def outcomes_of(*events: Event) -> list[Outcome]:
    return [outcome for event in events for outcome in (event.always, *event.sometimes)]


def parts_of(*conditions: Condition) -> Iterator[Condition]:
    """The conditions, and the alternatives within them."""
    for condition in conditions:
        yield condition
        for choice in condition.choices:
            yield from parts_of(*choice)


def conditions_of(activity: Activity) -> list[Condition]:
    events = events_of(activity)
    whens = [outcome.when for event in events for outcome in event.sometimes]
    return [activity.invariant, *(event.condition for event in events), *whens]


def fluents_of(*terms: Term) -> set[int]:
    found: set[int] = set()
    for term in terms:
        if isinstance(term, Slot):
            found.add(term.fluent)
        elif isinstance(term, Calculation):
            found |= fluents_of(*term.operands)
    return found


def is_flexible(activity: Activity) -> bool:
    """It reads a duration that the plan may choose."""
    return activity.reads_duration and all(relation != "=" for relation, _ in activity.limits)


def _changes(activity: Activity) -> list[Change]:
    return [change for outcome in outcomes_of(*events_of(activity)) for change in outcome.changes]


def _reads(activity: Activity) -> set[int]:
    terms = [term for condition in conditions_of(activity) for term in condition.valued]
    amounts = [change.amount for change in _changes(activity)]
    return fluents_of(*terms, *amounts, *(term for _, term in activity.limits))


def relevant(task: TimedTask) -> TimedTask:
    """Without the actions that help neither the goal nor an action that does. A plan stays valid
    if they are struck from it. A fluent that nothing reads is 0 whenever it has a value."""
    true = false = 0
    read = fluents_of(*task.goal.valued)
    unset: set[int] = set()  # They must be given values before they can be changed.
    wanted, rest = [task.goal], dict(enumerate(task.activities))
    while wanted:
        for part in parts_of(*wanted):
            true, false = true | part.true, false | part.false
        wanted = []
        for number, activity in list(rest.items()):
            outcomes = outcomes_of(*events_of(activity))
            targets = {change.fluent for change in _changes(activity)}
            helps = any(outcome.add & true or outcome.delete & false for outcome in outcomes)
            if helps or targets & read or targets & unset:
                del rest[number]
                whens = parts_of(*(outcome.when for outcome in outcomes))
                wanted += conditions_of(activity)
                wanted += [Condition(part.false, part.true) for part in whens]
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
            for outcome in outcomes_of(event)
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
        true, false, tests, choices, valued = condition
        return Condition(
            true & ~self.atoms,
            false & ~self.atoms,
            tuple(x for x in tests if self._knows(x.left, hidden) and self._knows(x.right, hidden)),
            tuple(tuple(self.condition(part, hidden) for part in choice) for choice in choices),
            tuple(term for term in valued if self._knows(term, hidden)),
        )

    def _knows(self, term: Term, hidden: set[int]) -> bool:
        fluents = fluents_of(term)
        return not (fluents & self.fluents or fluents & hidden)

    def _event(self, event: Event, hidden: set[int]) -> Event:
        kept = []
        for outcome in outcomes_of(event):
            if self.condition(outcome.when, hidden) == outcome.when:
                self.fluents |= {x.fluent for x in outcome.changes if not self._knows(x[2], hidden)}
                changes = tuple(x for x in outcome.changes if x.fluent not in self.fluents)
                kept.append(outcome._replace(changes=changes))
            else:
                self.atoms |= outcome.add | outcome.delete
                self.fluents |= {change.fluent for change in outcome.changes}
        return Event(self.condition(event.condition, hidden), kept[0], tuple(kept[1:]))
