"""A ground task with time. docs/semantics.md has the rule that it follows.

A plan is a sequence of *happenings* at rising times from 0 on. Each is a set of events: starts and
ends of durative actions, instant actions, and what the problem has fixed for that time.

- The conditions of a happening's events hold in the state before it, and no two of them interfere.
- An action's invariant holds in the state after each happening from its start on, up to and
  without that of its end. So the happening that starts it may establish the invariant, and the one
  that ends it may break it.
- A durative action lasts longer than 0. Where its limits allow only 0, it is an instant action. If
  that depends on the state, the task has both activities, under one name.
- An action may start while it runs. Members and proofs that leave such plans out say so, unless
  verify/overlap.py shows that this loses nothing.
- In the end no action runs, every fixed event has happened, and the goal holds.

The atoms by which an end knows what held at its start are in no `uses`. Only that action's own
events touch them, and where it starts again at once, its end goes first. They cannot tell two
running copies apart, so in a plan with such copies, each must be given its own.

A set of atoms is an integer with a bit for each. Atom `n` and fluent `m` are the *variables* `n`
and `len(atoms) + m`.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from portfolio.trusted.numbers import Number

#: How an event uses a variable. Two events interfere if they use one in different ways, or either
#: has it EXCLUSIVE: by `assign` or scaling, or by using it in several ways itself.
READS, ADDS, DELETES, SHIFTS, EXCLUSIVE = range(5)


class Slot(NamedTuple):
    """The value of a fluent that can change."""

    fluent: int


DURATION = Slot(-1)  # `?duration`, where it is not a constant


class Calculation(NamedTuple):
    operator: str  # as `numbers.calculate` takes it
    operands: tuple["Term", ...]


Term: TypeAlias = "Number | Slot | Calculation"


def fluents_in(*terms: Term) -> Iterator[int]:
    """With -1 for the duration."""
    for term in terms:
        if isinstance(term, Slot):
            yield term.fluent
        elif isinstance(term, Calculation):
            yield from fluents_in(*term.operands)


class NumericTest(NamedTuple):
    relation: str  # a key of `numbers.RELATIONS`
    left: Term
    right: Term
    #: Its truth if a side has no value. It is true only in the complement of a comparison.
    unvalued: bool = False


class Condition(NamedTuple):
    """All of its parts hold, and one alternative of each choice."""

    true: int = 0  # atoms
    false: int = 0
    tests: tuple[NumericTest, ...] = ()
    choices: tuple[tuple["Condition", ...], ...] = ()

    def parts(self) -> Iterator["Condition"]:
        """Itself, and the alternatives within it at any depth."""
        yield self
        for choice in self.choices:
            for alternative in choice:
                yield from alternative.parts()

    def mentioned(self) -> tuple[int, int]:
        """The atoms that it may need true, and those that it may need false."""
        true = false = 0
        for part in self.parts():
            true |= part.true
            false |= part.false
        return true, false

    def fluents(self) -> Iterator[int]:
        for part in self.parts():
            for test in part.tests:
                yield from fluents_in(test.left, test.right)


NEVER = Condition(choices=((),))


class Change(NamedTuple):
    operator: str  # assign, or a key of `numbers.OPERATORS`
    fluent: int
    amount: Term


class Outcome(NamedTuple):
    """What an event does if `when` holds before it."""

    when: Condition = Condition()
    add: int = 0
    delete: int = 0  # as written. If the event also adds such an atom, it is true afterwards.
    changes: tuple[Change, ...] = ()
    uses: tuple[tuple[int, int], ...] = ()  # a variable, and the way


class Event(NamedTuple):
    condition: Condition
    #: Without a condition. Its `uses` also has all that the event reads in any case.
    always: Outcome
    sometimes: tuple[Outcome, ...] = ()

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return self.always, *self.sometimes

    @property
    def may_add(self) -> int:
        added = self.always.add
        for outcome in self.sometimes:
            added |= outcome.add
        return added

    @property
    def may_delete(self) -> int:
        deleted = self.always.delete
        for outcome in self.sometimes:
            deleted |= outcome.delete
        return deleted & ~self.always.add

    @property
    def must_delete(self) -> int:
        return self.always.delete & ~self.may_add


class Activity(NamedTuple):
    """A ground action. An instant one has only a start."""

    name: str  # as in a plan: "(bake tin)"
    start: Event
    end: Event | None = None
    invariant: Condition = Condition()
    watched: tuple[int, ...] = ()  # the variables of the invariant
    #: Its duration is at least `shortest`, which may be 0, and at most `longest`.
    shortest: Number = 0
    longest: "Number | None" = 0
    #: Further limits on it, which depend on the state before its start: `<=`, `=` or `>=`.
    limits: tuple[tuple[str, Term], ...] = ()
    reads_duration: bool = False  # a condition or an effect has DURATION

    @property
    def events(self) -> tuple[Event, ...]:
        return (self.start, self.end) if self.end else (self.start,)

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return self.start.outcomes + self.end.outcomes if self.end else self.start.outcomes

    @property
    def changes(self) -> list[Change]:
        return [change for outcome in self.outcomes for change in outcome.changes]

    @property
    def conditions(self) -> list[Condition]:
        """Its invariant, the conditions of its events, and those of their outcomes."""
        whens = [outcome.when for event in self.events for outcome in event.sometimes]
        return [self.invariant, *(event.condition for event in self.events), *whens]


class TimedTask(NamedTuple):
    atoms: tuple[str, ...]  # names
    fluents: tuple[str, ...]
    init: int
    values: tuple["Number | None", ...]  # of the fluents, at first
    goal: Condition
    activities: tuple[Activity, ...]
    fixed: tuple[tuple[Number, Event], ...]  # timed initial literals: one event a time, in order
