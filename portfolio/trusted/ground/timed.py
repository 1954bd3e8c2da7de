"""Instantiate the reachable actions of a timed task.

Atoms that no plan can reach are left out, and so is the interference on them.
"""

from collections.abc import Iterator

from portfolio.errors import Unsupported
from portfolio.trusted.bits import mask
from portfolio.trusted.ground.bindings import binding_of
from portfolio.trusted.ground.conditions import Conditions
from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.ground.reachable import conjuncts, explore
from portfolio.trusted.ground.timed_events import (
    Events,
    allowing_only_zero,
    in_harmony,
    interfere,
    is_constant,
)
from portfolio.trusted.numbers import Number
from portfolio.trusted.read.model import (
    ALWAYS,
    REMEMBERED,
    Durative,
    Effect,
    Junction,
    Literal,
    Model,
    Schema,
)
from portfolio.trusted.timed_task import DURATION, NEVER, Activity, Event, TimedTask

#: Sums of durations must fit in a plan file and in a certificate.
_DIGITS = 1000
_TOO_LONG = 10**_DIGITS


def ground_timed(model: Model) -> TimedTask:
    fixed = [schema for _, schema in model.fixed]
    halves = [half for action in model.duratives for half in (action.start, action.end)]
    schemas = [*model.schemas, *halves, *fixed]
    fluent = {effect.literal.predicate for schema in schemas for effect in schema.effects}
    static = {"=", *model.predicates} - fluent - {rule.predicate for rule in model.rules}
    rows, arguments = explore(_untimed(model), static)
    names: list[str] = []
    atoms: dict[str, dict[Row, int]] = {}
    for predicate in sorted(fluent):
        atoms[predicate] = {row: n for n, row in enumerate(sorted(rows[predicate]), len(names))}
        names += [_name(predicate, row) for row in atoms[predicate]]
    changing = {update.target.function for schema in schemas for update in schema.updates}
    events = Events(Conditions(model, static, atoms), len(names), changing)
    hidden = {atom for name in fluent if name.endswith(REMEMBERED) for atom in atoms[name].values()}

    found = [
        _instant(events, schema, row)
        for schema, reached in zip(model.schemas, arguments)
        for row in reached
    ]
    found += [
        activity
        for action, reached in zip(model.duratives, arguments[len(model.schemas) :])
        for row in reached
        for activity in _durative(events, action, row, hidden)
    ]
    timed = tuple((time, events.event(schema, {}, None)) for time, schema in model.fixed)
    goal, _ = events.condition(model.goal, {}, None)
    return TimedTask(
        tuple(names),
        tuple(_name(*fluent) for fluent in events.fluents),
        mask([atoms[predicate][row] for predicate, row in model.init if predicate in atoms]),
        tuple(map(model.values.get, events.fluents)),
        goal,
        tuple(filter(None, found)),
        timed,
    )


def _untimed(model: Model) -> Model:
    """A model in which all is reachable that is in this one. Its first schemas are the instant
    actions, and then the ends of the durative ones."""
    early = {e.literal.predicate for action in model.duratives for e in action.start.effects}
    starts, ends, predicates = [], [], dict(model.predicates)
    for number, (start, invariant, end, _) in enumerate(model.duratives):
        running = Literal(f"running;{number}", tuple(p.name for p in start.parameters), True)
        predicates[running.predicate] = len(running.terms)
        # Starts in one happening may establish each other's invariants. Nothing else in it can
        # depend on a start.
        settled = [
            part
            for part in conjuncts(invariant)
            if isinstance(part, Literal) and part.predicate not in early
        ]
        needs = Junction(True, (*conjuncts(start.precondition), *settled))
        effects = (*start.effects, Effect((), ALWAYS, running))
        starts.append(start._replace(precondition=needs, effects=effects))
        needs = Junction(True, (running, *conjuncts(invariant), *conjuncts(end.precondition)))
        ends.append(end._replace(precondition=needs))
    schemas = (*model.schemas, *ends, *starts, *(schema for _, schema in model.fixed))
    return model._replace(predicates=predicates, schemas=schemas, duratives=(), fixed=())


def _name(head: str, row: Row) -> str:
    return f"({' '.join((head, *row))})"


def _instant(events: Events, schema: Schema, row: Row) -> Activity | None:
    event = events.event(schema, binding_of(schema, row), None)
    return None if event.condition == NEVER else Activity(_name(schema.name, row), event)


def _durative(events: Events, action: Durative, row: Row, hidden: set[int]) -> Iterator[Activity]:
    """The action if it can last longer than 0, and then the instant one if it can last just 0."""
    binding = binding_of(action.start, row)
    shortest: Number = 0
    longest: Number | None = None
    limits = []
    for relation, expression in action.limits:
        term = events.term(expression, binding, None)
        if term is None:
            return
        if not is_constant(term):
            limits.append((relation, term))
            continue
        if max(abs(term.numerator), term.denominator) >= _TOO_LONG:
            raise Unsupported(
                f"a duration of over {_DIGITS} digits, in {_name(action.start.name, row)}"
            )
        if relation != "<=":
            shortest = max(shortest, term)
        if relation != ">=":
            longest = term if longest is None else min(longest, term)
    if longest is not None and longest < shortest:
        return
    name, terms = _name(action.start.name, row), [term for _, term in limits]
    if longest != 0:
        duration = shortest if shortest == longest else DURATION
        events.read_duration = False
        start = events.event(action.start, binding, duration, terms)
        end = events.event(action.end, binding, duration)
        invariant, watched = events.condition(action.invariant, binding, duration)
        if NEVER in (start.condition, invariant, end.condition):
            return
        if hidden:
            start, end = _unused(hidden, start), _unused(hidden, end)
        parts = start, end, invariant, tuple(sorted(watched)), shortest, longest, tuple(limits)
        yield Activity(name, *parts, events.read_duration)
        if limits and interfere(start.always, end.always):  # It can never last 0.
            return
    if shortest == 0 and (longest == 0 or any(relation != ">=" for relation, _ in limits)):
        start = events.event(action.start, binding, 0, terms)
        end = events.event(action.end, binding, 0)
        event = events.event(action.at_once(), binding, 0, terms)
        condition = allowing_only_zero(in_harmony(event.condition, start, end), limits, longest)
        if condition != NEVER:
            yield Activity(name, event._replace(condition=condition))


def _unused(atoms: set[int], event: Event) -> Event:
    """The event, with no interference on these atoms."""
    always, *sometimes = (
        outcome._replace(uses=tuple(use for use in outcome.uses if use[0] not in atoms))
        for outcome in (event.always, *event.sometimes)
    )
    return Event(event.condition, always, tuple(sometimes))
