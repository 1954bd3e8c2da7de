"""The ground events that a timed plan names, made on demand from the lifted model."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from portfolio.trusted.numbers import RELATIONS
from portfolio.trusted.plans.arithmetic import NoValue, Values, evaluate
from portfolio.trusted.plans.instances import NEVER, Binding, Instances, atoms, conjuncts
from portfolio.trusted.plans.reasons import show
from portfolio.trusted.read.expressions import fluents, substitute
from portfolio.trusted.read.model import (
    DURATION,
    Atom,
    Comparison,
    Durative,
    Expression,
    Formula,
    Literal,
    Model,
    Schema,
    Update,
)

Fact = tuple[Atom, bool]
#: An atom or a fluent. They may share a name, so the kind comes first.
Variable = tuple[str, Atom]
ATOM, FLUENT, ACTION = "atom", "fluent", "action"


class Failure(Exception):
    """`cause` ends a sentence about an action or the goal."""

    def __init__(self, cause: str, atom: str | None = None) -> None:
        self.cause, self.atom = cause, atom


class Need(NamedTuple):
    """A condition, with all that it and the conditions of its event's effects mention."""

    written: tuple[Formula, Binding]  # for messages, which name static atoms too
    formulas: list[Formula]  # ground: the condition, then those of the effects
    atoms: list[Atom]  # basic ones
    comparisons: list[Comparison]

    @property
    def sides(self) -> list[Expression]:
        return [side for _, _, left, right in self.comparisons for side in (left, right)]


class Snap(NamedTuple):
    """A ground event."""

    schema: Schema
    need: Need
    effects: list[tuple[Formula, Literal]]
    updates: list[Update]
    reads: list[Variable]
    name: str = ""  # of an instant action


class Invariant(NamedTuple):
    need: Need
    facts: list[Fact]  # its conjuncts that are basic literals
    compounds: list[list[Variable]]  # the variables of each of the others
    variables: list[Variable]


class Action(NamedTuple):
    name: str
    start: Snap
    end: Snap | None = None
    invariant: Invariant = Invariant(Need((NEVER, {}), [], [], []), [], [], [])
    limits: tuple[tuple[str, Expression], ...] = ()
    reads_duration: bool = False
    #: It is durative, but lasts 0. Then `start` is all of it, and these are its start and its end.
    halves: tuple[Snap, ...] = ()
    #: If its limits depend on the state: what it is in the states in which they allow only 0.
    instant: "Action | None" = None


def allow_only_zero(limits: Sequence[tuple[str, Expression]], values: Values) -> bool:
    """Whether these limits on a duration allow 0, and nothing above."""
    try:
        found = [(relation, evaluate(limit, values)) for relation, limit in limits]
    except NoValue:
        return False
    allowed = all(RELATIONS[relation](0, value) for relation, value in found)
    return allowed and any(relation != ">=" and value == 0 for relation, value in found)


class Catalogue(Instances):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._changing = {u.target.function for event in model.events for u in event.updates}
        self._schemas: dict[str, Schema | Durative] = {x.name: x for x in model.schemas}
        self._schemas |= {x.start.name: x for x in model.duratives}
        self._actions: dict[str, Action] = {}
        self.fixed = [(time, self._snap(schema, {})) for time, schema in model.fixed]
        self.goal = self.need(model.goal, {})

    def named(self, name: str) -> Action:
        """Raises `Failure` if there is no such action."""
        if name not in self._actions:
            self._actions[name] = self._make(*name.strip("() ").lower().split())
        return self._actions[name]

    def _make(self, head: str = "", *terms: str) -> Action:
        if (found := self._schemas.get(head)) is None:
            raise Failure("is not an action of this task")
        schema = found.start if isinstance(found, Durative) else found
        if len(terms) != len(schema.parameters):
            raise Failure(f"has the wrong number of arguments: it takes {len(schema.parameters)}")
        for term, (_, kind) in zip(terms, schema.parameters):
            if not self.has_type(term, kind):
                raise Failure(f"names {term}, which is not an object of type {kind}")
        name = show((head, terms))
        binding = {parameter.name: term for parameter, term in zip(schema.parameters, terms)}
        start = self._snap(schema, binding)
        if not isinstance(found, Durative):
            return Action(name, start._replace(name=name))
        limits = tuple((relation, substitute(limit, binding)) for relation, limit in found.limits)
        varying = self.variables(limit for _, limit in limits)
        start.reads.extend(varying)
        end = self._snap(found.end, binding)
        instant = None
        if varying or allow_only_zero(limits, self.model.values):
            whole = self._snap(found.at_once(), binding)
            whole.reads.extend(varying)
            instant = Action(name, whole._replace(name=name), halves=(start, end))
            if not varying:
                return instant
        invariant = self._invariant(found.invariant, binding)
        read = [update.amount for update in start.updates + end.updates]
        read += start.need.sides + invariant.need.sides + end.need.sides
        return Action(name, start, end, invariant, limits, DURATION in fluents(*read), (), instant)

    def _snap(self, schema: Schema, binding: Binding) -> Snap:
        event = self.action(schema.name, schema, binding)
        need = self.need(schema.precondition, binding, event.conditions)
        reads = self.read_by(need) + self.variables(update.amount for update in event.updates)
        return Snap(schema, need, event.effects, event.updates, reads)

    def _invariant(self, formula: Formula, binding: Binding) -> Invariant:
        need = self.need(formula, binding)
        facts, compounds = [], []
        for part in conjuncts(need.formulas[0]):
            if isinstance(part, Literal) and part.predicate in self.fluent:
                facts.append((part[:2], part.positive))
            else:
                compounds.append(self.read_by(self.need(part, {})))
        return Invariant(need, facts, compounds, self.read_by(need))

    def need(self, formula: Formula, binding: Binding, ground: Iterable[Formula] = ()) -> Need:
        formulas = list(ground) or [self.ground(formula, binding)]
        found = self._closure([atom for part in formulas for atom in atoms(part)])
        comparisons = [self.comparison(x) for x in found if x[0] in self.model.comparisons]
        basic = [atom for atom in found if atom[0] in self.fluent]
        return Need((formula, binding), formulas, basic, comparisons)

    def read_by(self, need: Need) -> list[Variable]:
        return [(ATOM, atom) for atom in need.atoms] + self.variables(need.sides)

    def variables(self, expressions: Iterable[Expression]) -> list[Variable]:
        found = dict.fromkeys(fluents(*expressions))
        return [(FLUENT, fluent) for fluent in found if fluent.function in self._changing]


_latest: list[Catalogue] = []


def catalogue_of(model: Model) -> Catalogue:
    """The last one is kept, as a member arranges many plans of one task."""
    if not _latest or _latest[0].model is not model:
        _latest[:] = [Catalogue(model)]
    return _latest[0]
