"""Atoms for the values of a fluent that serves as a state variable, such as the stage of a job.

This is a further step of grounding. The result has the same plans: each new atom holds just when
the fluent has its value, and conditions only gain what their numeric tests already imply.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from portfolio.trusted.bits import mask
from portfolio.trusted.numbers import OPERATORS, RELATIONS, Number, calculate
from portfolio.trusted.timed_task import (
    EXCLUSIVE,
    Activity,
    Calculation,
    Condition,
    Event,
    Outcome,
    Slot,
    Term,
    TimedTask,
    fluents_in,
)

_MOST_VALUES = 200

#: The value that each event gives a fluent, by the activity's place and 0 for its start or 1.
Targets = dict[tuple[int, int], Number]


def stages_of(task: TimedTask) -> dict[int, Targets]:
    """The fluents that have a value at first, and that each event can give just one other."""
    changers: dict[int, set[int]] = defaultdict(set)
    for place, activity in enumerate(task.activities):
        for change in activity.changes:
            changers[change.fluent].add(place)
    timed = {x.fluent for _, event in task.fixed for part in event.outcomes for x in part.changes}
    found = {}
    for fluent, places in sorted(changers.items()):
        if task.values[fluent] is not None and fluent not in timed:
            targets = _targets(task, fluent, sorted(places))
            if targets and len(set(targets.values())) <= _MOST_VALUES:
                found[fluent] = targets
    return found


def _targets(task: TimedTask, fluent: int, places: list[int]) -> Targets | None:
    """An event's result is known if it assigns a constant, or if its condition fixes the value
    before it. Either way no other event of its happening can change the fluent."""
    targets: Targets = {}
    trusts_starts = False
    for place in places:
        activity = task.activities[place]
        for side, event in enumerate(activity.events):
            changes = [x for part in event.outcomes for x in part.changes if x.fluent == fluent]
            if not changes:
                continue
            operator, _, amount = changes[0]
            is_plain = len(changes) == 1 and changes[0] in event.always.changes
            if not is_plain or isinstance(amount, Slot | Calculation):
                return None
            result: Number | None = amount
            if operator != "assign":
                before = _required(fluent, event.condition)
                if before is None and side == 1:
                    before, trusts_starts = _stage(fluent, activity), True
                result = calculate(OPERATORS[operator], (before, amount))
            if result is None:
                return None
            targets[place, side] = result
    if trusts_starts and (len(targets) > len(places) or not _take_turns(task, fluent, places)):
        return None
    return targets


def _required(fluent: int, condition: Condition) -> "Number | None":
    for relation, *sides, _ in condition.tests:
        for one, other in sides, reversed(sides):
            if (
                relation == "="
                and one == Slot(fluent)
                and not isinstance(other, Slot | Calculation)
            ):
                return other
    return None


def _stage(fluent: int, activity: Activity) -> "Number | None":
    """The value with which it begins."""
    value = _required(fluent, activity.start.condition)
    if value is None and all(x.fluent != fluent for x in activity.start.always.changes):
        return _required(fluent, activity.invariant)
    return value


def _take_turns(task: TimedTask, fluent: int, places: list[int]) -> bool:
    """Whether an action that changes the fluent at its end finds it as it was at its start.

    Each of these activities changes it once, and begins with a known value. Suppose that all which
    begin with the same value take a literal that only the ends of its takers give back, so that
    they cannot overlap. While one runs, the value stays, as any other would have to begin with it.
    """
    locks: dict[Number, int] = {}
    for place in places:
        stage = _stage(fluent, task.activities[place])
        if stage is None:
            return False
        locks[stage] = locks.get(stage, -1) & literals_taken(task, task.activities[place].start)
    spoilt = 0
    for _, event in task.fixed:
        spoilt |= literals_made(task, event)
    for activity in task.activities:
        spoilt |= literals_made(task, activity.start)
        if activity.end and (made := literals_made(task, activity.end) & ~spoilt):
            spoilt |= made & ~literals_taken(task, activity.start)
    return all(lock & ~spoilt for lock in locks.values())


def literals_made(task: TimedTask, event: Event) -> int:
    """Those that it may make true. A set of literals has the negations above the atoms."""
    return event.may_add | event.may_delete << len(task.atoms)


def literals_taken(task: TimedTask, event: Event) -> int:
    """Those that it needs and makes false, so that no other event can at the same time."""
    alone = mask([variable for variable, way in event.always.uses if way == EXCLUSIVE])
    true, false = event.condition.true & event.must_delete, event.condition.false & event.always.add
    return true & alone | (false & alone) << len(task.atoms)


def with_stage_atoms(task: TimedTask, stages: Mapping[int, Targets]) -> TimedTask:
    """`stages` is a part of what `stages_of` returns. The activities keep their places."""
    if not stages:
        return task
    mirror = _Mirror(task, stages)
    activities = []
    for place, activity in enumerate(task.activities):
        start, *end = (mirror.event(x, (place, side)) for side, x in enumerate(activity.events))
        activities.append(
            activity._replace(
                start=start,
                end=end[0] if end else None,
                invariant=mirror.condition(activity.invariant),
                watched=tuple(x for old in activity.watched for x in mirror.variables(old)),
            )
        )
    return task._replace(
        atoms=tuple(mirror.names),
        init=mirror.init,
        goal=mirror.condition(task.goal),
        activities=tuple(activities),
        fixed=tuple((time, mirror.event(event, (-1, 0))) for time, event in task.fixed),
    )


class _Mirror:
    def __init__(self, task: TimedTask, stages: Mapping[int, Targets]) -> None:
        self._stages, self._first = stages, len(task.atoms)
        self.names, self.init = list(task.atoms), task.init
        self._atoms: dict[int, dict[Number, int]] = {}  # by fluent and value
        for fluent, targets in sorted(stages.items()):
            first = task.values[fluent]
            assert first is not None
            values = sorted({first, *targets.values()})
            self._atoms[fluent] = {x: n for n, x in enumerate(values, len(self.names))}
            self.names += [f"{task.fluents[fluent][:-1]} ={value})" for value in values]
            self.init |= 1 << self._atoms[fluent][first]

    def variables(self, old: int) -> Iterable[int]:
        """A fluent's variable moves up, and whatever uses it uses its atoms in the same way."""
        if old < self._first:
            return [old]
        fluent = old - self._first
        return [len(self.names) + fluent, *self._atoms.get(fluent, {}).values()]

    def condition(self, condition: Condition) -> Condition:
        true = condition.true
        choices = [tuple(map(self.condition, choice)) for choice in condition.choices]
        for relation, left, right, _ in condition.tests:
            fluent, *others = set(fluents_in(left, right)) or [-1]
            if others or fluent not in self._atoms:
                continue
            sides = {x: (_at(left, v), _at(right, v)) for v, x in self._atoms[fluent].items()}
            allowed = [x for x, pair in sides.items() if None in pair or RELATIONS[relation](*pair)]
            if len(allowed) == 1:
                true |= 1 << allowed[0]
            elif len(allowed) < len(sides):
                choices.append(tuple(Condition(true=1 << atom) for atom in allowed))
        return condition._replace(true=true, choices=tuple(choices))

    def event(self, event: Event, key: tuple[int, int]) -> Event:
        always, *sometimes = map(self._outcome, event.outcomes)
        for _, fluent, _ in always.changes:
            if fluent in self._atoms:
                target = 1 << self._atoms[fluent][self._stages[fluent][key]]
                others = mask(self._atoms[fluent].values()) & ~target
                always = always._replace(add=always.add | target, delete=always.delete | others)
        return Event(self.condition(event.condition), always, tuple(sometimes))

    def _outcome(self, outcome: Outcome) -> Outcome:
        uses = [(new, way) for old, way in outcome.uses for new in self.variables(old)]
        return outcome._replace(uses=tuple(uses))


def _at(term: Term, value: Number) -> "Number | None":
    """The term, if its only fluent has this value."""
    if isinstance(term, Calculation):
        return calculate(term.operator, [_at(x, value) for x in term.operands])
    return value if isinstance(term, Slot) else term
