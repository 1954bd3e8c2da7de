"""A task's STRIPS part as state variables and transitions (the paper's section 2.3).

Two actions that can both run in a reachable state interfere just when they make different
transitions of one variable, other than `*→g` and `g→g`, or share an exclusive transition.
"""

from collections.abc import Iterator
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.paper.variables import choose_variables
from portfolio.trusted.literals import is_negative, is_positive, node_of
from portfolio.trusted.task import Action

ANY = -1  # the source of a mechanical transition


class Transition(NamedTuple):
    """A value is a place in the variable's atoms; the place after them means "none of them"."""

    variable: int
    source: int
    target: int
    exclusive: bool  # one action at most may make it: it is regular, or it locks its target

    @property
    def prevailing(self) -> bool:
        return self.source == self.target and not self.exclusive


class Sas:
    def __init__(self, analysis: Analysis) -> None:
        task = self.task = analysis.task
        self.variables = choose_variables(analysis)
        #: The variable and the value of each atom.
        self.place = {
            atom: (variable, value)
            for variable, atoms in enumerate(self.variables)
            for value, atom in enumerate(atoms)
        }
        self.init = [len(atoms) for atoms in self.variables]
        for atom in task.init:
            variable, value = self.place[atom]
            self.init[variable] = value
        #: Pairs of a variable and a value, and the goal's gates and constants.
        self.goal = [self.value(x) for x in task.goal if node_of(x) in self.place]
        self.goal_gates = [x for x in task.goal if node_of(x) not in self.place]

        made = [list(self._transitions(action)) for action in task.actions]
        found = {transition for transitions in made for transition in transitions}
        values = {(t.variable, v) for t in found for v in (t.source, t.target) if v != ANY}
        values.update(self.place.values(), enumerate(self.init), self.goal)
        found.update(Transition(variable, value, value, False) for variable, value in values)
        self.transitions = sorted(found)
        number = {transition: index for index, transition in enumerate(self.transitions)}
        #: Trans(a) and A(δ) of the paper, as indices.
        self.of_action = [tuple(sorted(number[t] for t in transitions)) for transitions in made]
        self.supporters: list[list[int]] = [[] for _ in self.transitions]
        for action, indices in enumerate(self.of_action):
            for index in indices:
                self.supporters[index].append(action)

    def is_value(self, literal: int) -> bool:
        """A negated atom is a value only if it is alone in its variable."""
        return is_positive(literal) or len(self.variables[self.place[node_of(literal)][0]]) == 1

    def value(self, literal: int) -> tuple[int, int]:
        """The variable and value of a literal that `is_value`."""
        variable, value = self.place[node_of(literal)]
        return variable, value + is_negative(literal)

    def slots(self) -> Iterator[list[list[int]]]:
        """Each variable's transitions, in lists: just those of different lists are mutex."""
        slots: list[dict[object, list[int]]] = [{} for _ in self.variables]
        for index, t in enumerate(self.transitions):
            slots[t.variable].setdefault(t if t.exclusive else t.target, []).append(index)
        return (list(slot.values()) for slot in slots)

    def value_name(self, variable: int, value: int) -> str:
        atoms = self.variables[variable]
        if value == ANY:
            return "*"
        if value < len(atoms):
            return self.task.atoms[atoms[value]]
        return f"(not {self.task.atoms[atoms[0]]})" if len(atoms) == 1 else "none"

    def name(self, t: Transition) -> str:
        source, target = (self.value_name(t.variable, v) for v in (t.source, t.target))
        locked = t.exclusive and t.source in (ANY, t.target)
        return f"x{t.variable}: {source} -> {target}" + " exclusive" * locked

    def _transitions(self, action: Action) -> Iterator[Transition]:
        place, variables = self.place, self.variables
        # On a many-valued variable, "not p" follows from another precondition.
        sources = dict(self.value(x) for x in action.pre if self.is_value(x))
        targets = dict(sources)
        for atom in action.delete:
            variable, value = place[atom]
            if sources.get(variable, value) == value:
                targets[variable] = len(variables[variable])
        targets.update(place[atom] for atom in action.add + action.lock)
        locked = {place[atom][0] for atom in action.lock}
        for variable, target in targets.items():
            source = sources.get(variable, ANY)
            exclusive = source not in (ANY, target) or variable in locked
            yield Transition(variable, source, target, exclusive)


_latest: list[tuple[Analysis, Sas]] = []


def sas_view(analysis: Analysis) -> Sas:
    """The latest view is kept, since a worker estimates a formula and then builds it."""
    if not _latest or _latest[0][0] is not analysis:
        _latest[:] = [(analysis, Sas(analysis))]
    return _latest[0][1]
