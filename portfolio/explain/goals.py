"""Find each of the user's goal conditions in an analysed task.

Grounding merges the conditions into one set of literals, and drops those that always hold.
Analysis keeps all that matters to the whole goal, so its task serves for any part of the goal too.
"""

from collections.abc import Collection
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis, analyse
from portfolio.explain.conditions import (
    atom_text,
    goal_conditions,
    markers,
    static_predicates,
    with_goal,
)
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import FALSE, TRUE, literal_of
from portfolio.trusted.read.model import ALWAYS, Effect, Formula, Junction, Literal, Model
from portfolio.trusted.task import Task

Literals = tuple[int, ...]


class Goals(NamedTuple):
    conditions: list[Formula]
    #: For each condition, the literals of `analysis.task` that make it up. They mean nothing once
    #: some condition has `FALSE`.
    literals: list[Literals]
    analysis: Analysis

    def impossible(self) -> list[int]:
        """The conditions that grounding or the mutexes show never to hold."""
        false = [n for n, literals in enumerate(self.literals) if FALSE in literals]
        return false or [n for n, own in enumerate(self.literals) if self._exclude(own, own)]

    def clash(self) -> tuple[int, int] | None:
        """Two conditions that never hold together."""
        for second, literals in enumerate(self.literals):
            for first in range(second):
                if self._exclude(self.literals[first], literals):
                    return first, second
        return None

    def level(self, number: int) -> int:
        """No fewer steps reach this condition."""
        levels = self.analysis.levels
        return max((levels[x] for x in self.literals[number] if 0 <= x < len(levels)), default=0)

    def only(self, chosen: Collection[int]) -> tuple[Model, Task]:
        """The task with just these conditions for its goal."""
        literals = tuple(sorted({x for number in chosen for x in self.literals[number]}))
        model = with_goal(self.analysis.model, self.conditions, chosen)
        return model, self.analysis.task._replace(goal=literals)

    def _exclude(self, some: Literals, others: Literals) -> bool:
        mutexes = self.analysis.mutexes
        return any(mutexes[x] >> y & 1 for x in some if 0 <= x < len(mutexes) for y in others)


def locate(analysis: Analysis, grounded: Task | None = None) -> Goals:
    """`grounded` is the task before analysis. Giving it may save grounding again."""
    model, task = analysis.model, analysis.task
    conditions = goal_conditions(model)
    computed = {rule.predicate for rule in model.rules}.union(model.comparisons)
    plain = [x for x in conditions if isinstance(x, Literal) and x.predicate not in computed]
    if len(plain) < len(conditions):
        return _by_markers(analysis, conditions)
    if FALSE not in task.goal:
        # What is not there always holds: otherwise the goal would be FALSE.
        numbers = {name: number for number, name in enumerate(task.atoms)}
        found = [(numbers.get(atom_text(x)), x.positive) for x in plain]
        literals: list[Literals] = [
            () if atom is None else (literal_of(atom, sign),) for atom, sign in found
        ]
        return Goals(conditions, literals, analysis)
    atoms, static = set((grounded or ground(model, task.semantics)).atoms), static_predicates(model)

    def false(x: Literal) -> bool:
        if x.predicate == "=":
            return (x.terms[0] == x.terms[1]) != x.positive
        if x.predicate in static:
            return (x[:2] in model.init) != x.positive
        return x.positive and atom_text(x) not in atoms

    return Goals(conditions, [(FALSE,) * false(x) for x in plain], analysis)


def _by_markers(analysis: Analysis, conditions: list[Formula]) -> Goals:
    """Ground again, with markers. What a marker needs after analysis is then its condition. Each
    adds a goal of its own, or the analysis would drop it."""
    model = analysis.model
    idle = markers(conditions)
    marks = [Literal(marker.name, (), True) for marker in idle]
    marking = [x._replace(effects=(Effect((), ALWAYS, mark),)) for x, mark in zip(idle, marks)]
    marked = model._replace(
        predicates=model.predicates | {mark.predicate: 0 for mark in marks},
        schemas=(*model.schemas, *marking),
        goal=Junction(True, tuple(marks)),
    )
    names = [atom_text(mark) for mark in marks]

    def needs(task: Task) -> list[Literals]:
        found = {a.name: (*a.pre, a.condition) for a in task.actions if ";" in a.name}
        return [tuple(x for x in found.get(name, (FALSE,)) if x != TRUE) for name in names]

    task = ground(marked, analysis.task.semantics)
    if (FALSE,) in (literals := needs(task)):
        return Goals(conditions, literals, analysis)
    again = analyse(marked, task)
    literals, unwanted = needs(again.task), set(names)
    task = again.task._replace(
        actions=tuple(action for action in again.task.actions if action.name not in unwanted),
        goal=tuple(sorted({x for own in literals for x in own})),
    )
    return Goals(conditions, literals, again._replace(model=model, task=task))
