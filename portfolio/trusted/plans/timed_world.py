"""The state during a timed plan, and what events do to it. A `duration` is that of `?duration`."""

from collections.abc import Sequence
from typing import NamedTuple

from portfolio.trusted.numbers import ADDITIVE, Number
from portfolio.trusted.plans.arithmetic import Change, NoValue, changes, evaluate, outcome
from portfolio.trusted.plans.instances import State, holds
from portfolio.trusted.plans.reasons import explain
from portfolio.trusted.plans.timed_actions import (
    ACTION,
    ATOM,
    FLUENT,
    Action,
    Fact,
    Failure,
    Need,
    Snap,
    Variable,
    allow_only_zero,
    catalogue_of,
)
from portfolio.trusted.read.model import DURATION, REMEMBERED, TOTAL_TIME, Atom, Expression, Model
from portfolio.trusted.timed_task import ADDS, DELETES, EXCLUSIVE, READS, SHIFTS


class Impact(NamedTuple):
    """What an event does in one state."""

    uses: dict[Variable, int]
    makes: list[Fact]  # what it leaves true or false
    updates: list[Change]
    changes: list[Variable]  # all that it writes
    #: The atoms by which a start tells its own end what held. They never enter the state.
    remembers: list[Atom]


class World:
    def __init__(self, model: Model) -> None:
        self.catalogue = catalogue_of(model)
        self._true = set(self.catalogue.init)
        self._values = dict(model.values)

    def state(self) -> tuple[State, dict[Atom, Number]]:
        values = {fluent: x for fluent, x in self._values.items() if fluent != DURATION}
        return frozenset(self._true), values

    def require(self, need: Need, duration: "Number | None") -> State | set[Atom]:
        """Raises `Failure` unless it holds. Returns what is true, as far as its formulas go."""
        self._values[DURATION] = duration or 0
        true: State | set[Atom] = self._true
        if need.comparisons or self.catalogue.stratum:
            basic = frozenset(self._true.intersection(need.atoms))
            true = self.catalogue.derive(basic, need.formulas, self._values)
        if not holds(need.formulas[0], true):
            state = frozenset(self._true)
            raise Failure(*explain(self.catalogue, *need.written, state, self._values))
        return true

    def fire(
        self, snap: Snap, duration: "Number | None", remembered: Sequence[Atom] = ()
    ) -> Impact:
        """Raises `Failure` if the event cannot happen. It changes nothing yet."""
        self._true.update(remembered)
        try:
            true = self.require(snap.need, duration)
            fired = [literal for when, literal in snap.effects if holds(when, true)]
            updates = changes([x for x in snap.updates if holds(x.condition, true)], self._values)
        except NoValue as error:
            raise Failure(str(error), error.term) from None
        finally:
            self._true.difference_update(remembered)
        writes = [((ATOM, x[:2]), ADDS if x.positive else DELETES) for x in fired]
        writes += [((FLUENT, x), SHIFTS if how in ADDITIVE else EXCLUSIVE) for how, x, _ in updates]
        uses = dict.fromkeys(snap.reads, READS)
        for variable, way in writes:
            if uses.setdefault(variable, way) != way:
                uses[variable] = EXCLUSIVE
        if snap.name:  # A happening is a set, so it cannot hold an instant action twice.
            uses[ACTION, (snap.name[1:-1], ())] = EXCLUSIVE
        makes = {x[:2]: False for x in fired} | {x[:2]: True for x in fired if x.positive}
        private = [atom for atom in makes if atom[0].endswith(REMEMBERED)]
        remembers = [atom for atom in private if makes.pop(atom)]
        return Impact(uses, list(makes.items()), updates, list(dict(writes)), remembers)

    def apply(self, impact: Impact) -> list[Fact]:
        """Returns the facts that did not hold until now."""
        new = [(atom, value) for atom, value in impact.makes if (atom in self._true) != value]
        self._true.symmetric_difference_update(atom for atom, _ in new)
        for change in impact.updates:
            self._values[change.target] = outcome(change, self._values)
        return new

    def lasts_zero(self, action: Action) -> bool:
        return allow_only_zero(action.limits, self._values)

    def limits(self, action: Action) -> "tuple[Number, Number | None]":
        """The least and the greatest duration from this state. A least of 0 is itself too short."""
        try:
            limits = [(relation, evaluate(x, self._values)) for relation, x in action.limits]
        except NoValue as error:
            raise Failure(str(error), error.term) from None
        shortest = max([0, *(limit for relation, limit in limits if relation != "<=")])
        longest = min((limit for relation, limit in limits if relation != ">="), default=None)
        if longest is not None and (longest < shortest or longest <= 0):
            raise Failure("has no duration above 0 that meets its limits")
        return shortest, longest

    def metric(self, expression: Expression, total_time: Number) -> "Number | None":
        self._values[TOTAL_TIME] = total_time
        try:
            return evaluate(expression, self._values)
        except NoValue:
            return None
