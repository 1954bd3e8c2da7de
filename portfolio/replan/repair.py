"""Repair a plan: follow it, and search for a bridge to whatever an action or the goal lacks.

The search is greedy best-first, with a lookahead along relaxed plans as in YAHSP (Vidal, 2004).
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import count

from portfolio.replan.relaxation import Relaxation
from portfolio.search.states import Memo, States, Test
from portfolio.trusted.literals import TRUE, literals_of

#: The work for one bridge and for all of them, in relaxed plans of the largest size. The job's
#: other members wait meanwhile, and they search far faster.
_FOR_A_BRIDGE, _IN_ALL = 12, 60
_UNHELPFUL = 4  # It is added to the estimate after an action that the relaxed plan lacks.
_LEAST_SIZE = 2000  # A tiny task gets as much work as one of this size.


class Repair:
    def __init__(self, states: States) -> None:
        self._states, self._task = states, states.task

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._task)

    def plan(self, old: Sequence[int]) -> list[int] | None:
        """A valid sequence with most of the old one's actions, or None if none is found soon."""
        states = self._states
        plan: list[int] = []
        state = states.init
        for number, wanted in zip(old, self._wanted_after(old)):
            bridge: list[int] | None = []
            if not self._applies(number, state):
                bridge = self._bridge_to(number, state, wanted)
            if bridge is not None:
                for action in *bridge, number:
                    plan.append(action)
                    state = states.after(action, state, {})
        if (ending := self._search(state, self._task.goal, _IN_ALL // 2)) is not None:
            return plan + ending
        return self._search(states.init, self._task.goal, _FOR_A_BRIDGE)  # It led to a dead end.

    def _wanted_after(self, old: Sequence[int]) -> list[set[int]]:
        """For each action, the literals that the later ones and the goal take for granted."""
        wanted = [set(self._task.goal)]
        for number in reversed(old[1:]):
            action = self._task.actions[number]
            changed = action.add + action.delete
            wanted.append(wanted[-1].difference(literals_of(changed, changed)).union(action.pre))
        return wanted[::-1]

    def _applies(self, number: int, state: int) -> bool:
        return self._states.passes(self._states.move(number).test, state, {})

    def _bridge_to(self, number: int, state: int, wanted: set[int]) -> list[int] | None:
        """Actions after which this one can run. None if it is better left out."""
        action, memo = self._task.actions[number], Memo()
        held = {literal for literal in wanted if self._states.holds(literal, state, memo)}
        if not action.effects and (wanted - held).isdisjoint(
            literals_of(action.add, action.delete)
        ):
            return None
        needs = {*action.pre, action.condition} - {TRUE}
        changed = action.add + action.delete
        kept = held.difference(literals_of(changed, changed))
        bridge = self._search(state, needs | kept, _FOR_A_BRIDGE)
        if bridge is None and kept - needs:
            return self._search(state, needs, _FOR_A_BRIDGE)
        return bridge

    def _search(self, start: int, goal: Collection[int], effort: int) -> list[int] | None:
        states, test = self._states, self._states.test(goal)
        if states.passes(test, start, {}):
            return []
        relaxation = self._relaxation
        size = max(relaxation.size, _LEAST_SIZE)
        limit = min(relaxation.spent + effort * size, _IN_ALL * size)
        order, seen = count(), set()
        # A state waits with its parent's estimate. Of equals, the one that came first goes first.
        queue: list[tuple[int, int, int, list[int]]] = [(0, next(order), start, [])]
        while queue and relaxation.spent < limit:
            *_, state, path = heappop(queue)
            if state in seen:
                continue
            seen.add(state)
            if states.passes(test, state, {}):
                return path
            if (relaxed := relaxation.plan(state, goal)) is None:
                continue
            ahead, taken = self._look_ahead(state, relaxed.purposes, test)
            if states.passes(test, ahead, {}):
                return path + taken
            estimate = len(relaxed.purposes)
            heappush(queue, (estimate - len(taken), next(order), ahead, path + taken))
            for delay, actions in (0, relaxed.purposes), (_UNHELPFUL, relaxed.candidates):
                for action in actions:
                    if self._applies(action, state):
                        after = states.after(action, state, {})
                        heappush(queue, (estimate + delay, next(order), after, [*path, action]))
        return None

    def _look_ahead(
        self, state: int, purposes: dict[int, int], goal: Test
    ) -> tuple[int, list[int]]:
        """Run as much of a relaxed plan as can be, without undoing a goal. An action waits while
        it would disable another that could run first. If none can run, one is replaced."""
        left = dict(purposes)
        taken: list[int] = []
        while True:
            left = {x: aim for x, aim in left.items() if not self._states.holds(aim, state, {})}
            ready = {x: x for x in left if self._advances(x, state, goal)}
            for action, aim in () if ready else left.items():
                adders = self._relaxation.adders.get(aim, ())
                if others := [x for x in adders if self._advances(x, state, goal)]:
                    ready = {others[0]: action}
                    break
            if not ready:
                return state, taken
            harmless = (x for x in ready if self._is_harmless(x, ready, state))
            chosen = next(harmless, next(iter(ready)))
            del left[ready[chosen]]
            taken.append(chosen)
            state = self._states.after(chosen, state, {})

    def _advances(self, action: int, state: int, goal: Test) -> bool:
        undone = self._states.move(action).delete & state & goal.true
        return not undone and self._applies(action, state)

    def _is_harmless(self, action: int, ready: Collection[int], state: int) -> bool:
        after = self._states.after(action, state, {})
        return all(other == action or self._applies(other, after) for other in ready)
