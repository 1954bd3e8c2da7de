"""Check the grounding of a timed task. Its numbers stay symbolic, so they are checked too."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from portfolio.trusted import timed_task as timed
from portfolio.trusted.bits import members
from portfolio.trusted.literals import FALSE, TRUE, literals_of, opposite
from portfolio.trusted.plans.timed_actions import ATOM, FLUENT, Catalogue, Variable
from portfolio.trusted.read.expressions import OPPOSITE
from portfolio.trusted.read.model import (
    DURATION,
    Atom,
    Expression,
    Fluent,
    Model,
    Operation,
)
from portfolio.trusted.timed_task import EXCLUSIVE, TimedTask
from portfolio.trusted.verify.grounding.activities import (
    ActivityForm,
    Duration,
    EventForm,
    Expected,
)
from portfolio.trusted.verify.grounding.meaning import Meaning, WrongGrounding, name_of, parse_name


def check_timed_grounding(model: Model, task: TimedTask) -> None:
    """Raises `WrongGrounding` unless the task has just the model's plans."""
    catalogue = Catalogue(model)
    expected = Expected(catalogue, task.atoms)
    actual = _Actual(expected, task)
    expected.check_initial(members(task.init))
    for fluent, value in zip(actual.fluents, task.values, strict=True):
        if value != model.values.get(fluent):
            raise WrongGrounding("the initial state", f"is wrong about {name_of(*fluent)}")
    goal = expected.literal(catalogue.goal.formulas[0])
    if not expected.circuit.equivalent(goal, actual.condition(task.goal)):
        raise WrongGrounding("the goal", "is not the problem's")
    if [time for time, _ in task.fixed] != [time for time, _ in catalogue.fixed]:
        raise WrongGrounding("the timed literals", "have the wrong times")
    for (time, snap), (_, event) in zip(catalogue.fixed, task.fixed):
        subject, ours = f"what is fixed for the time {time}", expected.event(snap)
        _check_closed(expected, subject, ours)
        _check_event(expected, subject, ours, actual.event(event))
    _check_activities(expected, actual, task.activities)


def _check_activities(
    expected: Expected, actual: "_Actual", activities: Iterable[timed.Activity]
) -> None:
    circuit = expected.circuit
    unmatched: dict[tuple[str, int], list[timed.Activity]] = defaultdict(list)
    for activity in activities:
        unmatched[activity.name, len(activity.events)].append(activity)
    for name, ours in expected.activities():
        # Even if its end is out of reach within R: its start may be what brings the end in reach.
        _check_closed(expected, name, ours.events[0])
        conditions = ours.invariant, *(event.condition for event in ours.events)
        found = unmatched.get((name, len(ours.events)))
        if not found:
            if all(map(circuit.satisfiable, conditions)):
                raise WrongGrounding(name, "is missing")
            continue
        theirs = actual.activity(found.pop())
        for event in ours.events[1:] if circuit.satisfiable(ours.invariant) else ():
            _check_closed(expected, name, event)
        if ours.duration.watched != theirs.duration.watched:
            raise WrongGrounding(name, "watches the wrong variables")
        if ours.duration != theirs.duration:
            raise WrongGrounding(name, "has the wrong duration")
        if not circuit.equivalent(ours.invariant, theirs.invariant):
            raise WrongGrounding(name, "has the wrong invariant")
        subjects = (f"the start of {name}", f"the end of {name}") if ours.events[1:] else (name,)
        for subject, one, other in zip(subjects, ours.events, theirs.events):
            _check_event(expected, subject, one, other)
    for (name, _), left in unmatched.items():
        if left:
            raise WrongGrounding(name, "is not an action that can run")


def _check_closed(meaning: Meaning, subject: str, event: EventForm) -> None:
    for atom, adds, when in event.effects:
        is_outside = adds and atom not in meaning.numbers
        if is_outside and meaning.circuit.satisfiable(when, event.condition):
            raise WrongGrounding(subject, f"adds {name_of(*atom)}, which is missing")


def _check_event(meaning: Meaning, subject: str, expected: EventForm, actual: EventForm) -> None:
    circuit = meaning.circuit
    if not circuit.equivalent(expected.condition, actual.condition):
        raise WrongGrounding(subject, "has the wrong condition")
    for kind, table in (("effect on", _effect_table), ("use of", _use_table)):
        ours, theirs = table(meaning, expected), table(meaning, actual)
        for key in sorted(ours.keys() | theirs.keys()) if ours != theirs else ():
            if not circuit.equivalent(ours.get(key, FALSE), theirs.get(key, FALSE)):
                raise WrongGrounding(subject, f"has the wrong {kind} {name_of(*key[0])}")
    # To increase a fluent twice is not to increase it once, so changes are paired off.
    left = [change for change in actual.changes if circuit.satisfiable(change[3])]
    for change in expected.changes:
        same = [x for x in left if x[:3] == change[:3] and circuit.equivalent(x[3], change[3])]
        if same:
            left.remove(same[0])
        elif circuit.satisfiable(change[3]):
            raise WrongGrounding(subject, f"has the wrong effect on {name_of(*change[1])}")
    if left:
        raise WrongGrounding(subject, f"has the wrong effect on {name_of(*left[0][1])}")


def _effect_table(meaning: Meaning, event: EventForm) -> dict[tuple[Atom, object], int]:
    """When the event adds, and when it deletes, each atom of the task."""
    table: dict[tuple[Atom, object], int] = {}
    cases = [((atom, adds), when) for atom, adds, when in event.effects if atom in meaning.numbers]
    return meaning.circuit.merge(table, cases)


def _use_table(meaning: Meaning, event: EventForm) -> dict[tuple[Atom, object], int]:
    """When it uses each variable in each way. To use one in two ways is to have it EXCLUSIVE."""
    circuit = meaning.circuit
    uses: dict[Variable, dict[int, int]] = defaultdict(dict)
    for variable, way, when in event.uses:
        circuit.merge(uses[variable], [(way, when)])
    table: dict[tuple[Atom, object], int] = {}
    for (kind, atom), ways in uses.items():
        if len(ways) > 1:
            both = [circuit.all_of(pair) for pair in combinations(ways.values(), 2)]
            exclusive = circuit.any_of([ways.get(EXCLUSIVE, FALSE), *both])
            ways = {way: circuit.all_of((when, opposite(exclusive))) for way, when in ways.items()}
            ways[EXCLUSIVE] = exclusive
        table |= {(atom, (kind, way)): when for way, when in ways.items() if when != FALSE}
    return table


class _Actual:
    """The task's activities, in the same terms."""

    def __init__(self, expected: Expected, task: TimedTask) -> None:
        self._expected, self._circuit = expected, expected.circuit
        self._atoms = [parse_name(name, expected.model) for name in task.atoms]
        self.fluents = [Fluent(*parse_name(name, expected.model)) for name in task.fluents]
        if len(expected.numbers) < len(self._atoms) or len({*self.fluents}) < len(self.fluents):
            raise WrongGrounding("the task", "has an unknown atom, or has a fluent twice")
        self._variables: list[Variable] = [(ATOM, atom) for atom in self._atoms]
        self._variables += [(FLUENT, fluent) for fluent in self.fluents]

    def activity(self, activity: timed.Activity) -> ActivityForm:
        duration = Duration(
            activity.shortest,
            activity.longest,
            frozenset((relation, self._term(limit)) for relation, limit in activity.limits),
            activity.reads_duration,
            frozenset(self._variables[number] for number in activity.watched),
        )
        events = [self.event(event) for event in activity.events]
        return ActivityForm(events, self.condition(activity.invariant), duration)

    def event(self, event: timed.Event) -> EventForm:
        if event.always.when != timed.Condition():
            raise WrongGrounding("an event", "has a condition on what it always does")
        effects, changes, uses = [], [], []
        whens = [TRUE, *(self.condition(outcome.when) for outcome in event.sometimes)]
        for outcome, when in zip(event.outcomes, whens):
            effects += [(self._atoms[atom], True, when) for atom in members(outcome.add)]
            effects += [(self._atoms[atom], False, when) for atom in members(outcome.delete)]
            for operator, fluent, amount in outcome.changes:
                changes.append((operator, self.fluents[fluent], self._term(amount), when))
            uses += [(self._variables[number], way, when) for number, way in outcome.uses]
        condition = self._expected.runs(self.condition(event.condition), changes)
        return EventForm(condition, effects, changes, uses)

    def condition(self, condition: timed.Condition) -> int:
        parts = literals_of(members(condition.true), members(condition.false))
        for relation, left, right, unvalued in condition.tests:
            sides = self._term(left), self._term(right)
            if unvalued:
                parts.append(opposite(self._expected.test(OPPOSITE[relation], *sides)))
            else:
                parts.append(self._expected.test(relation, *sides))
        parts += [self._circuit.any_of(map(self.condition, x)) for x in condition.choices]
        return self._circuit.all_of(parts)

    def _term(self, term: timed.Term) -> Expression:
        if isinstance(term, timed.Slot):
            return DURATION if term == timed.DURATION else self.fluents[term.fluent]
        if isinstance(term, timed.Calculation):
            return Operation(term.operator, tuple(map(self._term, term.operands)))
        return term
