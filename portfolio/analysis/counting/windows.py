"""The steps that pass before an action can run, and after it before it can help the goal."""

import numpy as np

from portfolio.analysis.counting.rows import Numbers
from portfolio.analysis.counting.usage import Usage
from portfolio.analysis.levels import NEVER
from portfolio.trusted.bits import members
from portfolio.trusted.literals import TRUE, is_positive, opposite


def heads(usage: Usage, levels: list[int]) -> Numbers:
    reads = usage.reads[: len(usage.task.actions)]
    return np.array([max(0 if x == TRUE else levels[x] for x in xs) for xs in reads], np.int32)


def tails(usage: Usage) -> Numbers:
    """A plan stays a plan without the runs that are followed by fewer steps than this."""
    task = usage.task
    found = np.full(len(task.actions), NEVER, np.int32)
    relevant, fresh = {TRUE, *task.goal}, list(task.goal)
    steps = done = 0
    while fresh:
        helpers = 0
        for literal in fresh:  # It grows by the inputs of gates.
            if literal < len(task.literals):
                helpers |= usage.possible_makers[literal]
                continue
            inputs = {x if is_positive(literal) else opposite(x) for x in task.inputs(literal)}
            fresh += inputs - relevant
            relevant |= inputs
        numbers = members(helpers & usage.actions & ~done)
        found[numbers] = steps
        read: set[int] = set()
        for number in numbers:
            action = task.actions[number]
            read.update(action.pre, [action.condition])
            for effect in action.effects:
                read.update((effect.when, opposite(effect.when)))
        fresh = list(read - relevant)
        relevant |= read
        steps, done = steps + 1, done | helpers
    return found
