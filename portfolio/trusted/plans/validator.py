"""Whether a plan is valid for a task as the user wrote it, by the rule in docs/semantics.md."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.errors import PortfolioError, Unsupported
from portfolio.trusted.plans.instances import (
    Binding,
    Instance,
    Instances,
    State,
    bound,
    conjuncts,
    holds,
)
from portfolio.trusted.read.model import (
    DEFINED,
    NONZERO,
    Atom,
    Formula,
    Junction,
    Literal,
    Model,
    Schema,
)
from portfolio.trusted.read.strata import literals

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


class _Applied(NamedTuple):
    """An action with the effects that fire in one state."""

    action: Instance
    adds: dict[Atom, None]  # ordered, so that a message does not vary from run to run
    deletes: dict[Atom, None]


def validate(model: Model, steps: Sequence[Sequence[str]], semantics: str) -> None:
    """Raise `InvalidPlan` unless the steps, lists of `(action arg ...)`, reach the goal."""
    _Validator(model, semantics).run(steps)


class _Validator:
    def __init__(self, model: Model, semantics: str) -> None:
        self.model = model
        self.semantics = semantics
        self.instances = Instances(model)
        self.schemas: dict[str, list[Schema]] = {}
        for schema in model.schemas:
            self.schemas.setdefault(schema.name, []).append(schema)
        self.failures: list[tuple[int, InvalidPlan]] = []

    def run(self, steps: Sequence[Sequence[str]]) -> None:
        """A depth-first search over the choices. With unique names it is a plain replay."""
        goal = self.instances.ground(self.model.goal, {})
        path = [iter([self.instances.init])]
        dead_ends: set[tuple[int, State]] = set()
        while path:
            number, state = len(path), next(path[-1], None)
            if state is None:
                path.pop()
            elif (number, state) in dead_ends:
                self._note(0, self.failures[0][1])
            elif number <= len(steps):
                if self.failures:
                    dead_ends.add((number, state))
                path.append(self._successors(number, steps[number - 1], state))
            elif holds(goal, self.instances.derive(state, [goal])):
                return
            else:
                cause, atom = self._explain(self.model.goal, {}, state)
                self._note(number, InvalidPlan(f"the goal is not reached: it {cause}", atom=atom))
        raise max(self.failures, key=lambda failure: failure[0])[1]

    def _note(self, number: int, failure: InvalidPlan) -> None:
        self.failures.append((number, failure))
        if len(self.failures) > MAX_WRONG_CHOICES:
            raise Unsupported("too many operators share the plan's names: give each its own name")

    def _successors(self, number: int, step: Sequence[str], state: State) -> Iterator[State]:
        try:
            if self.semantics == "sequential" and len(step) > 1:
                raise _fail(number, step[1], "is not alone, as `sequential` requires")
            options = self._options(number, step, state)
        except InvalidPlan as failure:
            self._note(number, failure)
            return
        todo = [[choices[0] for choices in options if len(choices) == 1]]
        options.sort(key=len)
        while todo:
            chosen = todo.pop()
            if clash := _interference(number, chosen, state):
                self._note(number, clash)
            elif len(chosen) < len(options):
                todo += [[*chosen, choice] for choice in options[len(chosen)]]
            else:
                deletes = [atom for applied in chosen for atom in applied.deletes]
                yield state.difference(deletes).union(*(applied.adds for applied in chosen))

    def _options(self, number: int, step: Sequence[str], state: State) -> list[list[_Applied]]:
        """For each name in the step, the applicable actions that it may mean."""
        meanings = [self._meanings(number, name) for name in step]
        actions = [[self.instances.action(n, *m) for m in ms] for n, ms in zip(step, meanings)]
        formulas = [a.precondition for choices in actions for a in choices]
        formulas += [when for choices in actions for a in choices for when, _ in a.effects]
        true = self.instances.derive(state, formulas)
        known: dict[tuple[str, ...], list[_Applied]] = {}
        options = []
        for name, choices, ((schema, binding), *_) in zip(step, actions, meanings):
            # One list for each name, so that an action that is named twice is the same object.
            applicable = known.setdefault(
                _words(name), [self._apply(a, true) for a in choices if holds(a.precondition, true)]
            )
            if not applicable:
                raise _fail(number, name, *self._explain(schema.precondition, binding, state))
            options.append(applicable)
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

    def _apply(self, action: Instance, true: State) -> _Applied:
        fired = [literal for condition, literal in action.effects if holds(condition, true)]
        adds = {literal[:2]: None for literal in fired if literal.positive}
        deletes = {literal[:2]: None for literal in fired if not literal.positive}
        if self.semantics != "graphplan":
            deletes = {atom: None for atom in deletes if atom not in adds}
        return _Applied(action, adds, deletes)

    def _explain(self, formula: Formula, binding: Binding, state: State) -> tuple[str, str | None]:
        """Why a formula is false, and an atom to blame."""
        for part in conjuncts(formula):
            ground = self.instances.ground(part, binding)
            true = self.instances.derive(state, [ground])
            if not holds(ground, true):
                break
        for literal in literals(part):
            if literal.predicate.endswith((DEFINED, NONZERO)):
                return _explain_cost(bound(literal, binding))
        culprit = bound(part, binding) if isinstance(part, Literal) else ground
        certain = True
        while isinstance(culprit, Junction) and culprit.parts:
            certain &= culprit.conjunctive
            culprit = next(part for part in culprit.parts if not holds(part, true))
        if not isinstance(culprit, Literal):
            return "needs a condition that the unchanging facts rule out", None
        atom = _show(culprit[:2])
        cause = f"needs {atom}, which is false" if culprit.positive else f"needs {atom} to be false"
        return cause + ("" if certain else ", and no alternative holds either"), atom


def _explain_cost(literal: Literal) -> tuple[str, str]:
    function, *terms = (word.partition(";")[0] for word in (literal.predicate, *literal.terms))
    term = _show((function, tuple(terms)))
    if literal.predicate.endswith(NONZERO):
        return f"has a cost that divides by {term}, which is 0 or has no value", term
    return f"has a cost that needs {term}, which has no value in :init", term


def _interference(number: int, step: list[_Applied], state: State) -> InvalidPlan | None:
    # Who relies on each atom being true, or false. Any two will do: one is not the culprit.
    users: dict[tuple[str, Atom, bool], list[_Applied]] = {}
    seen = set()
    for b in step:
        if id(b) in seen:
            return _fail(number, b.action.name, "appears twice")
        seen.add(id(b))
        uses = {("needs", x[:2], x.positive) for x in b.action.needs}
        uses |= {("depends on", x[:2], x.positive) for x in b.action.guards}
        for key in uses | {("adds", atom, True) for atom in b.adds}:
            if len(users.setdefault(key, [])) < 2:
                users[key].append(b)
    for a in step:
        harms = [(use, atom, True) for atom in a.deletes for use in ("needs", "adds")]
        harms += [("needs", atom, False) for atom in a.adds]
        harms += [("depends on", x, True) for x in a.deletes if x in state and x not in a.adds]
        harms += [("depends on", atom, False) for atom in a.adds if atom not in state]
        for use, atom, positive in harms:
            for b in users.get((use, atom, positive), ()):
                if b is not a:
                    verb = "deletes" if positive else "adds"
                    end = " to be false" if use == "needs" and not positive else ""
                    cause = f"{verb} {_show(atom)}, which {b.action.name} {use}{end}"
                    return _fail(number, a.action.name, cause, _show(atom))
    return None


def _words(name: str) -> tuple[str, ...]:
    return tuple(name.strip().removeprefix("(").removesuffix(")").lower().split())


def _show(atom: Atom) -> str:
    return f"({' '.join((atom[0], *atom[1]))})"


def _fail(number: int, action: str, cause: str, atom: str | None = None) -> InvalidPlan:
    return InvalidPlan(f"step {number}: {action} {cause}", number, action, atom)
