"""A task as the user wrote it: lifted, checked, with lower-case names.

A term is an object's name, or a variable's name starting with `?`. Within a schema, a rule or the
goal, no variable hides another. Formulas are in negation normal form. A `.sas` file becomes a
model without parameters, with one predicate for each value of each variable.

In a formula, a comparison of numbers is a literal whose predicate is a key of `Model.comparisons`.
It is false where a side has no value. One that the user has negated is positive too, with the
opposite relation. A negative one is the true complement, and only says that a cost does not arise.
"""

import typing
from typing import NamedTuple, TypeAlias

from portfolio.trusted.numbers import Number

Atom = tuple[str, tuple[str, ...]]

#: After a function's name, these make the static predicates "has a value" and "has one other than
#: 0". A precondition ends with those that the action's cost needs. No name in a file holds a `;`.
DEFINED, NONZERO = ";defined", ";nonzero"
#: It ends the predicates by which a durative action's end knows what held at its start. They cause
#: no interference, except within an action that lasts 0, whose end could not know in time.
REMEMBERED = ";remembered"
#: It starts the comments in which `advance` says what running actions need: see holds.py.
HOLD_MARK = ";portfolio:hold"

METRIC_NOTE = "the metric is not minimised: only the number of steps counts"
TIMED_METRIC_NOTE = "the metric is not minimised: only the plan's duration counts"


class Source(typing.NamedTuple):
    """The bytes of a file, and the name by which messages call it."""

    name: str
    data: bytes


class Parameter(NamedTuple):
    name: str
    type: str  # a key of Model.types


class Literal(NamedTuple):
    predicate: str  # "=" is equality
    terms: tuple[str, ...]
    positive: bool


class Junction(NamedTuple):
    """`and` or `or`. No part is a junction of the same kind."""

    conjunctive: bool
    parts: tuple["Formula", ...]


class Quantified(NamedTuple):
    universal: bool
    parameters: tuple[Parameter, ...]
    body: "Formula"


Formula = Literal | Junction | Quantified
ALWAYS = Junction(True, ())


class Effect(NamedTuple):
    """For all `parameters`, when `condition` holds, add or delete an atom.

    A delete that the schema adds back is kept: it counts under `graphplan`.
    """

    parameters: tuple[Parameter, ...]
    condition: Formula
    literal: Literal


class Fluent(NamedTuple):
    """A function with its arguments."""

    function: str
    terms: tuple[str, ...]


DURATION, TOTAL_TIME = Fluent("?duration", ()), Fluent("total-time", ())
TOTAL_COST = Fluent("total-cost", ())  # needs no declaration, and starts at 0 unless :init says so


class Operation(NamedTuple):
    operator: str  # as `numbers.calculate` takes it
    operands: tuple["Expression", ...]


Expression: TypeAlias = "Number | Fluent | Operation"


class Comparison(NamedTuple):
    variables: tuple[str, ...]  # those of its two sides. A literal's terms take their places.
    relation: str  # a key of `numbers.RELATIONS`
    left: Expression
    right: Expression


class Update(NamedTuple):
    """For all `parameters`, when `condition` holds, change a fluent."""

    parameters: tuple[Parameter, ...]
    condition: Formula
    operator: str  # assign, or a key of `numbers.OPERATORS`
    target: Fluent
    amount: Expression


class Schema(NamedTuple):
    """An action. Only a `.sas` file gives names with spaces, or two schemas one name."""

    name: str
    parameters: tuple[Parameter, ...]
    precondition: Formula
    effects: tuple[Effect, ...]
    updates: tuple[Update, ...] = ()
    #: Those of functions that only feed the metric. The precondition makes sure of their values.
    costs: tuple[Update, ...] = ()


class Durative(NamedTuple):
    """A durative action. Its start and its end both have its name and its parameters."""

    start: Schema
    invariant: Formula
    end: Schema
    #: `?duration` is `<=`, `=` or `>=` each of these, in the state before the start.
    limits: tuple[tuple[str, Expression], ...]

    def at_once(self) -> Schema:
        """The one event that it is where its duration is fixed at 0."""
        start, end = self.start, self.end
        return start._replace(
            precondition=Junction(True, (start.precondition, self.invariant, end.precondition)),
            effects=start.effects + end.effects,
            updates=start.updates + end.updates,
        )


class Metric(NamedTuple):
    minimise: bool
    expression: Expression


class Rule(NamedTuple):
    """The derived atom `(predicate parameters...)` holds if `body` does. Rules are stratified."""

    predicate: str
    parameters: tuple[Parameter, ...]
    body: Formula


class Model(NamedTuple):
    types: dict[str, tuple[str, ...]]  # the objects of each type, of its subtypes, of each `either`
    predicates: dict[str, int]  # arities, of derived predicates too
    init: frozenset[Atom]
    goal: Formula
    schemas: tuple[Schema, ...]
    rules: tuple[Rule, ...] = ()
    variables: tuple[tuple[str, ...], ...] = ()  # a .sas file's basic variables, as predicates
    notes: tuple[str, ...] = ()  # for the user: what was ignored or taken loosely
    values: dict[Atom, Number] = {}  # of the fluents that have one at first
    comparisons: dict[str, Comparison] = {}  # These are not among `predicates`.
    metric: Metric | None = None
    duratives: tuple[Durative, ...] = ()
    #: Timed initial literals and values, in the order of their times: one nameless schema for each.
    fixed: tuple[tuple[Number, Schema], ...] = ()

    @property
    def is_timed(self) -> bool:
        return bool(self.duratives or self.fixed)

    @property
    def events(self) -> tuple[Schema, ...]:
        """All that has effects: instant actions, starts and ends, and what is fixed."""
        ends = [schema for action in self.duratives for schema in (action.start, action.end)]
        return (*self.schemas, *ends, *(schema for _, schema in self.fixed))
