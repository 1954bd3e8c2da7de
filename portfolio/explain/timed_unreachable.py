"""Name the goals of a timed task that can never hold, with the chain down to what is missing.

A fluent's having a value becomes an atom, so that a missing value is traced like a missing fact.
Every action of a plan ends, so each effect of an action needs all of the action's conditions.
"""

from collections.abc import Iterable, Iterator

from portfolio.explain.conditions import atom_text, goal_conditions
from portfolio.explain.lacks import Lacks
from portfolio.explain.timed_goals import TimedGoals
from portfolio.explain.unreachable import never_hold
from portfolio.trusted.bits import members
from portfolio.trusted.ground.reachable import conjuncts
from portfolio.trusted.read.expressions import fluents, substitute
from portfolio.trusted.read.model import (
    ALWAYS,
    DEFINED,
    DURATION,
    REMEMBERED,
    Durative,
    Effect,
    Expression,
    Formula,
    Junction,
    Literal,
    Model,
    Schema,
)
from portfolio.trusted.timed_task import Activity, Condition, Event, TimedTask


def timed_reason(model: Model) -> str:
    """For a task without a plan. It is empty unless some goal is out of reach even when every
    literal that has once held stays at hand, and numbers may have any values."""
    conditions, valued = goal_conditions(model), _Valued(model)
    goals = TimedGoals(valued.model(), None, [valued.formula(goal) for goal in conditions])
    task = goals.task
    reach = _reach(task)
    never = [number for number, goal in enumerate(goals.ground) if not reach.allows(goal)]
    if not never:
        return ""
    always = {task.atoms[atom] for atom in members(task.init & ~reach.false)}

    def exclusive(one: Literal, other: Literal) -> bool:
        return one == other and not one.positive and atom_text(one) in always

    lacks = Lacks(_untimed(goals.model), [task.atoms[x] for x in members(reach.true)], exclusive)
    return never_hold([conditions[n] for n in never], [goals.conditions[n] for n in never], lacks)


def _all(parts: Iterable[Formula]) -> Junction:
    return Junction(True, tuple(dict.fromkeys(x for part in parts for x in conjuncts(part))))


class _Valued:
    """Rewrites a model, so that whatever reads a fluent needs the atom that it has a value."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._arities: dict[str, int] = {}

    def model(self) -> Model:
        model = self._model
        model = model._replace(
            schemas=tuple(map(self._schema, model.schemas)),
            duratives=tuple(map(self._durative, model.duratives)),
            fixed=tuple((time, self._schema(schema)) for time, schema in model.fixed),
            goal=self.formula(model.goal),
        )
        known = {(name + DEFINED, terms) for name, terms in model.values}
        return model._replace(
            predicates=model.predicates | self._arities,
            init=model.init.union(atom for atom in known if atom[0] in self._arities),
        )

    def formula(self, formula: Formula) -> Formula:
        if isinstance(formula, Junction):
            parts = tuple(map(self.formula, formula.parts))
            return _all(parts) if formula.conjunctive else Junction(False, parts)
        if not isinstance(formula, Literal):
            return formula._replace(body=self.formula(formula.body))
        if formula.predicate not in self._model.comparisons or not formula.positive:
            return formula
        comparison = self._model.comparisons[formula.predicate]
        binding = dict(zip(comparison.variables, formula.terms))
        sides = [substitute(side, binding) for side in (comparison.left, comparison.right)]
        return _all([*self._have_values(*sides), formula])

    def _have_values(self, *expressions: Expression) -> Iterator[Literal]:
        for fluent in fluents(*expressions):
            if fluent != DURATION:
                self._arities[fluent.function + DEFINED] = len(fluent.terms)
                yield Literal(fluent.function + DEFINED, fluent.terms, True)

    def _schema(self, schema: Schema, *reads: Expression) -> Schema:
        needs = [self.formula(schema.precondition), *self._have_values(*reads)]
        effects = [x._replace(condition=self.formula(x.condition)) for x in schema.effects]
        for parameters, condition, operator, target, amount in schema.updates:
            [has_value] = self._have_values(target)
            if operator == "assign":
                effects.append(Effect(parameters, self.formula(condition), has_value))
            if not parameters and condition == ALWAYS:
                needs += self._have_values(amount)
                if operator != "assign":
                    needs.append(has_value)
        return schema._replace(precondition=_all(needs), effects=tuple(effects))

    def _durative(self, action: Durative) -> Durative:
        return action._replace(
            start=self._schema(action.start, *(limit for _, limit in action.limits)),
            invariant=self.formula(action.invariant),
            end=self._schema(action.end),
        )


def _untimed(model: Model) -> Model:
    """Each durative action as one event, and what the problem has fixed as actions."""
    schemas = [*model.schemas, *(schema for _, schema in model.fixed)]
    for action in model.duratives:
        whole = action.at_once()
        at_start = {
            effect.literal: effect.condition
            for effect in action.start.effects
            if effect.literal.predicate.endswith(REMEMBERED)
        }
        effects = []
        for effect in whole.effects:
            parts = conjuncts(effect.condition)
            needs = _all(at_start.get(x, x) if isinstance(x, Literal) else x for x in parts)
            effects.append(effect._replace(condition=needs))
        needs = _all(conjuncts(whole.precondition))
        schemas.append(whole._replace(precondition=needs, effects=tuple(effects)))
    return model._replace(schemas=tuple(schemas), duratives=(), fixed=())


class _Reach:
    """The atoms that may be true at some time, and those that may be false."""

    def __init__(self, task: TimedTask) -> None:
        self.true, self.false = task.init, ~task.init

    def allows(self, condition: Condition) -> bool:
        if condition.true & ~self.true or condition.false & ~self.false:
            return False
        return all(any(map(self.allows, choice)) for choice in condition.choices)

    def allows_all_of(self, activity: Activity) -> bool:
        needs = [event.condition for event in (activity.start, activity.end) if event]
        return all(map(self.allows, [*needs, activity.invariant]))

    def take(self, event: Event) -> None:
        for outcome in (event.always, *event.sometimes):
            if self.allows(event.condition) and self.allows(outcome.when):
                self.true |= outcome.add
                self.false |= outcome.delete


def _reach(task: TimedTask) -> _Reach:
    """Relaxed reachability. A start may give what its own end needs, so it counts at first, and
    all begins anew without the activities that turn out never to end."""
    activities = list(task.activities)
    while True:
        reach, before = _Reach(task), None
        while before != (reach.true, reach.false):
            before = reach.true, reach.false
            for _, event in task.fixed:
                reach.take(event)
            for activity in activities:
                reach.take(activity.start)
                if activity.end and reach.allows_all_of(activity):
                    reach.take(activity.end)
        ending = list(filter(reach.allows_all_of, activities))
        if len(ending) == len(activities):
            return reach
        activities = ending
