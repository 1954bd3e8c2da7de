"""Actions that are defined twice. They are one action if both definitions say the same."""

from collections import Counter
from collections.abc import Hashable

from portfolio.trusted.numbers import Number
from portfolio.trusted.read.expressions import substitute, written
from portfolio.trusted.read.model import (
    ALWAYS,
    Durative,
    Expression,
    Fluent,
    Formula,
    Junction,
    Literal,
    Metric,
    Model,
    Operation,
    Parameter,
    Schema,
    Update,
)
from portfolio.trusted.read.sexpr import Fault, Node
from portfolio.trusted.read.text import quote

_Numbers = dict[str, str]  # variables, numbered in the order in which they were bound


def merge_actions(model: Model, nodes: list[Node]) -> Model:
    """`nodes` define the schemas, and then the durative actions."""
    actions: dict[str, Schema | Durative] = {}
    notes: dict[str, None] = {}
    defined: list[Schema | Durative] = [*model.schemas, *model.duratives]
    for node, action in zip(nodes, defined):
        first = actions.setdefault(node[1], action)
        if first is action:
            continue
        if _action(first) != _action(action):
            cause = f"a different action is already called {quote(node[1])}"
            raise Fault(node, 1, f"{cause}: a plan could not tell them apart")
        if model.metric and isinstance(first, Schema) and isinstance(action, Schema):
            old, new = _price(first, model.metric), _price(action, model.metric)
            if old is not None and new is not None:
                actions[node[1]] = action if new < old else first
            elif _costs(first) != _costs(action):
                notes[f"{node[1]} is defined with different costs: the first counts"] = None
    return model._replace(
        schemas=tuple([x for x in actions.values() if isinstance(x, Schema)]),
        duratives=tuple([x for x in actions.values() if isinstance(x, Durative)]),
        notes=(*model.notes, *notes),
    )


def _price(schema: Schema, metric: Metric) -> "Number | None":
    """How much worse the action makes the metric, if that is a plain number."""
    total: Number = 0
    for *form, amount in schema.costs:
        if form != [(), ALWAYS, "increase", metric.expression]:
            return None
        if isinstance(amount, Fluent | Operation):
            return None
        total += amount
    return total if metric.minimise else -total


def _action(action: Schema | Durative) -> Hashable:
    """The same up to costs, the names of variables, and the order of effects and of parts."""
    if isinstance(action, Schema):
        return _schema(action)
    start, invariant, end, limits = action
    _, numbers = _bind(start.parameters, {})
    bounds = frozenset((relation, _expression(limit, numbers)) for relation, limit in limits)
    return _schema(start), _formula(invariant, numbers), _schema(end), bounds


def _schema(schema: Schema) -> Hashable:
    types, numbers = _bind(schema.parameters, {})
    effects = set()
    for parameters, condition, literal in schema.effects:
        more, inner = _bind(parameters, numbers)
        effects.add((more, _formula(condition, inner), _formula(literal, inner)))
    updates = _updates(schema.updates, numbers)
    return types, _formula(schema.precondition, numbers), frozenset(effects), updates


def _costs(schema: Schema) -> Hashable:
    return _updates(schema.costs, _bind(schema.parameters, {})[1])


def _updates(updates: tuple[Update, ...], numbers: _Numbers) -> Hashable:
    counts: Counter[Hashable] = Counter()
    for parameters, condition, operator, target, amount in updates:
        more, inner = _bind(parameters, numbers)
        change = operator, _expression(target, inner), _expression(amount, inner)
        counts[more, _formula(condition, inner), change] += 1
    return frozenset(counts.items())


def _expression(expression: Expression, numbers: _Numbers) -> str:
    return written(substitute(expression, numbers))


def _formula(formula: Formula, numbers: _Numbers) -> Hashable:
    if isinstance(formula, Literal):
        return formula.predicate, formula.positive, *(numbers.get(x, x) for x in formula.terms)
    if isinstance(formula, Junction):
        # Repeats count: the step rule tells `(or p p)` from `p`.
        parts = Counter([_formula(part, numbers) for part in formula.parts])
        return formula.conjunctive, frozenset(parts.items())
    types, inner = _bind(formula.parameters, numbers)
    return formula.universal, types, _formula(formula.body, inner)


def _bind(parameters: tuple[Parameter, ...], outer: _Numbers) -> tuple[Hashable, _Numbers]:
    numbers = {name: f"?{number}" for number, (name, _) in enumerate(parameters, len(outer))}
    return tuple(kind for _, kind in parameters), outer | numbers
