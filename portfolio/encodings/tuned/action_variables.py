"""The variables that stand for a step's actions: one for a whole action, or two for its halves."""

from collections import defaultdict
from collections.abc import Iterable

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.tuned.circuit import Circuit
from portfolio.encodings.tuned.halves import families


class ActionVariables:
    """An *actor* is a whole action or a half. Each gets the circuit's next variable."""

    def __init__(self, analysis: Analysis, circuit: Circuit, split: bool) -> None:
        actions = analysis.task.actions
        self._circuit = circuit
        self._first = len(circuit.definitions) + 1
        self._families = list(families(analysis)) if split else []
        halved = {n for family in self._families for own in family.pairs.values() for n in own}
        self._whole = [number for number in range(len(actions)) if number not in halved]
        self.actors = [actions[number] for number in self._whole]
        circuit.definitions += [("action", action.name, action.ordinal) for action in self.actors]
        #: The variables of each family's left halves, then of its right ones.
        self.sides: list[list[int]] = []
        for family in self._families:
            for side, halves in enumerate((family.left, family.right)):
                names: list[list[str]] = [[] for _ in halves]
                for pair, numbers in family.pairs.items():
                    names[pair[side]] += [actions[number].name for number in numbers]
                self.sides.append([circuit.define("actions", own) for own in names])
                self.actors += halves

    def one_for_each_action(self) -> list[int]:
        """Variables of which as many are true as the step has actions."""
        whole = range(self._first, self._first + len(self._whole))
        return [*whole, *(variable for side in self.sides[::2] for variable in side)]

    def join(self, unions: dict[tuple[int, ...], int]) -> None:
        """Make each half bring another with which it is an action. A side allows only one."""
        circuit = self._circuit
        for family, left, right in zip(self._families, self.sides[::2], self.sides[1::2]):
            partners: dict[int, list[int]] = defaultdict(list)
            for one, other in sorted(family.pairs):
                partners[left[one]].append(right[other])
                partners[right[other]].append(left[one])
            apart: set[tuple[int, int]] = set()
            for own, others in (left, right), (right, left):
                circuit.clauses.append((-unions[tuple(own)], unions[tuple(others)]))
                alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
                for half in own:
                    alike[tuple(partners[half])].append(half)
                for fitting, halves in alike.items():
                    if (len(others) - len(fitting)) * len(halves) <= 2 + len(fitting) // 8:
                        unfit = set(others).difference(fitting)
                        apart.update((-min(x, y), -max(x, y)) for x in halves for y in unfit)
                    elif len(halves) > 1 and len(fitting) > 2:
                        circuit.clauses.append((-circuit.any_of(halves, exact=True), *fitting))
                    else:
                        circuit.clauses += [(-half, *fitting) for half in halves]
            circuit.clauses += sorted(apart)

    def actions(self, actors: Iterable[int]) -> list[int]:
        """The numbers of the actions that these actors make up."""
        true = {self._first + actor for actor in actors}
        found = [number for x, number in enumerate(self._whole, self._first) if x in true]
        for family, left, right in zip(self._families, self.sides[::2], self.sides[1::2]):
            for one in true.intersection(left):
                other = min(true.intersection(right))
                found.append(family.pairs[one - left[0], other - right[0]][0])
        return found
