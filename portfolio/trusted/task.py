"""The ground task, with the choice of semantics already applied.

A *node* is an atom, or after the atoms a gate: the conjunction of some earlier literals. Gates
stand for disjunctions, effect conditions and derived predicates, so a STRIPS task has none.
A *literal* says that a node is true or that it is false: see `literals`.

Two different actions of a step interfere if one, itself or by an effect that fires,

- deletes or locks an atom that the other needs true or adds,
- adds an atom that the other needs false, or
- breaks a literal that the other guards.
"""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from portfolio.trusted.literals import TRUE, is_positive, literal_count, literals_of, node_of

SEMANTICS = ("graphplan", "forall", "sequential")
#: The atoms that hold a fluent are named like it, with a `;` and their role after the function.
#: This role says that the value is lost, so that the task allows more than the user's.
OUT_OF_RANGE = "out-of-range"


class Effect(NamedTuple):
    """What an action also does if the literal `when` holds before the step."""

    when: int
    add: tuple[int, ...] = ()
    delete: tuple[int, ...] = ()
    lock: tuple[int, ...] = ()
    breaks: tuple[int, ...] = ()  # guarded literals that it turns from true to false


class Action(NamedTuple):
    """A ground action. It never adds and deletes one atom, and no STRIPS part is a no-op."""

    name: str  # as in a plan: "(move a b)"
    pre: tuple[int, ...]  # literals over atoms: what it needs
    add: tuple[int, ...]  # atoms
    delete: tuple[int, ...]  # atoms
    #: Atoms that it deletes and adds back under `graphplan`, and those of fluents that it changes.
    #: Whatever locks an atom also needs or adds it, so two that lock one atom interfere.
    lock: tuple[int, ...] = ()
    condition: int = TRUE  # the rest of its precondition
    guards: tuple[int, ...] = ()  # literals over atoms that no other action may break
    effects: tuple[Effect, ...] = ()
    ordinal: int = 0  # how many earlier actions have its name, as a .sas file allows


#: An action from all its fields, in a third of the time that the class takes.
make_action: Callable[[tuple[object, ...]], Action] = partial(tuple.__new__, Action)


class Task(NamedTuple):
    atoms: tuple[str, ...]  # names: "(at a b)"
    gates: tuple[tuple[int, ...], ...]
    init: frozenset[int]  # atoms
    goal: tuple[int, ...]  # literals; (FALSE,) if grounding shows that it cannot hold
    actions: tuple[Action, ...]
    semantics: str
    #: A hint for the check of the grounding: the derived atoms, each as a predicate with its
    #: arguments, in the order in which their gates were built. Those of one cycle form a group.
    derivation: tuple[tuple[tuple[str, tuple[str, ...]], ...], ...] = ()
    #: The names of the reachable actions that the compiler of fluents has left out.
    ruled_out: frozenset[str] = frozenset()

    @property
    def is_strips(self) -> bool:
        return not self.gates and not any(
            a.effects or a.guards or a.condition != TRUE for a in self.actions
        )

    @property
    def has_conditional_effects(self) -> bool:
        """Effects that only break guards do not count: disjunctions bring those."""
        return any(e.add or e.delete or e.lock for a in self.actions for e in a.effects)

    @property
    def literals(self) -> range:
        """Those over atoms."""
        return range(literal_count(len(self.atoms)))

    def implied(self, literal: int) -> tuple[int, ...]:
        """The literals over atoms among this one, or among its inputs if it is a true gate."""
        size = len(self.literals)
        inputs = self.inputs(literal) if literal >= size and is_positive(literal) else (literal,)
        return tuple(x for x in inputs if 0 <= x < size)

    def inputs(self, literal: int) -> tuple[int, ...]:
        """Those of the gate that this literal is over."""
        return self.gates[node_of(literal) - len(self.atoms)]

    def initial_literals(self) -> list[int]:
        """For each atom, its literal that holds at first."""
        return [x for x in self.literals if (node_of(x) in self.init) == is_positive(x)]

    def truth(self, state: Iterable[int]) -> list[bool]:
        """The value of every literal, constants too, when just the atoms in `state` are true."""
        values = [False, True] * len(self.atoms)
        for literal in literals_of(state):
            values[literal : literal + 2] = True, False
        for gate in self.gates:
            value = all(values[literal] for literal in gate)
            values += value, not value
        return [*values, True, False]


def written(atom: str) -> str:
    """The name of an atom for the user: if it holds part of a fluent, that of the fluent."""
    return re.sub(r"^(\([^ ;()]+);[^ )]*", r"\1", atom)
