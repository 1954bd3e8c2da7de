"""Greedy best-first search for any plan, guided by relaxed plans.

A state is evaluated only when it is taken from a queue, since that is where the time goes. Each
relaxed plan is also run as far as it really can be (Vidal's lookahead, 2004), which crosses easy
stretches in a few evaluations. Three queues take turns, each mending a weakness of the others:

- *helpful*: actions that serve the relaxed plan, from the states that look closest to the goal;
- *novel*: any action, first from states with an atom not yet seen at their distance;
- *spread*: any action, from a state at a random distance and depth, to get out of dead ends.
"""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from random import Random

from portfolio.search.relaxation import Relaxation, sample
from portfolio.search.states import States
from portfolio.trusted.bits import members

#: A state, and the actions still to try in it.
_Branch = tuple[int, list[int]]
#: The state before, and the actions that lead on from there.
_Link = tuple[int, tuple[int, ...]]


class BestFirst:
    def __init__(
        self,
        states: States,
        relaxation: Relaxation,
        random: Random,
        start: int,
        goal: Sequence[int],
        waves: int,
    ) -> None:
        """Lookahead goes through a relaxed plan at most `waves` times."""
        self._states, self._relaxation, self._random = states, relaxation, random
        self._start, self._waves = start, waves
        self._goal, self._test = goal, states.test(goal)
        self._links: dict[int, _Link] = {start: (start, ())}
        self._depths = {start: 0}
        self._helpful: list[tuple[int, int, _Branch]] = []
        self._novel: list[tuple[int, int, int, _Branch]] = []
        self._spread: dict[tuple[int, int], list[_Branch]] = {}
        self._kinds: list[tuple[int, int]] = []
        self._seen: dict[int, int] = defaultdict(int)
        self._best = 1 << 60
        self._boost = 0
        self._turn = 0
        self._ahead: int | None = start
        self.evaluations = 0
        self.exhausted = False
        self.size = 0  # roughly, in bytes

    def advance(self) -> list[int] | None:
        """Evaluate one more state. Returns a plan from the start if that one is a goal."""
        state, self._ahead = self._ahead, None
        if state is None:
            state = self._next()
        if state is None:
            self.exhausted = True
            return None
        self.evaluations += 1
        self.size += 900 + state.bit_length() // 7
        if self._states.passes(self._test, state, {}):
            # The goal may be a part of the task's, and the rest must stay within reach.
            alive = self._relaxation.plan(state, self._states.task.goal, self._random)
            return None if alive is None else self._path(state)
        found = self._relaxation.plan(state, self._goal, self._random)
        if found is not None:
            self._open(state, *found)
        return None

    def _open(self, state: int, plan: list[tuple[int, int]], applicable: int) -> None:
        relaxation, random = self._relaxation, self._random
        distance = len(plan)
        if distance < self._best:
            self._best = distance
            self._boost = 30
        useful = 0
        first = []
        for operator, literal in plan:
            useful |= relaxation.makers[literal]
            if applicable >> relaxation.owner[operator] & 1:
                first.append(relaxation.owner[operator])
        helpful = members(useful & applicable)
        others = members(applicable)
        for actions in first, helpful, others:
            random.shuffle(actions)
        self.size += 40 * (len(helpful) + len(others))
        stale = not state & ~self._seen[distance]
        self._seen[distance] |= state
        heappush(self._helpful, (distance, self.evaluations, (state, helpful + first)))
        branch = state, others + helpful + first
        heappush(self._novel, (stale, distance, self.evaluations, branch))
        kind = distance, self._depths[state]
        if kind not in self._spread:
            self._spread[kind] = []
            self._kinds.append(kind)
        self._spread[kind].append(branch)
        actions, ahead = self._look_ahead(state, plan)
        if len(actions) > 1 and self._link(state, tuple(actions), ahead):
            self._ahead = ahead

    def _link(self, state: int, actions: tuple[int, ...], successor: int) -> bool:
        if successor in self._links:
            return False
        self._links[successor] = state, actions
        self._depths[successor] = self._depths[state] + 1
        return True

    def _next(self) -> int | None:
        """A state not met before, from the queue whose turn it is."""
        self._turn += 1
        self._boost -= 1
        while self._helpful and (self._boost > 0 or self._turn % 5 in (0, 2)):
            state = self._follow(self._helpful[0][-1])
            if state is not None:
                return state
            heappop(self._helpful)
        while self._kinds and self._turn % 5 == 4:
            place = self._random.randrange(len(self._kinds))
            branches = self._spread[self._kinds[place]]
            index = self._random.randrange(len(branches))
            state = self._follow(branches[index])
            if state is not None:
                return state
            del branches[index]
            if not branches:
                del self._spread[self._kinds.pop(place)]
        while self._novel:
            state = self._follow(self._novel[0][-1])
            if state is not None:
                return state
            heappop(self._novel)
        return None

    def _follow(self, branch: _Branch) -> int | None:
        state, actions = branch
        while actions:
            action = actions.pop()
            successor = self._states.after(action, state, {})
            if self._link(state, (action,), successor):
                return successor
        return None

    def _look_ahead(self, state: int, plan: list[tuple[int, int]]) -> tuple[list[int], int]:
        """Run what can be run of a relaxed plan, replacing an action where all are stuck."""
        states, owner = self._states, self._relaxation.owner
        taken: list[int] = []
        for _ in range(self._waves):
            left = []
            for operator, literal in plan:
                if states.holds(literal, state, {}):
                    continue
                if states.passes(states.move(owner[operator]).test, state, {}):
                    after = states.after(owner[operator], state, {})
                    if states.holds(literal, after, {}):
                        taken.append(owner[operator])
                        state = after
                        continue
                left.append((operator, literal))
            if len(left) == len(plan) and not self._repair(state, left):
                break
            plan = left
        return taken, state

    def _repair(self, state: int, plan: list[tuple[int, int]]) -> bool:
        """Give the first literal that has one a supporter that can run now."""
        relaxation = self._relaxation
        enabled = relaxation.enabled(state)
        for place, (_, literal) in enumerate(plan):
            options = relaxation.makers[literal] & enabled
            if options:
                plan[place] = sample(options, self._random)[0], literal
                return True
        return False

    def _path(self, state: int) -> list[int]:
        backwards: list[int] = []
        while state != self._start:
            state, actions = self._links[state]
            backwards += actions[::-1]
        return backwards[::-1]
