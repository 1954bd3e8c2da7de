"""A task as tables for the kernels. A state has a bit for each atom that something reads."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

from portfolio.search.optimal.lookup import MODULUS, key_of
from portfolio.search.optimal.successors import MOST_CHOICES, Scratch, Space
from portfolio.search.optimal.tables import int32s, int64s, rows
from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.literals import (
    FALSE,
    TRUE,
    false_nodes,
    is_positive,
    literals_of,
    negative,
    node_of,
    opposite,
    positive,
    true_nodes,
)
from portfolio.trusted.task import Action, Effect, Task

_SIGN = 63  # This bit of each word stays clear, so that Python and machine code agree.


def wanted_literals(task: Task) -> set[int]:
    """Those that the goal or an action depends on. A state is no worse for having more of them."""
    wanted = set(task.goal)
    for action in task.actions:
        wanted.update(action.pre, (action.condition,))
        for effect in action.effects:
            wanted.update((effect.when, opposite(effect.when)))
    for node in reversed(range(len(task.atoms), len(task.atoms) + len(task.gates))):
        inputs = task.inputs(positive(node))
        if positive(node) in wanted:
            wanted.update(inputs)
        if negative(node) in wanted:
            wanted.update(map(opposite, inputs))
    return wanted - {TRUE, FALSE}


class Packing:
    def __init__(self, task: Task, mutexes: list[int]) -> None:
        self.task = task
        self.wanted = wanted = wanted_literals(task)
        nodes = sorted(set(map(node_of, wanted)))
        self.atoms = [node for node in nodes if node < len(task.atoms)]
        gates = nodes[len(self.atoms) :]
        self.words = len(self.atoms) // _SIGN + 1
        self._gate_words = len(gates) // _SIGN + 1
        #: The place of each node's bit. Gates follow the state's words.
        self.place = place = {atom: n + n // _SIGN for n, atom in enumerate(self.atoms)}
        place |= {gate: 64 * self.words + n + n // _SIGN for n, gate in enumerate(gates)}
        code = dict(zip(literals_of(place, place), literals_of(place.values(), place.values())))
        self._code = code = code | {TRUE: negative(_SIGN), FALSE: positive(_SIGN)}
        parts: list[tuple[Action, Action | Effect]] = []
        firsts = [0]
        for action in task.actions:
            parts += (action, action), *((action, effect) for effect in action.effects)
            firsts.append(len(parts))
        parallel = task.semantics != "sequential"
        uses, spoils = self._footprints(parts if parallel else [])
        tree = self._tree(mutexes)
        atom_at = {positive(place[atom]): atom for atom in self.atoms}
        roots, rooted, node = [0] * (MODULUS * self.words), [], tree[1]
        while node < len(tree):
            rooted.append(atom_at[tree[node]])
            roots[self.key(rooted[-1])], node = node, tree[node + 1]
        goal = [literal for literal in task.goal if 0 <= literal < len(task.literals)]
        self.space = Space(
            words=self.words,
            parallel=parallel,
            gate_count=len(gates),
            gates=rows(
                [[place[g], *map(code.__getitem__, task.inputs(positive(g)))] for g in gates]
            ),
            tree=int32s(tree),
            root_bits=int64s(self.pack(rooted)),
            roots=int32s(roots),
            parts=int32s(firsts),
            when=int32s(code[x.when if isinstance(x, Effect) else TRUE] for _, x in parts),
            changes=rows([self._codes(literals_of(part.add, part.delete)) for _, part in parts]),
            uses=rows(uses),
            spoils=rows(spoils),
            wanted=self._by_sign(wanted),
            goal_bits=self._by_sign(goal),
            goal=rows([self._codes(task.goal)]),
        )

    def pack(self, atoms: Iterable[int]) -> list[int]:
        words = [0] * self.words
        for atom in atoms:
            if atom < len(self.task.atoms) and atom in self.place:
                words[self.place[atom] >> 6] |= 1 << (self.place[atom] & 63)
        return words

    def key(self, atom: int) -> int:
        return key_of(self.place[atom] >> 6, 1 << (self.place[atom] & 63))

    def scratch(self, room: int) -> Scratch:
        """For at most `room` successors of one state."""
        count = len(self.task.actions) + 2
        choices = min(count, MOST_CHOICES + 2)
        width = choices // 32 + 1
        return Scratch(
            now=zeros(Int64s, self.words + self._gate_words),
            applicable=zeros(Int32s, count),
            order=zeros(Int32s, count),
            flips=zeros(Int64s, count * self.words),
            users=zeros(Int64s, 2 * len(self.task.literals) * width),
            spoilers=zeros(Int64s, 2 * len(self.task.literals) * width),
            clashes=zeros(Int64s, choices * width),
            options=zeros(Int64s, choices * width),
            spare=zeros(Int64s, choices * width),
            flipped=zeros(Int64s, choices * self.words),
            chosen=zeros(Int32s, choices),
            out=zeros(Int64s, (room + 1) * self.words),
            effort=zeros(Int64s, 1),
        )

    def _codes(self, literals: Iterable[int]) -> list[int]:
        return [self._code[x] for x in literals if x in self._code]

    def _by_sign(self, literals: Iterable[int]) -> Int64s:
        return int64s(self.pack(true_nodes(literals)) + self.pack(false_nodes(literals)))

    def _footprints(
        self, parts: list[tuple[Action, Action | Effect]]
    ) -> tuple[list[list[int]], list[list[int]]]:
        """Two actions interfere if one spoils what the other uses. Guards follow the literals."""
        shift = len(self.task.literals)
        uses, spoils = [], []
        for action, part in parts:
            uses.append(literals_of(part.add + part.lock))
            spoils.append(literals_of(part.delete + part.lock, part.add))
            if isinstance(part, Effect):
                spoils[-1] += [shift + x for x in part.breaks]
            else:
                uses[-1] += [*action.pre, *(shift + x for x in action.guards)]
        both = set(chain.from_iterable(uses)).intersection(chain.from_iterable(spoils))
        return [[*both.intersection(x)] for x in uses], [[*both.intersection(x)] for x in spoils]

    def _tree(self, mutexes: list[int]) -> list[int]:
        """The trie of preconditions in preorder: a literal, where its subtree ends, an action.

        The first subtree has the actions that need no true atom.
        """
        actions = self.task.actions
        uses = Counter(chain.from_iterable(action.pre for action in actions))
        # A literal with many mutexes is seldom true, so it cuts off most.
        ranked = sorted(
            uses, key=lambda x: (not is_positive(x), -mutexes[x].bit_count().bit_length(), -uses[x])
        )
        rank = {literal: number for number, literal in enumerate(ranked)}
        paths = []
        for number, action in enumerate(actions):
            needs = sorted(action.pre, key=rank.__getitem__)
            rootless = not needs or not is_positive(needs[0])
            paths.append(
                (not rootless, self._codes([TRUE] * rootless + needs + [action.condition]), number)
            )
        tree, unfinished = [self._code[TRUE], 0, -1], [0]
        for _, path, number in sorted(paths):
            shared, most = 0, min(len(unfinished), len(path) - 1)
            while shared < most and tree[unfinished[shared]] == path[shared]:
                shared += 1
            while len(unfinished) > shared:
                tree[unfinished.pop() + 1] = len(tree)
            for literal in path[shared:]:
                unfinished.append(len(tree))
                tree += literal, 0, -1
            tree[-1] = number
        for node in unfinished:
            tree[node + 1] = len(tree)
        return tree
