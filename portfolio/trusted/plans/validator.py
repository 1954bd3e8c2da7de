"""Whether a plan is valid for a task as the user wrote it, by the rule in docs/semantics.md."""

from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.errors import PortfolioError, Unsupported
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.arithmetic import NoValue, Values, changes, outcome
from portfolio.trusted.plans.instances import Binding, Instance, Instances, State, holds
from portfolio.trusted.plans.plan_cost import final_values, plan_cost
from portfolio.trusted.plans.reasons import explain
from portfolio.trusted.plans.steps import Applied, interference
from portfolio.trusted.read.model import ALWAYS, Atom, Model, Schema

#: Operators of a .sas file may share a name, and a plan is valid if some choice among them is.
MAX_WRONG_CHOICES = 20_000


class InvalidPlan(PortfolioError):
    """The message names the first failure. Steps count from 1; the goal has no step or action."""

    def __init__(
        self,
        message: str,
        step: int | None = None,
        action: str | None = None,
        atom: str | None = None,
    ) -> None:
        super().__init__(message)
        self.step, self.action, self.atom = step, action, atom


class _Moment(NamedTuple):
    """A state, and the step that led to it, in the order in which that is written."""

    state: State
    values: "ChainMap[Atom, Number]"  # those that have changed, then the initial ones
    step: list[Applied]


def validate(model: Model, steps: Sequence[Sequence[str]], semantics: str) -> "Number | None":
    """Raise `InvalidPlan` unless the steps, lists of `(action arg ...)`, reach the goal.

    Gives the plan's cost: the metric's value if it has one, or without a metric the number of
    actions.
    """
    validator = _Validator(model, semantics)
    actions = validator.run(steps)
    if model.variables and model.metric:
        actions = validator.cheapest(steps) or actions
    return plan_cost(validator.instances, actions, len(steps))


def state_after(
    model: Model, steps: Sequence[Sequence[str]], semantics: str
) -> tuple[State, dict[Atom, Number]]:
    """The state and the values after steps that need not reach the goal. Raises `InvalidPlan`."""
    validator = _Validator(model._replace(goal=ALWAYS), semantics)
    actions, state = validator.run(steps), set(validator.instances.init)
    for action in actions:
        state.difference_update(action.deletes)
        state.update(action.adds)
    return frozenset(state), final_values(validator.instances, actions)


class _Validator:
    def __init__(self, model: Model, semantics: str) -> None:
        self.model = model
        self.semantics = semantics
        self.instances = Instances(model)
        self.schemas: dict[str, list[Schema]] = {}
        for schema in model.schemas:
            self.schemas.setdefault(schema.name, []).append(schema)
        self.failures: list[tuple[int, InvalidPlan]] = []

    def run(self, steps: Sequence[Sequence[str]]) -> list[Applied]:
        """A depth-first search over the choices. With unique names it is a plain replay."""
        path = [iter([self._start()])]
        taken: list[list[Applied]] = []
        dead_ends: set[tuple[int, State]] = set()  # A task with choices has no numbers.
        while path:
            number, moment = len(path), next(path[-1], None)
            if moment is None:
                path.pop()
                continue
            taken[number - 1 :] = [moment.step]
            if (number, moment.state) in dead_ends:
                self._note(0, self.failures[0][1])
            elif number <= len(steps):
                if self.failures:
                    dead_ends.add((number, moment.state))
                path.append(self._successors(number, steps[number - 1], moment))
            elif failure := self._unmet_goal(moment):
                self._note(number, failure)
            else:
                return [applied for step in taken for applied in step]
        raise max(self.failures, key=lambda failure: failure[0])[1]

    def cheapest(self, steps: Sequence[Sequence[str]]) -> list[Applied] | None:
        """The cheapest valid choice among operators that share a name but not a cost.

        None if there is no such choice to make, or there are too many.
        """
        named = (self.schemas[" ".join(_words(name))] for step in steps for name in step)
        if all(len({schema.costs for schema in schemas}) == 1 for schemas in named):
            return None
        layer: list[tuple[int, _Moment, list[Applied]]] = [(0, self._start(), [])]
        tried = 0
        for number, step in enumerate(steps, 1):
            reached: dict[State, tuple[int, _Moment, list[Applied]]] = {}
            for paid, before, taken in layer:
                self.failures.clear()
                for after in self._successors(number, step, before):
                    if (tried := tried + 1) > number + MAX_WRONG_CHOICES:
                        return None
                    cost = paid + sum(map(_price, after.step))
                    if after.state not in reached or cost < reached[after.state][0]:
                        reached[after.state] = cost, after, taken + after.step
            layer = sorted(reached.values(), key=lambda entry: entry[0])
        return next(taken for _, moment, taken in layer if not self._unmet_goal(moment))

    def _start(self) -> _Moment:
        return _Moment(self.instances.init, ChainMap({}, self.model.values), [])

    def _unmet_goal(self, moment: _Moment) -> InvalidPlan | None:
        instances, (state, values, _) = self.instances, moment
        goal = instances.ground(self.model.goal, {})
        if holds(goal, instances.derive(state, [goal], values)):
            return None
        cause, atom = explain(instances, self.model.goal, {}, state, values)
        return InvalidPlan(f"the goal is not reached: it {cause}", atom=atom)

    def _note(self, number: int, failure: InvalidPlan) -> None:
        self.failures.append((number, failure))
        if len(self.failures) > MAX_WRONG_CHOICES:
            raise Unsupported("too many operators share the plan's names: give each its own name")

    def _successors(self, number: int, step: Sequence[str], before: _Moment) -> Iterator[_Moment]:
        try:
            if self.semantics == "sequential" and len(step) > 1:
                raise _fail(number, step[1], "is not alone, as `sequential` requires")
            options = self._options(number, step, before)
        except InvalidPlan as failure:
            self._note(number, failure)
            return
        todo = [[choices[0] for choices in options if len(choices) == 1]]
        options.sort(key=len)
        while todo:
            chosen = todo.pop()
            if clash := interference(chosen, before.state):
                self._note(number, _fail(number, *clash))
            elif len(chosen) < len(options):
                todo += [[*chosen, choice] for choice in options[len(chosen)]]
            else:
                yield _after(before, chosen)

    def _options(self, number: int, step: Sequence[str], before: _Moment) -> list[list[Applied]]:
        """For each name in the step, the applicable actions that it may mean."""
        state, values, _ = before
        meanings = [self._meanings(number, name) for name in step]
        actions = [[self.instances.action(n, *m) for m in ms] for n, ms in zip(step, meanings)]
        formulas = (formula for choices in actions for a in choices for formula in a.conditions)
        true = self.instances.derive(state, formulas, values)
        known: dict[tuple[str, ...], list[Applied]] = {}
        options = []
        for name, choices, meant in zip(step, actions, meanings):
            try:
                applicable = [
                    self._apply(*meaning, action, true, values)
                    for meaning, action in zip(meant, choices)
                    if holds(action.precondition, true)
                ]
            except NoValue as error:
                raise _fail(number, name, str(error), error.term) from None
            if not applicable:
                schema, binding = meant[0]
                reason = explain(self.instances, schema.precondition, binding, state, values)
                raise _fail(number, name, *reason)
            # One list for each name, so that an action that is named twice is the same object.
            options.append(known.setdefault(_words(name), applicable))
        return options

    def _meanings(self, number: int, name: str) -> list[tuple[Schema, Binding]]:
        words = _words(name)
        schemas = self.schemas.get(" ".join(words), [])
        if schemas and not schemas[0].parameters:
            return [(schema, {}) for schema in schemas]
        if not words or words[0] not in self.schemas:
            raise _fail(number, name, "is not an action of this task")
        schema = self.schemas[words[0]][0]
        if len(words) - 1 != len(schema.parameters):
            given = f"{len(words) - 1} argument{'s' * (len(words) != 2)}"
            raise _fail(number, name, f"has {given}, but the action takes {len(schema.parameters)}")
        for word, (_, kind) in zip(words[1:], schema.parameters):
            if not self.instances.has_type(word, kind):
                raise _fail(number, name, f"names {word}, which is not an object of type {kind}")
        return [(schema, {p.name: word for p, word in zip(schema.parameters, words[1:])})]

    def _apply(
        self, schema: Schema, binding: Binding, action: Instance, true: State, values: Values
    ) -> Applied:
        fired = [literal for condition, literal in action.effects if holds(condition, true)]
        adds = {literal[:2]: None for literal in fired if literal.positive}
        deletes = {literal[:2]: None for literal in fired if not literal.positive}
        if self.semantics != "graphplan":
            deletes = {atom: None for atom in deletes if atom not in adds}
        updates = [update for update in action.updates if holds(update.condition, true)]
        return Applied(schema, binding, action, adds, deletes, changes(updates, values))


def _after(before: _Moment, step: list[Applied]) -> _Moment:
    deletes = [atom for applied in step for atom in applied.deletes]
    state = before.state.difference(deletes).union(*(applied.adds for applied in step))
    values = before.values.copy() if any(x.changes for x in step) else before.values
    for applied in step:
        for change in applied.changes:
            values[change.target] = outcome(change, values)
    return _Moment(state, values, step)


def _price(operator: Applied) -> int:
    """An operator of a .sas file has a constant cost."""
    return sum(cost.amount for cost in operator.schema.costs if isinstance(cost.amount, int))


def _words(name: str) -> tuple[str, ...]:
    return tuple(name.strip().removeprefix("(").removesuffix(")").lower().split())


def _fail(number: int, action: str, cause: str, atom: str | None = None) -> InvalidPlan:
    return InvalidPlan(f"step {number}: {action} {cause}", number, action, atom)
