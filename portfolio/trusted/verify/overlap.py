"""Whether a bound on the plans in which no ground action overlaps itself holds for all plans.

It does if each relevant durative action either cannot run twice at once, or is such that one of two
overlapping copies can be dropped. Dropping copies one by one then turns any plan into one without
overlap that ends no later.

The other actions *may gain* by overlap. A search can still cover them, up to some time, if it gives
each a few copies.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from math import inf

from portfolio.trusted.bits import mask
from portfolio.trusted.numbers import ADDITIVE, RELATIONS, Number
from portfolio.trusted.plans.timed_plan import NO_SELF_OVERLAP
from portfolio.trusted.read.model import REMEMBERED
from portfolio.trusted.timed_relevance import relevance
from portfolio.trusted.timed_task import (
    Activity,
    Change,
    Condition,
    Event,
    Slot,
    TimedTask,
    fluents_in,
)
from portfolio.trusted.verify.tokens import Groups, Literals, falsified, literals, needed


def assumptions(task: TimedTask) -> tuple[str, ...]:
    """What a proof about the plans without self-overlap takes for granted in this task."""
    return (NO_SELF_OVERLAP,) if any(Overlap(task).gainers()) else ()


class Overlap:
    def __init__(self, task: TimedTask) -> None:
        places, self._wanted = relevance(task)
        self._task = task = task._replace(activities=tuple(task.activities[x] for x in places))
        self._groups = Groups(task)
        #: The fluents whose being higher may help, and those whose being lower may.
        self._wanted_high: set[int] = set()
        self._wanted_low: set[int] = set()
        self._changers: dict[int, set[int]] = defaultdict(set)  # places, by fluent
        self._note_tests(task.goal)
        for place, activity in enumerate(task.activities):
            read = set(fluents_in(*(term for _, term in activity.limits)))
            for condition in activity.conditions:
                self._note_tests(condition)
            for outcome in activity.outcomes:
                read.update(outcome.when.fluents())
                for operator, fluent, amount in outcome.changes:
                    read.update(fluents_in(amount), [fluent] if "scale" in operator else [])
                    self._changers[fluent].add(place)
            self._wanted_high |= read
            self._wanted_low |= read
        names = (name[1:-1].split()[0] for name in task.atoms)
        self._remembered = mask([n for n, name in enumerate(names) if name.endswith(REMEMBERED)])

    def _note_tests(self, condition: Condition) -> None:
        for relation, left, right, _ in (x for part in condition.parts() for x in part.tests):
            for side, high, low in (left, ">", "<"), (right, "<", ">"):
                if not (isinstance(side, Slot) and relation.startswith(low)):
                    self._wanted_high.update(fluents_in(side))
                if not (isinstance(side, Slot) and relation.startswith(high)):
                    self._wanted_low.update(fluents_in(side))

    def gainers(self, stride: int = 1) -> Iterator[Activity]:
        """The activities for which nothing here shows that overlap is impossible or useless.

        With a stride it looks only at a sample, on which no bound may rest.
        """
        places = range(0, len(self._task.activities), stride)
        return (self._task.activities[place] for place in places if self._may_gain(place))

    def with_copies(self, copies: int) -> TimedTask:
        """The relevant activities, with that many equal ones for each that may gain. Its plans
        without self-overlap are the given task's plans with at most so many copies at once."""
        more = [x for x in self.gainers() if self._can_be_copied(x) for _ in range(copies - 1)]
        return self._task._replace(activities=(*self._task.activities, *more))

    def covered_until(self, copies: int) -> "Number | float":
        """A plan that ends before this time, which may be infinite, is matched by one of
        `with_copies` that ends no later."""
        until: Number | float = inf
        for place, activity in enumerate(self._task.activities):
            if not self._may_gain(place):
                continue
            running = copies if self._can_be_copied(activity) else 1
            if not self._exhausts_a_counter(activity, running):
                takes = self._groups.flows[place].start_takes
                start = max((self._time_to_supply(x, running + 1) for x in takes), default=0)
                until = min(until, start + activity.shortest if start != inf else inf)
        return until

    def _can_be_copied(self, activity: Activity) -> bool:
        return not activity.start.may_add & self._remembered

    def _time_to_supply(self, literal: int, count: int) -> "Number | float":
        """The literal cannot be used up so many times before then, since each action that makes
        it true runs once at a time."""
        count -= self._groups.holds_at_first(literal)
        rate = Fraction(0)
        for place in self._groups.makers[literal]:
            flow = self._groups.flows[place]
            count -= literal in flow.start_makes
            if place < len(self._task.activities):
                shortest = self._task.activities[place].shortest
                if not shortest or self._may_gain(place):
                    return 0
                times = (literal in flow.start_makes) + (literal in flow.end_makes)
                rate += Fraction(times) / shortest
        if count <= 0:
            return 0
        return count / rate if rate else inf

    def _may_gain(self, place: int) -> bool:
        activity = self._task.activities[place]
        return activity.end is not None and not (
            self._holds_a_token(place)
            or self._second_copy_is_idle(activity, activity.end)
            or self._exhausts_a_counter(activity, 1)
        )

    def _holds_a_token(self, place: int) -> bool:
        """Whether it holds the one token of a mutex group while it runs."""
        flow = self._groups.flows[place]
        return any(flow.held(group) > 0 for group in self._groups.around(flow.start_takes))

    def _exhausts_a_counter(self, activity: Activity, running: int) -> bool:
        """Whether so many running copies take so much of a fluent that a further start fails its
        condition, while no action gives back more of that fluent than it has taken."""
        for relation, left, right, _ in activity.start.condition.tests:
            counter, limit = (left, right) if isinstance(left, Slot) else (right, left)
            if not isinstance(counter, Slot) or counter.fluent < 0 or isinstance(limit, tuple):
                continue
            first, taken = self._task.values[counter.fluent], _shift(activity.start, counter.fluent)
            if relation in ("=", "!=") or first is None or not taken:
                continue
            at_best = first + running * taken
            sides = (at_best, limit) if counter is left else (limit, at_best)
            # The sign of the changes that work against the condition.
            sign = -1 if relation.startswith(">") == (counter is left) else 1
            if not RELATIONS[relation](*sides) and self._is_only_borrowed(counter.fluent, sign):
                return True
        return False

    def _is_only_borrowed(self, fluent: int, sign: int) -> bool:
        if any(_shift(event, fluent) != 0 for _, event in self._task.fixed):
            return False
        for place in self._changers[fluent]:
            activity = self._task.activities[place]
            early = _shift(activity.start, fluent)
            late = _shift(activity.end, fluent) if activity.end else 0
            if early is None or late is None or sign * early < 0 or sign * (early + late) < 0:
                return False
        return True

    def _second_copy_is_idle(self, activity: Activity, end: Event) -> bool:
        """Whether, of two copies that overlap, the one that ends later can be dropped: each wanted
        literal then holds at least as often, and each fluent is at least as favourable."""
        start = activity.start
        useful = [change for change in activity.changes if not self._is_useless(change)]
        if not all(_sets_a_constant(x) or self._only_repays(activity, x.fluent) for x in useful):
            return False
        # Unless the duration is fixed, the copy that ends later may be the one that starts first.
        if activity.shortest != activity.longest:
            changes = (change for outcome in start.outcomes for change in outcome.changes)
            if self._useful(start) or not all(map(self._is_useless, changes)):
                return False
        if falsified(end, activity.invariant) and not activity.reads_duration:
            return True  # The first end would break the other's invariant, so both end together.
        if start.sometimes or end.sometimes:
            return False
        # One copy runs all the time between the two starts, and one between the two ends. If
        # nothing can undo an event's effects meanwhile, its second occurrence changes nothing.
        kept = needed(activity.invariant)
        return all(
            self._excludes(kept, *undoer)
            for event in (start, end)
            for undoer in self._undoers(event)
        )

    def _is_useless(self, change: Change) -> bool:
        operator, fluent, amount = change
        if operator not in ADDITIVE:
            return False
        if isinstance(amount, tuple):
            return fluent not in self._wanted_high and fluent not in self._wanted_low
        raises = (amount > 0) == (operator == "increase")
        return amount == 0 or fluent not in (self._wanted_high if raises else self._wanted_low)

    def _only_repays(self, activity: Activity, fluent: int) -> bool:
        """Whether the fluent is no better off after its start, nor after both of its events. That
        lasts only if nothing sets the fluent in between."""
        early, late = (_shift(event, fluent) for event in activity.events)
        if early is None or late is None:
            return False
        for place in [*self._changers[fluent], *self._fixed_places()]:
            if any(_shift(event, fluent) is None for event in self._events(place)):
                return False
        return all(self._is_useless(Change("increase", fluent, x)) for x in (early, early + late))

    def _useful(self, event: Event) -> Literals:
        return literals(event.may_add & self._wanted.true, event.may_delete & self._wanted.false)

    def _undoers(self, event: Event) -> Iterator[tuple[int, Event]]:
        """The events that may undo what this one usefully does, each with the place of its flow."""
        for literal in sorted(self._useful(event)):
            for place in self._groups.makers[~literal]:
                flow, events = self._groups.flows[place], self._events(place)
                for other, makes in zip(events, (flow.start_makes, flow.end_makes)):
                    if ~literal in makes:
                        yield place, other
        for change in filter(_sets_a_constant, event.always.changes):
            for place in [*self._changers[change.fluent], *self._fixed_places()]:
                for other in self._events(place):
                    if other is not event and _shift(other, change.fluent) != 0:
                        yield place, other

    def _fixed_places(self) -> range:
        return range(len(self._task.activities), len(self._groups.flows))

    def _events(self, place: int) -> tuple[Event, ...]:
        first = len(self._task.activities)
        if place < first:
            return self._task.activities[place].events
        return (self._task.fixed[place - first][1],)

    def _excludes(self, kept: Literals, place: int, event: Event) -> bool:
        """Whether the literals cannot hold both before and after this event."""
        before_or_after = needed(event.condition) | literals(event.always.add, event.must_delete)
        if place not in self._fixed_places():
            before_or_after |= needed(self._task.activities[place].invariant)
        if any(~literal in before_or_after for literal in kept):
            return True
        return any(
            not group.isdisjoint(before_or_after - kept)
            or self._groups.flows[place].held(group) > 0
            for group in self._groups.around(kept)
        )


def _sets_a_constant(change: Change) -> bool:
    return change.operator == "assign" and not isinstance(change.amount, tuple)


def _shift(event: Event, fluent: int) -> "Number | None":
    """The constant that the event adds to the fluent, or None if it may change it otherwise."""
    total: Number = 0
    for outcome in event.outcomes:
        for operator, target, amount in outcome.changes:
            if target != fluent:
                continue
            if outcome is not event.always or operator not in ADDITIVE or isinstance(amount, tuple):
                return None
            total += amount if operator == "increase" else -amount
    return total
