"""A task as tables for the kernels. A state has a bit for each atom that something reads."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate, chain
from operator import attrgetter

from portfolio.kernels.bits import place_of, words_for
from portfolio.kernels.rows import LEFT_OUT, Rows, all_items, int32s, int64s, rows, translated
from portfolio.kernels.successors import decision_tree
from portfolio.search.optimal.databases import MODULUS, key_of
from portfolio.search.optimal.orbits import Swaps
from portfolio.search.optimal.successors import EXTRA, GAINS, LOSES, MOST_CHOICES, Scratch, Space
from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.literals import (
    FALSE,
    TRUE,
    false_nodes,
    literal_count,
    literals_of,
    negative,
    node_of,
    opposite,
    positive,
    true_nodes,
)
from portfolio.trusted.task import Action, Effect, Task


def wanted_literals(task: Task) -> set[int]:
    """Those that the goal or an action depends on. A state is no worse for having more of them."""
    wanted = set(task.goal).union(*map(attrgetter("pre"), task.actions))
    wanted.update(map(attrgetter("condition"), task.actions))
    for effect in chain.from_iterable(map(attrgetter("effects"), task.actions)):
        wanted.update((effect.when, opposite(effect.when)))
    for node in reversed(range(len(task.atoms), len(task.atoms) + len(task.gates))):
        inputs = task.inputs(positive(node))
        if positive(node) in wanted:
            wanted.update(inputs)
        if negative(node) in wanted:
            wanted.update(map(opposite, inputs))
    return wanted - {TRUE, FALSE}


def _field(parts: Iterable[Action | Effect], name: str) -> Rows:
    return rows([getattr(part, name, ()) for part in parts])


class Packing:
    def __init__(self, task: Task, mutexes: list[int]) -> None:
        self.task = task
        self.wanted = wanted = wanted_literals(task)
        nodes = sorted(set(map(node_of, wanted)))
        self.atoms = [node for node in nodes if node < len(task.atoms)]
        gates = nodes[len(self.atoms) :]
        self.words = words_for(len(self.atoms))
        self._all_words = self.words + words_for(len(gates))
        #: The place of each node's bit. Gates follow the state's words.
        self.place = place = {atom: place_of(n) for n, atom in enumerate(self.atoms)}
        place |= {gate: 64 * self.words + place_of(n) for n, gate in enumerate(gates)}
        clear = place_of(len(self.atoms))
        self._code = code = [LEFT_OUT] * literal_count(len(task.atoms) + len(task.gates))
        for node, at in place.items():
            code[positive(node)], code[negative(node)] = positive(at), negative(at)
        code += negative(clear), positive(clear)  # for TRUE and FALSE
        parts: list[Action | Effect] = []
        for action in task.actions:
            parts += action, *action.effects
        pre, add, delete = (_field(parts, name) for name in ("pre", "add", "delete"))
        changes = [
            LEFT_OUT
            if code[x] == LEFT_OUT
            else 4 * code[x] + GAINS * (x in wanted) + LOSES * (opposite(x) in wanted)
            for x in task.literals
        ]
        parallel = task.semantics != "sequential"
        needs = self._needs(pre if len(parts) == len(task.actions) else _field(task.actions, "pre"))
        goal = [literal for literal in task.goal if 0 <= literal < len(task.literals)]
        self.space = Space(
            words=self.words,
            parallel=parallel,
            gate_count=len(gates),
            gates=rows(
                [[place[g], *map(code.__getitem__, task.inputs(positive(g)))] for g in gates]
            ),
            tree=self._tree(needs, mutexes),
            needs=needs,
            parts=int32s(accumulate((1 + len(a.effects) for a in task.actions), initial=0)),
            when=int32s(code[getattr(part, "when", TRUE)] for part in parts),
            changes=translated(len(parts), (add, changes[::2]), (delete, changes[1::2])),
            claims=self._claims(parts, pre, add, delete) if parallel else zeros(Int32s, 1),
            goal_bits=int64s(self.pack(true_nodes(goal)) + self.pack(false_nodes(goal))),
            goal=rows([[code[literal] for literal in task.goal]]),
        )

    def pack(self, atoms: Iterable[int]) -> list[int]:
        words = [0] * self.words
        for atom in atoms:
            if atom < len(self.task.atoms) and atom in self.place:
                words[self.place[atom] >> 6] |= 1 << (self.place[atom] & 63)
        return words

    def key(self, atom: int) -> int:
        return key_of(self.place[atom] >> 6, 1 << (self.place[atom] & 63))

    def swaps(self, symmetries: Iterable[Iterable[tuple[int, int]]]) -> Swaps:
        """Each is given by the pairs of atoms that it exchanges."""
        starts, words, masks = [0], list[int](), list[int]()
        images: list[int] = []
        for pairs in symmetries:
            moved = [(self.place[x], self.place[y]) for x, y in pairs if x in self.place]
            for place, image in sorted(moved + [pair[::-1] for pair in moved]):
                if len(words) == starts[-1] or words[-1] != place >> 6:
                    words.append(place >> 6)
                    masks.append(0)
                    images += [0] * MODULUS
                masks[-1] |= 1 << (place & 63)
                images[key_of(len(words) - 1, 1 << (place & 63))] = image
            starts.append(len(words))
        return Swaps(len(starts) - 1, int32s(starts), int32s(words), int64s(masks), int32s(images))

    def scratch(self, room: int) -> Scratch:
        """For at most `room` states in `out`."""
        count = len(self.task.actions) + 2
        choices = min(count, MOST_CHOICES + 2)
        width = choices // 32 + 1
        return Scratch(
            now=zeros(Int64s, self._all_words),
            nodes=zeros(Int32s, count),
            applicable=zeros(Int32s, count),
            order=zeros(Int32s, count),
            starts=zeros(Int32s, count),
            made=zeros(Int32s, len(self.space.changes)),
            claimants=zeros(Int64s, 4 * len(self.task.literals) * width),
            clashes=zeros(Int64s, choices * width),
            options=zeros(Int64s, choices * width),
            spare=zeros(Int64s, choices * width),
            results=zeros(Int64s, choices * self.words),
            chosen=zeros(Int32s, choices),
            out=zeros(Int64s, (room + 1) * (self.words + EXTRA)),
            tallies=zeros(Int64s, 3),
        )

    def _needs(self, pre: Rows) -> Rows:
        actions, code = self.task.actions, self._code
        rest = rows([() if a.condition == TRUE else (a.condition % len(code),) for a in actions])
        return translated(len(actions), (pre, code), (rest, code))

    def _claims(self, parts: list[Action | Effect], pre: Rows, add: Rows, delete: Rows) -> Rows:
        """Two actions interfere if one spoils what the other uses. Guards follow the literals."""
        lock, guards, breaks = (_field(parts, name) for name in ("lock", "guards", "breaks"))
        literals = self.task.literals
        true, false, guarded = (
            literals[::2],
            literals[1::2],
            range(len(literals), 2 * len(literals)),
        )
        uses = [(pre, literals), (add, true), (lock, true), (guards, guarded)]
        spoils = [(delete, true), (lock, true), (add, false), (breaks, guarded)]
        used, spoilt = (
            {meaning[x] for table, meaning in side for x in set(all_items(table))}
            for side in (uses, spoils)
        )
        both = used & spoilt
        fields = [
            (table, [2 * x + bit if x in both else LEFT_OUT for x in meaning])
            for bit, side in enumerate((uses, spoils))
            for table, meaning in side
            if all_items(table)
        ]
        return translated(len(parts), *fields)

    def _tree(self, needs: Rows, mutexes: list[int]) -> Int64s:
        code, uses = self._code, Counter(all_items(needs))
        # The best test rules out many actions, and is seldom passed, as many mutexes suggest.
        ranked = sorted(
            literals_of(self.atoms, self.atoms),
            key=lambda x: -uses[code[x]] * (1 + mutexes[x].bit_count()),
        )
        return decision_tree(needs, self._all_words, [code[literal] for literal in ranked])
