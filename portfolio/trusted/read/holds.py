"""Holds: what the actions that are running when a problem starts still need.

No problem file can say that in PDDL 2.2, so `advance` writes comments such as

    ;portfolio:hold (keep 4.999 (open door))

Each is compiled away here, into hidden atoms that are true at first and that a timed literal
deletes at the hold's time. An event that reads such an atom is ε away from that time.

- `keep`: the literal holds at first, and no action makes it false until then.
- `freeze`: no action adds or deletes the atom until then. `freeze-value` is the same for a fluent.
- `apart`: no action adds or deletes the atom just then.
- `need`: as `apart`, and the literal holds just before then. A hidden copy of the atom follows it
  up to that time, and the goal asks for the copy.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.errors import InputError
from portfolio.trusted.numbers import Number, parse_decimal
from portfolio.trusted.read.formulas import complement, conjunction, disjunction, for_all
from portfolio.trusted.read.model import (
    ALWAYS,
    HOLD_MARK,
    Atom,
    Effect,
    Formula,
    Literal,
    Model,
    Schema,
)
from portfolio.trusted.read.sexpr import Document, is_number

KEEP, FREEZE, FREEZE_VALUE, APART, NEED = KINDS = "keep", "freeze", "freeze-value", "apart", "need"
NOTE = f"the plan keeps to the problem's {HOLD_MARK} comments, and so do the bounds"


class Hold(NamedTuple):
    kind: str
    time: Number
    literal: Literal  # For `freeze-value`, it has the function and its arguments.


def read_holds(name: str, text: str) -> list[Hold]:
    holds = []
    for number, line in enumerate(text.split("\n"), 1):
        mark, _, rest = line.strip().partition(" ")
        if mark != HOLD_MARK:
            continue
        match Document(f"{name}:{number}", rest).root:
            case [[kind, time, list(atom)]] if kind in KINDS and is_number(time) and time[0] != "-":
                positive = not (len(atom) == 2 and atom[0] == "not" and type(atom[1]) is list)
                atom = atom if positive else atom[1]
                if atom and list not in map(type, atom):
                    literal = Literal(atom[0], tuple(atom[1:]), positive)
                    holds.append(Hold(kind, parse_decimal(time), literal))
                    continue
        cause = f"expected (KIND TIME LITERAL) after {HOLD_MARK}, with one of {', '.join(KINDS)}"
        raise InputError(f"{name}:{number}:1: {cause}")
    return holds


def with_holds(model: Model, holds: Sequence[Hold], name: str) -> Model:
    """The task whose plans are just those that keep to the holds."""
    if holds and not model.is_timed:
        raise InputError(f"{name}: a {HOLD_MARK} comment needs a timed task")
    for hold in holds:
        _check(model, hold, name)
    holds = [hold for hold in holds if hold.kind == NEED or is_threatened(model, hold)]
    for number, hold in enumerate(holds):
        model = _with_hold(model, hold, number)
    return model._replace(notes=(*model.notes, NOTE)) if holds else model


def is_threatened(model: Model, hold: Hold) -> bool:
    """Whether some action has an effect that might break the hold."""
    head, objects, positive = hold.literal
    actions = [*model.schemas, *(x for each in model.duratives for x in (each.start, each.end))]
    if hold.kind == FREEZE_VALUE:
        targets: list[Atom] = [update.target for action in actions for update in action.updates]
    else:
        literals = [effect.literal for action in actions for effect in action.effects]
        targets = [x[:2] for x in literals if hold.kind != KEEP or x.positive != positive]
    return any(
        name == head and all(term[0] == "?" or term == its for term, its in zip(terms, objects))
        for name, terms in targets
    )


def _check(model: Model, hold: Hold, name: str) -> None:
    head, terms, positive = hold.literal
    if hold.kind == FREEZE_VALUE:
        arities = {x.target.function: len(x.target.terms) for e in model.events for x in e.updates}
        known = arities.get(head, len(terms)) == len(terms)
    else:
        known = model.predicates.get(head) == len(terms)
        known &= all(rule.predicate != head for rule in model.rules)
    atom = f"({' '.join((head, *terms))})"
    if not known or not set(terms) <= {x for objects in model.types.values() for x in objects}:
        raise InputError(f"{name}: a {HOLD_MARK} comment names {atom}, which the task lacks")
    if hold.kind == KEEP and ((head, terms) in model.init) != positive:
        value = "true" if positive else "false"
        raise InputError(f"{name}: a running action needs {atom} to be {value}, but it is not")


def _with_hold(model: Model, hold: Hold, number: int) -> Model:
    head, terms, positive = hold.literal
    held, copy = (f"{head};{role}-{number}" for role in ("held", "copy"))

    def changed(schema: Schema) -> Schema:
        if hold.kind in (APART, NEED):
            return schema._replace(effects=(*schema.effects, *_copying(schema, head, held, copy)))
        guards = _guards(schema, hold, held)
        return schema._replace(precondition=conjunction((schema.precondition, *guards)))

    fixed = dict(model.fixed)
    init, goal = model.init | {(held, terms)}, model.goal
    if hold.kind == NEED:
        goal = conjunction((goal, Literal(copy, terms, positive)))
        init |= {(copy, terms)} if (head, terms) in model.init else set()
        for time, event in model.fixed:
            own = [x.literal for x in event.effects if x.literal[:2] == (head, terms)]
            copies = [Effect((), ALWAYS, x._replace(predicate=copy)) for x in own]
            if time < hold.time:
                fixed[time] = event._replace(effects=(*event.effects, *copies))
    event = fixed.get(hold.time, Schema("", (), ALWAYS, ()))
    release = Effect((), ALWAYS, Literal(held, terms, False))
    fixed[hold.time] = event._replace(effects=(*event.effects, release))
    return model._replace(
        predicates=model.predicates | {held: len(terms), copy: len(terms)},
        init=init,
        goal=goal,
        schemas=tuple(map(changed, model.schemas)),
        duratives=tuple(
            action._replace(start=changed(action.start), end=changed(action.end))
            for action in model.duratives
        ),
        fixed=tuple(sorted(fixed.items(), key=lambda item: item[0])),
    )


def _copying(schema: Schema, head: str, held: str, copy: str) -> Iterator[Effect]:
    for parameters, condition, literal in schema.effects:
        if literal.predicate == head:
            when = conjunction((condition, Literal(held, literal.terms, True)))
            yield Effect(parameters, when, literal._replace(predicate=copy))


def _guards(schema: Schema, hold: Hold, held: str) -> Iterator[Formula]:
    """For each effect that may break the hold: it does not fire, or the hold does not apply."""
    head, terms, positive = hold.literal

    def excuses(condition: Formula, written: tuple[str, ...]) -> tuple[Formula, ...]:
        return (
            complement(condition),
            complement(_equal(written, terms)),
            Literal(held, terms, False),
        )

    if hold.kind == FREEZE_VALUE:
        for parameters, condition, _, target, _ in schema.updates:
            if target.function == head:
                yield for_all(parameters, disjunction(excuses(condition, target.terms)))
        return
    effects = [effect for effect in schema.effects if effect.literal.predicate == head]
    restored = [
        conjunction((condition, _equal(literal.terms, terms)))
        for parameters, condition, literal in effects
        if hold.kind == KEEP and positive and literal.positive and not parameters
    ]
    for parameters, condition, literal in effects:
        if hold.kind == FREEZE or literal.positive != positive:
            yield for_all(parameters, disjunction((*excuses(condition, literal.terms), *restored)))


def _equal(terms: tuple[str, ...], objects: tuple[str, ...]) -> Formula:
    return conjunction(tuple(Literal("=", pair, True) for pair in zip(terms, objects)))
