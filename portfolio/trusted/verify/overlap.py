"""Whether a bound on the plans in which no ground action overlaps itself holds for all plans.

It does if each durative action either cannot run twice at once, or is such that one of two
overlapping copies can be dropped. Dropping copies one by one then turns any plan into one without
overlap that ends no later.
"""

from collections.abc import Iterator

from portfolio.trusted.numbers import ADDITIVE, RELATIONS, Number
from portfolio.trusted.plans.timed_plan import NO_SELF_OVERLAP
from portfolio.trusted.timed_task import (
    Activity,
    Calculation,
    Condition,
    Event,
    Slot,
    Term,
    TimedTask,
)
from portfolio.trusted.verify.ticks.view import may_add, may_delete
from portfolio.trusted.verify.tokens import Groups, Literals, falsified, literals, needed


def assumptions(task: TimedTask) -> tuple[str, ...]:
    """What a proof about the plans without self-overlap takes for granted in this task."""
    return (NO_SELF_OVERLAP,) if any(may_gain_by_overlap(task)) else ()


def may_gain_by_overlap(task: TimedTask) -> Iterator[Activity]:
    """The activities for which no argument here shows that overlap is impossible or useless."""
    analysis = _Analysis(task)
    for place, activity in enumerate(task.activities):
        if activity.end and not (
            analysis.holds_a_token(place)
            or analysis.second_copy_is_idle(activity, activity.end)
            or analysis.exhausts_a_counter(activity)
        ):
            yield activity


class _Analysis:
    def __init__(self, task: TimedTask) -> None:
        self._task = task
        self._groups = Groups(task)
        self._wanted_true = self._wanted_false = 0  # the atoms that some condition may need so
        self._read: set[int] = set()  # fluents
        self._note(task.goal)
        #: The activities that change each fluent.
        self._changers: dict[int, dict[str, Activity]] = {}
        for activity in task.activities:
            self._note(activity.invariant)
            for _, term in activity.limits:
                self._read.update(_fluents(term))
            for event in filter(None, (activity.start, activity.end)):
                self._note(event.condition)
                for outcome in (event.always, *event.sometimes):
                    self._note(outcome.when, either_way=True)
                    for _, fluent, amount in outcome.changes:
                        self._read.update(_fluents(amount))
                        self._changers.setdefault(fluent, {})[activity.name] = activity

    def _note(self, condition: Condition, either_way: bool = False) -> None:
        both = condition.true | condition.false if either_way else 0
        self._wanted_true |= condition.true | both
        self._wanted_false |= condition.false | both
        for _, left, right in condition.tests:
            self._read.update(_fluents(left), _fluents(right))
        for choice in condition.choices:
            for part in choice:
                self._note(part, either_way)

    def holds_a_token(self, place: int) -> bool:
        """Whether it holds the one token of a mutex group while it runs."""
        flow = self._groups.flows[place]
        return any(flow.held(self._groups.around(x)) > 0 for x in sorted(flow.start_takes))

    def exhausts_a_counter(self, activity: Activity) -> bool:
        """Whether its start takes so much of a fluent that a second start fails its condition,
        while no action gives back more of that fluent than it has taken."""
        for relation, left, right in activity.start.condition.tests:
            counter, limit = (left, right) if isinstance(left, Slot) else (right, left)
            if not isinstance(counter, Slot) or counter.fluent < 0 or isinstance(limit, tuple):
                continue
            if relation in ("=", "!="):
                continue
            fluent = counter.fluent
            first, taken = self._task.values[fluent], _shift(activity.start, fluent)
            if first is None or not taken:
                continue
            # The sign of the changes that work against the condition.
            sign = -1 if (relation in (">", ">=")) == (counter is left) else 1
            sides = (first + taken, limit) if counter is left else (limit, first + taken)
            if not RELATIONS[relation](*sides) and self._only_borrowed(fluent, sign):
                return True
        return False

    def _only_borrowed(self, fluent: int, sign: int) -> bool:
        if any(_shift(event, fluent) != 0 for _, event in self._task.fixed):
            return False
        for activity in self._changers[fluent].values():
            early = _shift(activity.start, fluent)
            late = _shift(activity.end, fluent) if activity.end else 0
            if early is None or late is None or sign * early < 0 or sign * (early + late) < 0:
                return False
        return True

    def second_copy_is_idle(self, activity: Activity, end: Event) -> bool:
        """Whether, of two copies that overlap, the one that ends later can be dropped: each literal
        that a condition may need then holds at least as often, and all that is read stays equal."""
        start = activity.start
        outcomes = (start.always, *start.sometimes, end.always, *end.sometimes)
        for operator, fluent, _ in (change for outcome in outcomes for change in outcome.changes):
            if operator not in ADDITIVE or fluent in self._read:
                return False
        early, late = self._useful(start), self._useful(end)
        # Unless the duration is fixed, the copy that ends later may be the one that starts first.
        if early and activity.shortest != activity.longest:
            return False
        if falsified(end, activity.invariant) and not activity.reads_duration:
            return True  # The first end would break the other's invariant, so both end together.
        if start.sometimes or end.sometimes:
            return False
        # One copy runs all the time between the two starts, and one between the two ends.
        kept = needed(activity.invariant)
        return not any(self._may_become_true(~literal, kept) for literal in early | late)

    def _useful(self, event: Event) -> Literals:
        return literals(may_add(event) & self._wanted_true, may_delete(event) & self._wanted_false)

    def _may_become_true(self, literal: int, kept: Literals) -> bool:
        """Whether a happening may make it true if the `kept` literals hold before and after."""
        for place in self._groups.makers[literal]:
            if place >= len(self._task.activities):
                return True
            flow, activity = self._groups.flows[place], self._task.activities[place]
            for event, makes in (activity.start, flow.start_makes), (activity.end, flow.end_makes):
                if event and literal in makes and not self._excludes(kept, place, event):
                    return True
        return False

    def _excludes(self, kept: Literals, place: int, event: Event) -> bool:
        """Whether the literals cannot hold both before and after this event of an activity."""
        activity, flow = self._task.activities[place], self._groups.flows[place]
        surely = needed(event.condition) | needed(activity.invariant)
        surely |= literals(event.always.add, 0)
        for literal in sorted(kept):
            group = self._groups.around(literal)
            if ~literal in surely or flow.held(group) > 0 or (surely & group) - {literal}:
                return True
        return False


def _fluents(term: Term) -> Iterator[int]:
    if isinstance(term, Slot):
        yield term.fluent
    elif isinstance(term, Calculation):
        for operand in term.operands:
            yield from _fluents(operand)


def _shift(event: Event, fluent: int) -> "Number | None":
    """The constant that the event adds to the fluent, or None if it may change it otherwise."""
    total: Number = 0
    for outcome in (event.always, *event.sometimes):
        for operator, target, amount in outcome.changes:
            if target != fluent:
                continue
            if outcome is not event.always or operator not in ADDITIVE or isinstance(amount, tuple):
                return None
            total += amount if operator == "increase" else -amount
    return total
