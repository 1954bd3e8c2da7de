"""The FF heuristic (Hoffmann and Nebel, 2001), for a search that must start without kernels."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from portfolio.trusted.literals import TRUE, literal_count, literals_of, opposite
from portfolio.trusted.task import Task

_NO_ACTION = -1


class RelaxedPlan(NamedTuple):
    #: Its actions, the earliest first, each with a literal that it is there to make.
    purposes: dict[int, int]
    #: Actions among which are all that can run in the state.
    candidates: Iterable[int]


class Relaxation:
    """An *operator* makes literals once all that it needs are reached. The first operators are the
    actions. Others stand for conditional effects, and for the ways in which a gate gets a value."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._needs: list[Collection[int]] = [
            action.pre if action.condition == TRUE else (*action.pre, action.condition)
            for action in task.actions
        ]
        self._adds: list[Sequence[int]] = [action.add for action in task.actions]
        self._deletes: list[Sequence[int]] = [action.delete for action in task.actions]
        self._actions = list(range(len(task.actions)))
        for number, action in enumerate(task.actions):
            for effect in action.effects:
                if effect.add or effect.delete:
                    self._add(
                        (*self._needs[number], effect.when), effect.add, effect.delete, number
                    )
        for node, inputs in enumerate(task.gates, len(task.atoms)):
            self._add(inputs, (node,), (), _NO_ACTION)
            for literal in inputs:
                self._add((opposite(literal),), (), (node,), _NO_ACTION)
        self._nodes = len(task.atoms) + len(task.gates)
        # The two places at the end are those of the constants, whose literals are negative.
        self._users: list[list[int]] = [[] for _ in range(literal_count(self._nodes) + 2)]
        for operator, needs in enumerate(self._needs):
            for literal in needs:
                self._users[literal].append(operator)
        self._counts = list(map(len, self._needs))
        self._free = [operator for operator, count in enumerate(self._counts) if not count]
        self._true, self._false = (
            literals_of(range(self._nodes)),
            literals_of((), range(self._nodes)),
        )
        self._denied = any(self._users[literal] for literal in self._false)
        #: The work so far, in operators and atoms that were reached.
        self.spent = 0
        #: The most work that one relaxed plan can take.
        self.size = len(self._needs) + len(task.atoms)

    def _add(
        self, needs: Iterable[int], add: Sequence[int], delete: Sequence[int], action: int
    ) -> None:
        self._needs.append(set(needs) - {TRUE})
        self._adds.append(add)
        self._deletes.append(delete)
        self._actions.append(action)

    @cached_property
    def adders(self) -> dict[int, list[int]]:
        """The actions that always add an atom, by its literal."""
        adders: dict[int, list[int]] = {literal: [] for literal in self._true}
        for number, action in enumerate(self._task.actions):
            for atom in action.add:
                adders[self._true[atom]].append(number)
        return adders

    def plan(self, state: int, goal: Collection[int]) -> RelaxedPlan | None:
        """None if even a relaxed plan cannot reach the goal."""
        atoms, true, false = len(self._task.atoms), self._true, self._false
        digits = f"{state:0{atoms}b}"[::-1][:atoms]
        layer = [true[atom] if digit == "1" else false[atom] for atom, digit in enumerate(digits)]
        supporters: dict[int, int | None] = dict.fromkeys([TRUE, *layer])
        effects = [(self._adds, true)]
        if self._denied or not set(goal).issubset(true):
            effects.append((self._deletes, false))
        counts, users = self._counts.copy(), self._users
        first, reached = None, list(self._free)
        self.spent += atoms
        while not all(literal in supporters for literal in goal):
            for literal in layer:
                for operator in users[literal]:
                    counts[operator] -= 1
                    if not counts[operator]:
                        reached.append(operator)
            layer = []
            for nodes, literals in effects:
                for operator in reached:
                    for node in nodes[operator]:
                        if literals[node] not in supporters:
                            supporters[literals[node]] = operator
                            layer.append(literals[node])
            self.spent += len(reached)
            first, reached = first or reached, []
            if not layer:
                return None
        actions = range(len(self._task.actions))
        # An action that needs a gate may be applicable although it was not reached at once.
        candidates = actions if self._task.gates else [x for x in first or () if x in actions]
        self.spent += len(candidates)  # The caller will try each.
        return RelaxedPlan(self._extracted(goal, supporters), candidates)

    def _extracted(self, goal: Iterable[int], supporters: dict[int, int | None]) -> dict[int, int]:
        wanted, purposes = set(goal), {}
        for literal in reversed(supporters):  # They are in the order in which they were reached.
            if literal in wanted and (operator := supporters[literal]) is not None:
                purposes[self._actions[operator]] = literal
                wanted.update(self._needs[operator])
        purposes.pop(_NO_ACTION, None)
        return dict(reversed(purposes.items()))
