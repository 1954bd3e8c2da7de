"""The activities that a timed model calls for, with their conditions as literals of a circuit."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from portfolio.trusted.literals import FALSE, TRUE, opposite
from portfolio.trusted.numbers import ADDITIVE, RELATIONS, Number, calculate
from portfolio.trusted.plans.instances import conjuncts
from portfolio.trusted.plans.timed_actions import ATOM, FLUENT, Action, Catalogue, Snap, Variable
from portfolio.trusted.read.model import (
    DURATION,
    REMEMBERED,
    Atom,
    Expression,
    Fluent,
    Formula,
    Literal,
    Operation,
    Schema,
)
from portfolio.trusted.timed_task import ADDS, DELETES, EXCLUSIVE, READS, SHIFTS
from portfolio.trusted.verify.grounding.bindings import Bindings
from portfolio.trusted.verify.grounding.meaning import Meaning

#: What stands for each expression that has no value in any state.
NO_VALUE = Operation("/", (1, 0))

#: An operator, its target, its amount, and when it fires.
ChangeForm = tuple[str, Fluent, Expression, int]


class EventForm(NamedTuple):
    """The form in which events are compared. Each list's items end with their condition."""

    condition: int
    effects: list[tuple[Atom, bool, int]]  # True for an add
    changes: list[ChangeForm]
    uses: list[tuple[Variable, int, int]]  # with the way


class Duration(NamedTuple):
    """What an activity has beside its events. The defaults are those of an instant one."""

    shortest: Number = 0
    longest: "Number | None" = 0
    limits: frozenset[tuple[str, Expression]] = frozenset()
    reads_duration: bool = False
    watched: frozenset[Variable] = frozenset()


class ActivityForm(NamedTuple):
    events: list[EventForm]
    invariant: int = TRUE
    duration: Duration = Duration()


class Expected(Meaning):
    """The model's activities, as the validator has them."""

    def __init__(self, catalogue: Catalogue, names: tuple[str, ...]) -> None:
        super().__init__(catalogue, names)
        self._catalogue = catalogue
        self._changing = {x.target.function for event in self.model.events for x in event.updates}
        self._duration: Expression = DURATION  # what `?duration` stands for in the action at hand

    def activities(self) -> Iterator[tuple[str, ActivityForm]]:
        """Those that may start within R."""
        bindings = Bindings(self)
        starts: list[tuple[Schema, list[Formula]]] = [(x, []) for x in self.model.schemas]
        # An invariant may rest on the starts of its own happening, so those atoms need not be in R
        # yet. All other events of the happening need only the state before it.
        made = (x.literal for action in self.model.duratives for x in action.start.effects)
        early = {literal.predicate for literal in made if literal.positive}
        for start, invariant, _, _ in self.model.duratives:
            parts = conjuncts(invariant)
            starts.append(
                (start, [x for x in parts if isinstance(x, Literal) and x.predicate not in early])
            )
        for schema, settled in starts:
            needs = [*conjuncts(schema.precondition), *settled]
            for binding in bindings.of(schema.parameters, needs):
                arguments = [binding[parameter.name] for parameter in schema.parameters]
                action = self._catalogue._make(schema.name, *arguments)
                if action.end is None:
                    yield action.name, self._instant(action)
                elif durative := self._durative(action, action.end):
                    yield action.name, durative
                if action.instant:
                    yield action.name, self._instant(action.instant, action.limits)

    def _durative(self, action: Action, end: Snap) -> ActivityForm | None:
        """None if its limits never allow a duration above 0."""
        limits = [(relation, self._fold(limit)) for relation, limit in action.limits]
        constant = [(relation, x) for relation, x in limits if not isinstance(x, tuple)]
        shortest = max([0, *(limit for relation, limit in constant if relation != "<=")])
        longest = min((limit for relation, limit in constant if relation != ">="), default=None)
        if longest is not None and (longest < shortest or longest == 0):
            return None
        if any(limit == NO_VALUE for _, limit in limits):
            return None
        self._duration = shortest if shortest == longest else DURATION
        events = [self.event(action.start), self.event(end)]
        for event in events:
            event.uses[:] = [use for use in event.uses if not use[0][1][0].endswith(REMEMBERED)]
        duration = Duration(
            shortest,
            longest,
            frozenset(limits).difference(constant),
            action.reads_duration and shortest != longest,
            frozenset(filter(self._exists, action.invariant.variables)),
        )
        return ActivityForm(events, self.literal(action.invariant.need.formulas[0]), duration)

    def _instant(
        self, action: Action, limits: Iterable[tuple[str, Expression]] = ()
    ) -> ActivityForm:
        """A durative one must have limits that allow only 0, and halves that do not interfere."""
        self._duration = 0
        event, circuit = self.event(action.start), self.circuit
        needs = [event.condition]
        if folded := [(relation, self._fold(limit)) for relation, limit in limits]:
            needs += [self.test(relation, 0, limit) for relation, limit in folded]
            uppers = [limit for relation, limit in folded if relation != ">="]
            needs.append(circuit.any_of(self.test("=", 0, limit) for limit in uppers))
        if action.halves:
            ones, others = (self.event(half).uses for half in action.halves)
            needs += [
                opposite(circuit.all_of((when, also)))
                for variable, way, when in ones
                for other, its_way, also in others
                if variable == other and (way != its_way or way == EXCLUSIVE)
            ]
        return ActivityForm([event._replace(condition=circuit.all_of(needs))])

    def event(self, snap: Snap) -> EventForm:
        effects = [(x[:2], x.positive, self.literal(when)) for when, x in snap.effects]
        changes = [
            (operator, target, self._fold(amount), self.literal(when))
            for _, when, operator, target, amount in snap.updates
        ]
        uses = [(variable, READS, TRUE) for variable in snap.reads]
        uses += [((ATOM, atom), ADDS if adds else DELETES, when) for atom, adds, when in effects]
        for operator, target, _, when in changes:
            uses.append(((FLUENT, target), SHIFTS if operator in ADDITIVE else EXCLUSIVE, when))
        condition = self.runs(self.literal(snap.need.formulas[0]), changes)
        return EventForm(condition, effects, changes, [x for x in uses if self._exists(x[0])])

    def runs(self, condition: int, changes: list[ChangeForm]) -> int:
        """The condition, and that no change fires whose amount never has a value."""
        doomed = [when for _, _, amount, when in changes if amount == NO_VALUE]
        return self.circuit.all_of([condition, *map(opposite, doomed)])

    def leaf(self, leaf: Literal) -> int:
        atom = leaf[:2]
        if leaf.predicate in self.model.comparisons:
            _, relation, left, right = self.instances.comparison(atom)
            holds = self.test(relation, self._fold(left), self._fold(right))
            return holds if leaf.positive else opposite(holds)
        if leaf.predicate in self.instances.stratum and atom not in self.derived:
            # If its rules are recursive, it stays a variable within its own definition.
            self.derived[atom] = super().leaf(leaf._replace(positive=True))
            self.derived[atom] = self.literal(self.instances.body(atom)[0])
        return super().leaf(leaf)

    def test(self, relation: str, left: Expression, right: Expression) -> int:
        """The literal which says that both sides have values, and stand in the relation."""
        if NO_VALUE in (left, right):
            return FALSE
        if isinstance(left, tuple) or isinstance(right, tuple):
            return self.circuit.variable((relation, left, right))
        return TRUE if RELATIONS[relation](left, right) else FALSE

    def _fold(self, expression: Expression) -> Expression:
        """Put in the values of static functions, and work out what is then constant."""
        value: Number | None
        if isinstance(expression, Fluent):
            if expression == DURATION:
                return self._duration
            if expression.function in self._changing:
                return expression
            value = self.model.values.get(expression)
        elif isinstance(expression, Operation):
            operands = tuple(map(self._fold, expression.operands))
            numbers = [operand for operand in operands if not isinstance(operand, tuple)]
            if NO_VALUE in operands:
                return NO_VALUE
            if len(numbers) < len(operands):
                return Operation(expression.operator, operands)
            value = calculate(expression.operator, numbers)
        else:
            return expression
        return NO_VALUE if value is None else value

    def _exists(self, variable: Variable) -> bool:
        """No plan can interfere on an atom outside R: that would need an event that adds it."""
        return variable[0] == FLUENT or variable[1] in self.numbers
