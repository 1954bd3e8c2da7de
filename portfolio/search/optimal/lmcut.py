"""Kernel code for LM-cut at unit costs (Helmert and Domshlak), without the forward pass of a cut.

Ties between preconditions go to the last literal, so that `verify` finds the same cuts.
"""

from typing import NamedTuple

from portfolio.kernels.bits import holds
from portfolio.kernels.rows import Rows
from portfolio.search.optimal.databases import FAR
from portfolio.trusted.compiled import Int32s, Int64s


class Relaxed(NamedTuple):
    """Facts are wanted literals. Fact 0 always holds."""

    facts: int  # 0 if LM-cut is not in use
    actions: int
    literals: Int32s
    goal: Rows  # just one, and not empty
    needs: Rows  # by action; never empty
    makes: Rows  # by action
    needers: Rows  # by fact
    makers: Rows  # by fact
    # Scratch:
    level: Int32s
    queued: Int32s
    queue: Int32s
    zone: Int32s
    marks: Int32s
    cost: Int32s
    support: Int32s
    cut: Int32s


def count_cuts(task: Relaxed, state: Int64s, effort: Int64s) -> int:
    level, queue, queued, cost = task.level, task.queue, task.queued, task.cost
    head = tail = pending = cuts = work = 0
    for fact in range(task.facts):
        level[fact], task.marks[fact] = FAR, 0
        if holds(state, task.literals[fact]):
            level[fact], queued[fact], queue[tail] = 0, 1, fact
            tail += 1
    for action in range(task.actions):
        cost[action] = 1
    while True:
        # Bring h-max up to date, from the actions just made free and the facts that have fallen.
        index = end = fact = 0
        while pending or index < end or head != tail:
            if pending:
                pending -= 1
                action = task.cut[pending]
            elif index < end:
                action = task.needers[index]
                index += 1
                work += 1
                if task.support[action] != fact:
                    continue
            else:
                fact, head = queue[head], (head + 1 if head < task.facts else 0)
                queued[fact], index, end = 0, task.needers[fact], task.needers[fact + 1]
                continue
            work += 12
            task.support[action] = _hardest(task, task.needs, action)
            reached = level[task.support[action]] + cost[action]
            for place in range(task.makes[action], task.makes[action + 1]):
                made = task.makes[place]
                if reached < level[made]:
                    level[made] = reached
                    if not queued[made]:
                        queued[made], queue[tail] = 1, made
                        tail = tail + 1 if tail < task.facts else 0
        goal = _hardest(task, task.goal, 0)
        if level[goal] == 0 or level[goal] == FAR or cuts == FAR - 1:
            effort[0] += work + task.facts + task.actions // 4
            return FAR if level[goal] == FAR else cuts
        cuts += 1
        pending = _cut(task, goal, cuts)
        work += 12 * pending


def _hardest(task: Relaxed, needs: Rows, row: int) -> int:
    best = needs[needs[row]]
    for index in range(needs[row] + 1, needs[row + 1]):
        if task.level[needs[index]] >= task.level[best]:
            best = needs[index]
    return best


def _cut(task: Relaxed, goal: int, mark: int) -> int:
    """Make free the actions that enter the goal's zone, and list them. Returns their number."""
    task.zone[0], task.marks[goal] = goal, mark
    size, count = 1, 0
    for growing in (True, False):
        done = 0
        while done < size:
            fact = task.zone[done]
            done += 1
            for index in range(task.makers[fact], task.makers[fact + 1]):
                action = task.makers[index]
                if (task.cost[action] == 0) != growing:
                    continue
                need = _hardest(task, task.needs, action)
                if task.marks[need] == mark or task.level[need] == FAR:
                    continue
                if growing:
                    task.zone[size], task.marks[need] = need, mark
                    size += 1
                else:
                    task.cost[action], task.cut[count] = 0, action
                    count += 1
    return count
