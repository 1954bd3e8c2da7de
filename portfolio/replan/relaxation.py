"""The FF heuristic (Hoffmann and Nebel, 2001), for a search that must start without kernels."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from portfolio.trusted.literals import TRUE, literal_of, literals_of, opposite
from portfolio.trusted.task import Task

_NO_ACTION = -1


class Relaxation:
    """An *operator* makes literals once all that it needs are reached. There is one for each
    action, each conditional effect, and each way in which a gate can be true or false."""

    def __init__(self, task: Task) -> None:
        self._atoms, self._has_gates = len(task.atoms), bool(task.gates)
        self._needs: list[Collection[int]] = []
        self._makes: list[list[int]] = []
        self._actions: list[int] = []
        for number, action in enumerate(task.actions):
            needs = action.pre if action.condition == TRUE else (*action.pre, action.condition)
            self._add(needs, literals_of(action.add, action.delete), number)
            for effect in action.effects:
                if effect.add or effect.delete:
                    self._add(
                        {*needs, effect.when} - {TRUE},
                        literals_of(effect.add, effect.delete),
                        number,
                    )
        for node, inputs in enumerate(task.gates, self._atoms):
            self._add(set(inputs) - {TRUE}, literals_of([node]), _NO_ACTION)
            for literal in inputs:
                self._add((opposite(literal),), literals_of((), [node]), _NO_ACTION)
        self._users: dict[int, list[int]] = defaultdict(list)
        for operator, its_needs in enumerate(self._needs):
            for literal in its_needs:
                self._users[literal].append(operator)
        self._counts = list(map(len, self._needs))
        self._free = [operator for operator, count in enumerate(self._counts) if not count]
        #: The work so far, in operators and literals that were reached.
        self.spent = 0
        #: The most work that one relaxed plan can take.
        self.size = len(self._needs) + self._atoms

    def _add(self, needs: Collection[int], makes: list[int], action: int) -> None:
        self._needs.append(needs)
        self._makes.append(makes)
        self._actions.append(action)

    def plan(self, state: int, goal: Collection[int]) -> tuple[list[int], list[int]] | None:
        """A relaxed plan's actions, the earliest first, and others that may be applicable.
        None if even a relaxed plan cannot reach the goal."""
        digits = f"{state:0{self._atoms}b}"[::-1][: self._atoms]
        layer = [literal_of(atom, digit == "1") for atom, digit in enumerate(digits)]
        supporters: dict[int, int | None] = dict.fromkeys([TRUE, *layer])
        counts, users, makes = self._counts.copy(), self._users, self._makes
        reached, first = list(self._free), None
        done = 0
        while not all(literal in supporters for literal in goal):
            for literal in layer:
                for operator in users.get(literal, ()):
                    counts[operator] -= 1
                    if not counts[operator]:
                        reached.append(operator)
            first = len(reached) if first is None else first
            layer = []
            for operator in reached[done:]:
                for literal in makes[operator]:
                    if literal not in supporters:
                        supporters[literal] = operator
                        layer.append(literal)
            done = len(reached)
            if not layer:
                break
        self.spent += done + self._atoms
        if not all(literal in supporters for literal in goal):
            return None
        # An action that needs a gate may be applicable although it was not reached at once.
        others = range(len(counts)) if self._has_gates else reached[:first]
        return self._extracted(goal, supporters), self._actions_of(others)

    def _extracted(self, goal: Collection[int], supporters: dict[int, int | None]) -> list[int]:
        wanted, operators = set(goal), []
        for literal in reversed(supporters):  # They are in the order in which they were reached.
            if literal in wanted and (operator := supporters[literal]) is not None:
                operators.append(operator)
                wanted.update(self._needs[operator])
        return self._actions_of(operators[::-1])

    def _actions_of(self, operators: Iterable[int]) -> list[int]:
        actions = dict.fromkeys(self._actions[operator] for operator in operators)
        return [action for action in actions if action != _NO_ACTION]
