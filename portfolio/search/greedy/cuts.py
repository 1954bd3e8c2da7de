"""Cut a window out of a plan, with as few of the plan's actions in it as their order allows."""

from random import Random
from typing import NamedTuple

from portfolio.search.parallelise import ParallelPlan
from portfolio.search.states import Memo, States
from portfolio.trusted.literals import literals_of

Steps = list[list[int]]
#: The work of a cut for each action of the plan, in the units of `Kernels.spent`.
CUTTING = 3000


class Cut(NamedTuple):
    """Any steps that lead from `state` to `goal` make a plan between `before` and `after`."""

    before: Steps
    state: int
    goal: set[int]  # literals over atoms, or the task's goal
    after: Steps
    trace: list[int]  # the states that the plan has in it, from `state` on


def random_cut(states: States, plan: ParallelPlan, width: int, random: Random) -> Cut:
    """The plan's ends are drawn more often, as fewer windows cover them."""
    last = len(plan.steps) - width
    first = max(0, min(random.randint(-(width // 3), last + width // 3), last))
    return cut(states, plan, first, first + width)


def cut(states: States, plan: ParallelPlan, first: int, last: int) -> Cut:
    """Around the steps from `first` up to `last`, from which all that can wait moves to later."""
    numbers = [number for step in plan.steps for number in step]
    earliest = [time for time, step in enumerate(plan.steps) for _ in step]
    latest = earliest.copy()
    if states.task.semantics != "sequential":
        latest = [len(plan.steps) - 1] * len(numbers)
        for one, other in reversed(plan.order):
            latest[one] = min(latest[one], latest[other] - 1)
    steps: Steps = [[] for _ in plan.steps]
    for number, early, late in zip(numbers, earliest, latest):
        steps[late if early >= first and late >= last else early].append(number)
    trace = states.trace(steps)
    goal = tail_needs(states, steps[last:], trace[last:])[-1]
    return Cut(steps[:first], trace[first], goal, steps[last:], trace[first : last + 1])


def tail_needs(states: States, steps: Steps, trace: list[int]) -> list[set[int]]:
    """For each number of last steps, literals from which they reach the goal."""
    needs = [set(states.task.goal)]
    for time in reversed(range(len(steps))):
        goal = needs[-1] if len(needs) > 1 else states.reasons(needs[0], trace[-1], {})
        needs.append(_regress(states, goal, steps[time], trace[time]))
    return needs


def _regress(states: States, goal: set[int], step: list[int], before: int) -> set[int]:
    """Literals of `before` that are enough for the step to run as it does, and to reach `goal`."""
    needed = goal.copy()
    tests: list[int] = []
    memo: Memo = {}
    for action in map(states.task.actions.__getitem__, step):
        tests += *action.pre, action.condition
        needed.difference_update(literals_of(action.add, action.delete))
        for effect in action.effects:
            fires = states.holds(effect.when, before, memo)
            if fires:
                needed.difference_update(literals_of(effect.add, effect.delete))
            # To break a guard matters only beside another action.
            if len(step) > 1 or effect.add or effect.delete:
                tests.append(effect.when)
    return needed | states.reasons(tests, before, memo)
