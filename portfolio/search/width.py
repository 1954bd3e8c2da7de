"""Best-first width search (Lipovetzky and Geffner, 2017), for tasks where relaxed plans mislead.

States are sorted into classes by how many goals are open, and how much of the last relaxed plan has
been reached on the way. Those that bring a new atom to their class go first, then those that bring
a new pair. A state costs a few operations on masks, so this sees far more than `BestFirst`.
"""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from random import Random

from portfolio.search.relaxation import Relaxation
from portfolio.search.states import States
from portfolio.search.successors import Successors
from portfolio.trusted.bits import mask
from portfolio.trusted.literals import true_nodes


class Width:
    def __init__(
        self,
        states: States,
        relaxation: Relaxation,
        successors: Successors,
        random: Random,
        start: int,
        goal: Sequence[int],
    ) -> None:
        self._states, self._relaxation, self._random = states, relaxation, random
        self._successors = successors
        self._start, self._goal, self._test = start, goal, states.test(goal)
        self._links = {start: (start, 0)}
        # Novelty, open goals, arrival, the state, and the relaxed plan's atoms still to reach.
        self._queue: list[tuple[int, int, int, int, int | None]] = [(0, 0, 0, start, None)]
        self._atoms: dict[tuple[int, int], int] = defaultdict(int)
        self._pairs: dict[tuple[int, int, int], int] = defaultdict(int)
        self._bytes = 32 + len(states.task.atoms) // 7
        # How many successors take about as long as one relaxed plan.
        self._rate = 30 + len(relaxation.owner) // 30 + len(states.task.atoms) // 8
        self.evaluations = 0.0
        self.exhausted = False
        self.size = 0

    def advance(self) -> list[int] | None:
        """Expand one more state. Returns a plan from the start if that one is a goal."""
        if not self._queue:
            self.exhausted = True
            return None
        states = self._states
        *_, state, ahead = heappop(self._queue)
        if states.passes(self._test, state, {}):
            self.evaluations += 1
            alive = self._relaxation.plan(state, states.task.goal, self._random)
            return None if alive is None else self._path(state)
        if ahead is None:
            self.evaluations += 1
            found = self._relaxation.plan(state, self._goal, self._random)
            if found is None:
                return None
            ahead = mask(true_nodes(literal for _, literal in found[0]))
        goals, true, _ = self._test
        before = ((state ^ true) & goals).bit_count()
        successors = self._successors.of(state)
        self._random.shuffle(successors)
        self.evaluations += (5 + len(successors)) / self._rate
        for action, successor in successors:
            if successor in self._links:
                continue
            self._links[successor] = state, action
            left = ((successor ^ true) & goals).bit_count()
            added = successor & ~state
            rest = ahead & ~added
            novelty = self._novelty(left, rest.bit_count(), successor, added)
            entry = novelty, left, len(self._links), successor, None if left < before else rest
            heappush(self._queue, entry)
        self.size = (len(self._links) * 2 + len(self._pairs)) * (160 + self._bytes)
        return None

    def _novelty(self, left: int, ahead: int, state: int, added: int) -> int:
        """1 for a new atom, 2 for a new pair with an atom just added, and 3 otherwise."""
        novelty = 3
        while added:
            atom = added.bit_length() - 1
            added ^= 1 << atom
            seen = self._pairs[left, ahead, atom]
            if state | seen != seen:
                self._pairs[left, ahead, atom] = state | seen
                novelty = 2
        seen = self._atoms[left, ahead]
        if state | seen != seen:
            self._atoms[left, ahead] = state | seen
            novelty = 1
        return novelty

    def _path(self, state: int) -> list[int]:
        backwards = []
        while state != self._start:
            state, action = self._links[state]
            backwards.append(action)
        return backwards[::-1]
