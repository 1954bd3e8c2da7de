"""A ground task with time. docs/semantics.md has the rule that it follows.

A plan is a sequence of *happenings* at rising times from 0 on. Each is a set of events: starts and
ends of durative actions, instant actions, and what the problem has fixed for that time.

- The conditions of a happening's events hold in the state before it, and no two of them interfere.
- An action's invariant holds in the state after each happening from its start on, up to and
  without that of its end. So the happening that starts it may establish the invariant, and the one
  that ends it may break it.
- A durative action lasts longer than 0, and does not start while it runs. It may start again in
  the happening that ends it.
- In the end no action runs, every fixed event has happened, and the goal holds.

The atoms by which an end knows what held at its start are in no `uses`. Only that action's own
events touch them, and where it starts again at once, its end goes first.

A set of atoms is an integer with a bit for each. Atom `n` and fluent `m` are the *variables* `n`
and `len(atoms) + m`.
"""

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


class NumericTest(NamedTuple):
    relation: str  # a key of `numbers.RELATIONS`
    left: Term
    right: Term


class Condition(NamedTuple):
    """All of its parts hold, and one alternative of each choice."""

    true: int = 0  # atoms
    false: int = 0
    tests: tuple[NumericTest, ...] = ()
    choices: tuple[tuple["Condition", ...], ...] = ()
    #: Terms that must have values. The outermost condition lists those of all tests within it.
    valued: tuple[Term, ...] = ()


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
    condition: Condition  # its `valued` also covers the tests of the outcomes' conditions
    #: Without a condition. Its `uses` also has all that the event reads in any case.
    always: Outcome
    sometimes: tuple[Outcome, ...] = ()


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


class TimedTask(NamedTuple):
    atoms: tuple[str, ...]  # names
    fluents: tuple[str, ...]
    init: int
    values: tuple["Number | None", ...]  # of the fluents, at first
    goal: Condition
    activities: tuple[Activity, ...]
    fixed: tuple[tuple[Number, Event], ...]  # timed initial literals: one event a time, in order
