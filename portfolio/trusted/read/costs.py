"""Which functions of a task without time are costs, and what their updates need.

A cost is no part of the state, but an action cannot run where its cost has no value. Having a value
is mostly a static fact, so each function that a cost reads becomes a static predicate of the model.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import product
from math import prod

from portfolio.trusted.numbers import ADDITIVE
from portfolio.trusted.read.expressions import Comparisons, fluents, is_plain
from portfolio.trusted.read.formulas import complement, conjunction, disjunction, for_all
from portfolio.trusted.read.functions import Functions
from portfolio.trusted.read.model import (
    ALWAYS,
    DEFINED,
    NONZERO,
    TOTAL_COST,
    Expression,
    Fluent,
    Formula,
    Literal,
    Model,
    Operation,
    Schema,
    Update,
)
from portfolio.trusted.read.strata import literals


def split_costs(model: Model, functions: Functions, comparisons: Comparisons) -> Model:
    """Move the updates of costs from `Schema.updates` to `Schema.costs`."""
    costs = _Costs(model, comparisons)
    schemas = tuple([costs.split(schema) if schema.updates else schema for schema in model.schemas])
    if not costs.tested:
        return model._replace(schemas=schemas)
    facts = {
        (name + test, terms)
        for (name, terms), value in model.values.items()
        for test in (DEFINED, NONZERO)
        if (name, test) in costs.tested and (value or test == DEFINED)
    }
    counts = Counter(name for name, _ in model.values)
    names = dict.fromkeys(name for name, _ in costs.tested)
    partial = ", ".join([x for x in names if counts[x] < prod(map(len, functions.ranges(x)))][:5])
    note = f"an action cannot run if its cost needs a value of {partial} that :init lacks"
    arities = {name + test: len(functions.ranges(name)) for name, test in costs.tested}
    return model._replace(
        schemas=schemas,
        predicates=model.predicates | arities,
        init=model.init | facts,
        notes=(*model.notes, note) if partial else model.notes,
    )


class _Costs:
    def __init__(self, model: Model, comparisons: Comparisons) -> None:
        self._model = model
        self._comparisons = comparisons
        self.tested: dict[tuple[str, str], None] = {}  # a function, and DEFINED or NONZERO
        self._changing = {u.target.function for schema in model.schemas for u in schema.updates}
        self._gaining = {
            update.target.function
            for schema in model.schemas
            for update in schema.updates
            if update.operator == "assign" and self._may_give_first_value(schema, update)
        }
        self._state = self._state_functions()
        self._comparing = _comparing(model)

    def split(self, schema: Schema) -> Schema:
        name, parameters, precondition, effects, updates, _ = schema
        if TOTAL_COST.function not in self._state and all(map(is_plain, updates)):
            return Schema(name, parameters, precondition, effects, (), updates)
        costs = tuple([u for u in updates if u.target.function not in self._state])
        updates = tuple([u for u in updates if u.target.function in self._state])
        if needs := {need: None for cost in costs for need in self._preconditions(cost)}:
            precondition = conjunction((precondition, *needs))
        return Schema(name, parameters, precondition, effects, updates, costs)

    def _state_functions(self) -> set[str]:
        """Those on which it depends what can run. Static ones may be among them."""
        read = {x for key in self._comparisons.table for x in self._comparisons.functions(key)}
        read |= self._gaining
        sources: dict[str, set[str]] = {name: set() for name in self._changing}
        for schema in self._model.schemas:
            for update in schema.updates:
                if is_plain(update):
                    continue
                name = update.target.function
                sources[name].update(fluent.function for fluent in fluents(update.amount))
                hard = [x for x, test in _needs(update) if not self._is_static(x, test)]
                read.update(fluent.function for fluent in fluents(*hard))
                # Whether such an update has a value depends on the state in which it fires.
                if (hard and update.condition != ALWAYS) or _may_clash(schema, update):
                    read.add(name)
        todo = list(read)
        while todo:
            new = sources.get(todo.pop(), set()) - read
            read |= new
            todo += new
        return read

    def _may_give_first_value(self, schema: Schema, update: Update) -> bool:
        name, terms = update.target
        kinds = {x: kind for x, kind in (*schema.parameters, *update.parameters) if x in terms}
        for objects in product(*(self._model.types[kind] for kind in kinds.values())):
            binding = dict(zip(kinds, objects))
            if (name, tuple([binding.get(x, x) for x in terms])) not in self._model.values:
                return name != TOTAL_COST.function
        return False

    def _is_static(self, expression: Expression, test: str) -> bool:
        """Whether :init alone says if it passes the test."""
        varying = self._gaining if test == DEFINED else self._changing
        return isinstance(expression, Fluent) and expression.function not in varying

    def _preconditions(self, cost: Update) -> Iterator[Formula]:
        """They hold just where this cost has a value."""
        if is_plain(cost):
            return
        unless = complement(cost.condition)
        if any(x.predicate in self._comparing for x in literals(cost.condition)):
            # Always true, but the action then reads what is compared, as with other effects.
            yield for_all(cost.parameters, disjunction((unless, cost.condition)))
        for expression, test in _needs(cost):
            yield for_all(cost.parameters, disjunction((unless, self._test(expression, test))))

    def _test(self, expression: Expression, test: str) -> Literal:
        if isinstance(expression, Fluent) and self._is_static(expression, test):
            self.tested[expression.function, test] = None
            return Literal(expression.function + test, expression.terms, True)
        if test == NONZERO:
            return self._comparisons.literal("!=", expression, 0)
        return self._comparisons.literal("=", expression, expression)


def _comparing(model: Model) -> set[str]:
    """The comparisons, and the derived predicates that depend on one."""
    found = set(model.comparisons)
    while found and (
        new := {
            rule.predicate
            for rule in model.rules
            if rule.predicate not in found and any(x[0] in found for x in literals(rule.body))
        }
    ):
        found |= new
    return found


def _needs(update: Update) -> Iterator[tuple[Expression, str]]:
    """What must be DEFINED or NONZERO for the update to give a value."""
    todo: list[tuple[Expression, bool]] = [(update.amount, update.operator == "scale-down")]
    if update.operator != "assign":
        todo.append((update.target, False))
    while todo:
        item, divides = todo.pop()
        if divides:
            if isinstance(item, Fluent | Operation) or item == 0:
                yield item, NONZERO
        elif isinstance(item, Operation):
            places = reversed(list(enumerate(item.operands)))
            todo += [(operand, item.operator == "/" and i == 1) for i, operand in places]
        elif isinstance(item, Fluent) and item.function != TOTAL_COST.function:
            yield item, DEFINED


def _may_clash(schema: Schema, update: Update) -> bool:
    """Whether the action may change the target twice, not both times by adding."""
    name, terms = update.target
    if update.operator in ADDITIVE or name == TOTAL_COST.function:
        return False
    rivals = [other for other in schema.updates if other.target.function == name]
    return len(rivals) > 1 or any(x.name not in terms for x in update.parameters)
