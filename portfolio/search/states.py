"""States as integers (bit i is atom i), and what actions do to them.

Actions and gates are turned into masks on first use, so following a plan costs what the plan
touches, however large the task.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from portfolio.trusted.bits import mask
from portfolio.trusted.literals import TRUE, is_negative, literal_of, literals_of, node_of
from portfolio.trusted.task import Task

#: The values of the gates that have been worked out for one state.
Memo = dict[int, bool]


class Test(NamedTuple):
    """A conjunction, which holds if `state & atoms == true` and all of `rest` holds."""

    atoms: int
    true: int
    rest: tuple[int, ...]  # literals over gates, and constants


class Move(NamedTuple):
    test: Test
    add: int
    delete: int
    effects: tuple[tuple[int, int, int], ...]  # the literal `when`, adds and deletes


class States:
    def __init__(self, task: Task, memory: int = 1 << 60) -> None:
        """The masks of actions are kept while they take at most about `memory` bytes."""
        self.task = task
        self.init = mask(task.init)
        self._count = len(task.atoms)
        self._literals = len(task.literals)
        self._moves: dict[int, Move] = {}
        self._room = memory // (200 + self._count // 4)  # in pairs of masks
        self._used = 0
        self._gates: dict[int, Test] = {}
        self.goal = self.test(task.goal)

    def test(self, literals: Iterable[int]) -> Test:
        true = false = 0
        rest = []
        for literal in literals:
            if not 0 <= literal < self._literals:
                if literal != TRUE:
                    rest.append(literal)
            elif is_negative(literal):
                false |= 1 << node_of(literal)
            else:
                true |= 1 << node_of(literal)
        if true & false:
            return Test(0, 1, ())
        return Test(true | false if false else true, true, tuple(rest))

    def move(self, number: int) -> Move:
        move = self._moves.get(number)
        if move is None:
            action = self.task.actions[number]
            if self._used > self._room:
                self._moves.clear()
                self._used = 0
            self._used += 2 + len(action.effects)
            move = self._moves[number] = Move(
                self.test((*action.pre, action.condition)),
                mask(action.add),
                mask(action.delete),
                tuple(
                    (e.when, mask(e.add), mask(e.delete))
                    for e in action.effects
                    if e.add or e.delete
                ),
            )
        return move

    # Searches spend their time in these two methods, so their literal arithmetic is inline.
    def holds(self, literal: int, state: int, memo: Memo) -> bool:
        if literal < 0:
            return literal == TRUE
        node = literal >> 1
        if node < self._count:
            return (state >> node ^ literal) & 1 == 1
        if node not in memo:
            self._evaluate(node, state, memo)
        return memo[node] != literal & 1

    def _evaluate(self, root: int, state: int, memo: Memo) -> None:
        # No recursion: derived predicates give chains of gates as long as the task is large.
        stack = [(root, 0)]
        while stack:
            node, place = stack.pop()
            test = self._gates.get(node)
            if test is None:
                test = self._gates[node] = self.test(self.task.gates[node - self._count])
            atoms, true, rest = test
            if not place and state & atoms != true:
                memo[node] = False
                continue
            for index in range(place, len(rest)):
                literal = rest[index]
                if literal >= 0 and literal >> 1 not in memo:
                    stack += (node, index), (literal >> 1, 0)
                    break
                if literal < 0 or memo[literal >> 1] == literal & 1:
                    memo[node] = False
                    break
            else:
                memo[node] = True

    def passes(self, test: Test, state: int, memo: Memo) -> bool:
        atoms, true, rest = test
        if state & atoms != true:
            return False
        return not rest or all(self.holds(literal, state, memo) for literal in rest)

    def is_goal(self, state: int) -> bool:
        return self.passes(self.goal, state, {})

    def changes(self, number: int, state: int, memo: Memo) -> tuple[int, int]:
        """The adds and the deletes of an action in this state."""
        _, add, delete, effects = self.move(number)
        for when, more, less in effects:
            if self.holds(when, state, memo):
                add |= more
                delete |= less
        return add, delete

    def after(self, number: int, state: int, memo: Memo) -> int:
        """The state after an action, whose precondition is not checked."""
        add, delete = self.changes(number, state, memo)
        return state ^ (state & delete) | add

    def take(self, step: Iterable[int], state: int) -> tuple[list[int], int]:
        """The actions of a step that can run, and the state after them."""
        kept = []
        adds = deletes = 0
        memo: Memo = {}
        for number in step:
            test, add, delete, effects = self._moves.get(number) or self.move(number)
            if state & test[0] == test[1] and (not test[2] or self.passes(test, state, memo)):
                if effects:
                    add, delete = self.changes(number, state, memo)
                kept.append(number)
                adds |= add
                deletes |= delete
        return kept, state ^ (state & deletes) | adds

    def trace(self, steps: Iterable[Iterable[int]]) -> list[int]:
        """The state before each step of a plan, and after the last."""
        trace = [self.init]
        for step in steps:
            trace.append(self.take(step, trace[-1])[1])
        return trace

    def reasons(self, literals: Iterable[int], state: int, memo: Memo) -> set[int]:
        """Literals over atoms, true in `state`, that are enough to fix the values of `literals`."""
        found: set[int] = set()
        seen: set[int] = set()
        stack = list(map(node_of, literals))
        while stack:
            node = stack.pop()
            if node < 0 or node in seen:
                continue
            seen.add(node)
            value = self.holds(literal_of(node, True), state, memo)
            if node < self._count:
                found.add(literal_of(node, value))
                continue
            parts = self.task.gates[node - self._count]
            if value:
                stack += map(node_of, parts)
            else:
                stack.append(next(node_of(x) for x in parts if not self.holds(x, state, memo)))
        return found

    def interfere(self, step: Sequence[int], state: int, memo: Memo) -> bool:
        """Whether any two of these applicable actions interfere."""
        if len(step) < 2 or self.task.semantics == "sequential":
            return len(step) > 1
        # What the actions so far rely on and what they spoil, as literals. Guards are kept apart
        # because only a real change breaks one.
        needed: set[int] = set()
        spoilt: set[int] = set()
        guarded: set[int] = set()
        broken: set[int] = set()
        for number in step:
            action = self.task.actions[number]
            fired = [e for e in action.effects if self.holds(e.when, state, memo)]
            adds = [*action.add, *(atom for e in fired for atom in e.add)]
            locks = [*action.lock, *(atom for e in fired for atom in e.lock)]
            deletes = [*action.delete, *(atom for e in fired for atom in e.delete)]
            needs = {*action.pre, *literals_of(adds + locks)}
            spoils = set(literals_of(deletes + locks, adds))
            breaks = {literal for e in fired for literal in e.breaks}
            if needs & spoilt or spoils & needed or breaks & guarded:
                return True
            if not broken.isdisjoint(action.guards):
                return True
            needed |= needs
            spoilt |= spoils
            guarded.update(action.guards)
            broken |= breaks
        return False
