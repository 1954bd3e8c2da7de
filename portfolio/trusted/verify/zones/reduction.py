"""Tasks that have a plan at least as short as any of the given task."""

from portfolio.trusted.timed_task import (
    DURATION,
    Activity,
    Condition,
    Event,
    Term,
    TimedTask,
    fluents_in,
)
from portfolio.trusted.verify.zones.semantics import effects_of


class _Wanted:
    """Literals and fluents on which the goal may depend."""

    def __init__(self) -> None:
        self.true = self.false = 0
        self.fluents: set[int] = set()

    def include(self, condition: Condition, either_way: bool = False) -> None:
        true, false = condition.mentioned()
        self.true |= true | (false if either_way else 0)
        self.false |= false | (true if either_way else 0)
        self.fluents.update(condition.fluents())


def useful(task: TimedTask) -> tuple[TimedTask, set[int]]:
    """Without the actions that can be struck from any plan, and the fluents that the rest read."""
    wanted, kept = _Wanted(), set[int]()
    wanted.include(task.goal)
    undefined: set[int] = set()  # A change to one of these can only follow its first `assign`.
    count = -1
    while count < len(kept):
        count = len(kept)
        for number, activity in enumerate(task.activities):
            if number in kept:
                continue
            added, deleted = effects_of(outcomes := activity.outcomes)
            changes = activity.changes
            matters = any(x.fluent in wanted.fluents or x.fluent in undefined for x in changes)
            if not (matters or added & wanted.true or deleted & wanted.false):
                continue
            kept.add(number)
            wanted.include(activity.invariant)
            for event in filter(None, (activity.start, activity.end)):
                wanted.include(event.condition)
            for outcome in outcomes:
                wanted.include(outcome.when, either_way=True)
            for term in [x.amount for x in changes] + [limit for _, limit in activity.limits]:
                wanted.fluents.update(fluents_in(term))
            undefined.update(x.fluent for x in changes if task.values[x.fluent] is None)
    return task._replace(activities=tuple(task.activities[n] for n in sorted(kept))), wanted.fluents


def forgetful(task: TimedTask) -> TimedTask:
    """Forgets each duration that a plan may choose, and every variable that one can affect.
    Conditions have no negation above their literals, so leaving parts out only weakens them."""
    atoms, fluents = 0, set[int]()

    def known(term: Term, chosen: bool) -> bool:
        return not any(x in fluents or (chosen and x == DURATION.fluent) for x in fluents_in(term))

    def weaker(old: Condition, chosen: bool) -> Condition:
        tests = [x for x in old.tests if known(x.left, chosen) and known(x.right, chosen)]
        choices = [tuple(weaker(option, chosen) for option in choice) for choice in old.choices]
        literals = old.true & ~atoms, old.false & ~atoms
        return Condition(*literals, tuple(tests), tuple(choices))

    def vaguer(old: Event, chosen: bool) -> Event:
        nonlocal atoms
        outcomes = []
        for outcome in (old.always, *old.sometimes):
            certain = weaker(outcome.when, chosen) == outcome.when
            fluents.update(x.fluent for x in outcome.changes if not certain)
            fluents.update([x.fluent for x in outcome.changes if not known(x.amount, chosen)])
            if certain:
                changes = [change for change in outcome.changes if change.fluent not in fluents]
                outcomes.append(outcome._replace(changes=tuple(changes)))
            else:
                atoms |= outcome.add | outcome.delete
        return Event(weaker(old.condition, chosen), outcomes[0], tuple(outcomes[1:]))

    def looser(old: Activity) -> Activity:
        limits = tuple(limit for limit in old.limits if known(limit[1], False))
        chosen = "=" not in dict(limits)
        start, end = vaguer(old.start, chosen), old.end and vaguer(old.end, chosen)
        new = old._replace(start=start, end=end, invariant=weaker(old.invariant, chosen))
        return new._replace(limits=limits, reads_duration=old.reads_duration and not chosen)

    if not any(activity.reads_duration for activity in task.activities):
        return task
    forgotten = None
    while forgotten != (atoms, fluents):
        forgotten = atoms, set(fluents)
        activities = tuple(map(looser, task.activities))
    return task._replace(activities=activities, goal=weaker(task.goal, False))
