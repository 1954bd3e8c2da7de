"""The task as seen through the atoms that a proof lists, without actions that no plan needs.

Ignoring an atom only allows more steps, so the view's makespan is at most the task's. Its nodes
are the listed atoms in their order, then gates, of which no two have the same inputs.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.literals import (
    FALSE,
    TRUE,
    literal_count,
    literal_of,
    literals_of,
    negative,
    opposite,
    positive,
)
from portfolio.trusted.task import Action, Effect, Task
from portfolio.trusted.verify.invariant import Mutexes, made, may_make

Literals = frozenset[int]


class Part(NamedTuple):
    """Actions clash if a part of one spoils what the other uses, or breaks what it guards."""

    when: Literals  # one literal
    makes: Literals
    uses: Literals
    spoils: Literals
    guards: Literals
    breaks: Literals


class Move(NamedTuple):
    needs: Literals  # over atoms
    own: Part  # `when` is the rest of the precondition
    effects: frozenset[Part]


class View:
    def __init__(
        self, task: Task, names: list[str], mutexes: list[int], traps: list[tuple[int, str]]
    ) -> None:
        proved = Mutexes(task, names, mutexes)
        self.parallel = task.semantics != "sequential"
        self.atoms, self.mutexes = len(names), mutexes
        self.size = literal_count(self.atoms)
        self._listed = {x: bit for x, bit in proved.bit.items() if bit < self.size}
        #: The node of the gate with these inputs, in the order of the nodes.
        self.gates: dict[Literals, int] = {frozenset(): self.atoms}
        self._known = self._listed | {TRUE: positive(self.atoms), FALSE: negative(self.atoms)}
        for node, inputs in enumerate(task.gates, len(task.atoms)):
            if all(x in self._known for x in inputs):
                key = frozenset(map(self._known.__getitem__, inputs))
                same = self.gates.setdefault(key, self.atoms + len(self.gates))
                self._known |= {positive(node): positive(same), negative(node): negative(same)}
        self.init = self._seen(task.initial_literals())
        gated = [x for x in task.goal if x not in task.literals]
        self.goal = self._seen(task.goal).union(*map(self._exactly, gated))
        dead = self._dead_ends(proved.actions, traps)
        kept = [a for a in proved.actions if dead.isdisjoint(self._seen(literals_of(a.add)))]
        self.names = [(action.name, action.ordinal) for action in kept]
        self.moves = [self._move(action) for action in kept]
        #: What the goal or a move depends on. A state is no worse for having more of these.
        self.wanted = self._wanted()

    def _seen(self, literals: Iterable[int]) -> Literals:
        return frozenset([self._listed[x] for x in literals if x in self._listed])

    def _exactly(self, literal: int) -> Literals:
        require(literal in self._known, "it leaves out an atom on which a condition depends")
        return frozenset([self._known[literal]])

    def _move(self, action: Action) -> Move:
        def part(own: Action | Effect, when: int, *read: Iterable[int]) -> Part:
            needs, guards, breaks = read
            uses = (*needs, *literals_of(own.add + own.lock))
            spoils = literals_of(own.delete + own.lock, own.add)
            sets = (made(own), uses, spoils, guards, breaks) if self.parallel else (made(own),)
            return Part(self._exactly(when), *map(self._seen, sets), *nothing[len(sets) :])

        nothing: list[Literals] = [frozenset()] * 5
        own = part(action, action.condition, action.pre, action.guards, ())
        effects = frozenset(part(e, e.when, (), (), e.breaks) for e in action.effects)
        return Move(self._seen(action.pre), own, effects)

    def _dead_ends(self, actions: list[Action], traps: list[tuple[int, str]]) -> set[int]:
        """With such an atom, all its trap's literals are false for ever, and one is a goal."""
        makers = defaultdict(list)
        for action in actions if traps else ():
            needs = mask(self._seen(action.pre))
            for literal in self._seen(may_make(action)):
                makers[literal].append(needs)
        for atom, text in traps:
            trap = int(text, 16)
            require(atom < self.atoms, "one of its traps is for an atom that it does not name")
            require(not trap & ~self.mutexes[positive(atom)], "one of its traps may not be empty")
            require(trap & mask(self.goal), "one of its traps holds no goal")
            closed = all(needs & trap for literal in members(trap) for needs in makers[literal])
            require(closed, "an action leads into one of its traps")
        return {positive(atom) for atom, _ in traps}

    def _wanted(self) -> set[int]:
        wanted = set(self.goal)
        for move in self.moves:
            wanted.update(move.needs, move.own.when)
            for effect in move.effects:
                wanted.update(effect.when, map(opposite, effect.when))
        for inputs, node in reversed(self.gates.items()):
            for value in True, False:
                if literal_of(node, value) in wanted:
                    wanted.update(inputs if value else map(opposite, inputs))
        return wanted

    def is_read(self, literal: int) -> bool:
        return literal in self.wanted or opposite(literal) in self.wanted
