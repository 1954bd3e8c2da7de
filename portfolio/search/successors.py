"""Find the actions that can run in a state without trying each one."""

from collections import Counter

from portfolio.search.states import Memo, States
from portfolio.trusted.literals import true_nodes


class _Node:
    """A trie over the atoms that actions need true."""

    __slots__ = ("actions", "atoms", "children")

    def __init__(self) -> None:
        self.actions: list[int] = []
        self.atoms = 0
        self.children: dict[int, _Node] = {}


class Successors:
    def __init__(self, states: States) -> None:
        self._states = states
        self._root = _Node()
        task = states.task
        uses = Counter(true_nodes(x for action in task.actions for x in action.pre))
        for number, action in enumerate(task.actions):
            # An atom that is false at first is likely to be false in most states.
            needs = sorted((x in task.init, -uses[x], x) for x in true_nodes(action.pre))
            node = self._root
            for _, _, atom in needs[:3]:
                if atom not in node.children:
                    node.children[atom] = _Node()
                    node.atoms |= 1 << atom
                node = node.children[atom]
            node.actions.append(number)

    def of(self, state: int) -> list[tuple[int, int]]:
        """Each applicable action, with the state that it leads to."""
        states = self._states
        found = []
        memo: Memo = {}
        nodes = [self._root]
        for node in nodes:
            for number in node.actions:
                if states.passes(states.move(number).test, state, memo):
                    found.append((number, states.after(number, state, memo)))
            atoms = node.atoms & state
            while atoms:
                atom = atoms.bit_length() - 1
                atoms ^= 1 << atom
                nodes.append(node.children[atom])
        return found
