"""Leave out the actions that a plan does not need.

This is action elimination (Nakhost and Müller, 2010) on steps: leave one action out, and with it
those that can then no longer run. If the goal still holds, they were not needed.
"""

from collections import defaultdict, deque
from collections.abc import Iterable

from portfolio.search.states import Memo, States
from portfolio.trusted.bits import mask
from portfolio.trusted.literals import TRUE, node_of

Plan = list[list[int]]
#: A plan in which nothing can run for so many steps is given up, as it hardly ever recovers.
_STUCK = 24
_REMEMBERED = 8


def trim(states: States, steps: Plan) -> Plan:
    """A plan whose steps are subsets of those of this valid plan."""
    actions = [states.task.actions[number] for step in steps for number in step]
    plain = not states.goal.rest and all(not a.effects and a.condition == TRUE for a in actions)
    steps = [step for step in _useful(states, steps) if step]
    while _sweep(states, steps, plain):
        steps = [step for step in steps if step]
    return steps


def _useful(states: States, steps: Plan) -> Plan:
    """In one pass backwards, drop the actions that change nothing wanted later.

    SAT solvers fill plans with thousands of these, too many to try one by one.
    """
    trace = states.trace(steps)
    wanted = states.goal.atoms | _behind(states, states.goal.rest, trace[-1], {})
    result = []
    for time in reversed(range(len(steps))):
        changed = wanted & (trace[time] ^ trace[time + 1])
        wanted ^= changed
        kept = []
        memo: Memo = {}
        for number in steps[time]:
            add, delete = states.changes(number, trace[time], memo)
            gives = changed & (add | delete)
            if gives:
                changed ^= gives
                action, test = states.task.actions[number], states.move(number).test
                wanted |= test.atoms
                if tests := (*test.rest, *action.guards, *(x.when for x in action.effects)):
                    wanted |= _behind(states, tests, trace[time], memo)
                kept.append(number)
        result.append(kept)
    return result[::-1]


def _behind(states: States, literals: Iterable[int], state: int, memo: Memo) -> int:
    """Atoms whose values in the state fix those of the literals."""
    return mask([node_of(literal) for literal in states.reasons(literals, state, memo)])


def _sweep(states: States, steps: Plan, plain: bool) -> bool:
    """Try to leave out each action in turn, changing `steps`. Whether any was left out."""
    trace = states.trace(steps)
    # The goal's atoms that no action from each step on could put right.
    settled = [states.goal.atoms]
    for step in reversed(steps):
        mendable = 0
        for number in step:
            _, add, delete, effects = states.move(number)
            for _, more, less in effects:
                add, delete = add | more, delete | less
            mendable |= add & states.goal.true | delete & ~states.goal.true
        settled.append(settled[-1] & ~mendable)
    settled.reverse()
    changed = False
    # Where the last failed attempts stood after each step. In a plan that counts, leaving out any
    # action leads to the same states, so that without this it would be followed once for each.
    failed: dict[int, deque[tuple[int, int]]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
    for time in range(len(steps)):
        for number in steps[time]:
            step = [other for other in steps[time] if other != number]
            new_steps, new_trace = [], []
            state, stuck = trace[time], 0
            for later in range(time, len(steps)):
                before = state
                step, state = states.take(step if later == time else steps[later], state)
                stuck = 0 if step else stuck + bool(steps[later])
                if stuck > _STUCK or (state ^ states.goal.true) & settled[later + 1]:
                    break
                # Other effects may fire in the changed state, and those may interfere.
                if not plain and states.interfere(step, before, {}):
                    break
                if not plain:
                    if (state, stuck) in failed[later]:
                        break
                    failed[later].append((state, stuck))
                new_steps.append(step)
                new_trace.append(state)
                if state == trace[later + 1] or (later + 1 == len(steps) and states.is_goal(state)):
                    steps[time : later + 1] = new_steps
                    trace[time + 1 : later + 2] = new_trace
                    changed = True
                    failed.clear()
                    break
    return changed
