"""Conditions beyond STRIPS, for encodings that know only preconditions, adds and deletes.

Pathways, one of the paper's domains, has disjunctive preconditions. Copying an action for each
disjunct would change which actions may share a step, so the gates get variables instead.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

from portfolio.encodings.core.base import Clause
from portfolio.encodings.paper.amo import Clique, Denial
from portfolio.trusted.literals import FALSE, TRUE, is_negative, node_of
from portfolio.trusted.task import Task


def watched_atoms(task: Task) -> list[int]:
    """The atoms whose exact value in each state these clauses need."""
    literals = {x for gate in task.gates for x in gate}
    for action in task.actions:
        literals.update(action.guards, (action.condition,))
    return sorted({node_of(x) for x in literals if x in task.literals})


def size(task: Task) -> int:
    """About how many clauses a step gets."""
    gates = sum(len(gate) + 1 for gate in task.gates)
    return gates + sum(len(a.guards) + len(a.effects) + (a.condition != TRUE) for a in task.actions)


class Disjunctions:
    """Declares variables of a state. `atoms` gives the variable of each watched atom."""

    def __init__(self, task: Task, atoms: dict[int, int], declare: Callable[[str, str], int]):
        self.task = task
        self._nodes = atoms | {node_of(TRUE): declare("auxiliary", "true")}
        for gate in range(len(task.gates)):
            self._nodes[len(task.atoms) + gate] = declare("auxiliary", f"gate {gate}")

    def holds(self, literal: int) -> int:
        variable = self._nodes[node_of(literal)]
        return -variable if is_negative(literal) else variable

    def gates(self) -> Iterator[Clause]:
        """A gate is true just when all its inputs are."""
        yield [-self.holds(FALSE)]
        for node, inputs in enumerate(self.task.gates, len(self.task.atoms)):
            yield from ((-self._nodes[node], self.holds(x)) for x in inputs)
            yield [self._nodes[node], *[-self.holds(x) for x in inputs]]

    def conditions(self, denial: Callable[[int], Denial]) -> Iterator[Clause]:
        """An action implies the rest of its precondition."""
        for number, action in enumerate(self.task.actions):
            if action.condition != TRUE:
                yield (*denial(number), self.holds(action.condition))

    def guards(self, denial: Callable[[int], Denial]) -> Iterator[Clique]:
        """While a literal holds, an action that guards it excludes any other that ends it."""
        guarding: dict[int, set[int]] = defaultdict(set)
        ending: dict[int, set[int]] = defaultdict(set)
        for number, action in enumerate(self.task.actions):
            for literal in action.guards:
                guarding[literal].add(number)
            for effect in action.effects:
                for literal in effect.breaks:
                    ending[literal].add(number)
        for literal in sorted(guarding.keys() & ending.keys()):
            guards, ends = guarding[literal], ending[literal]
            slots = [guards - ends, ends - guards, *[{both} for both in sorted(guards & ends)]]
            unless = -self.holds(literal)
            yield [[(*denial(a), unless) for a in sorted(slot)] for slot in slots if slot]
