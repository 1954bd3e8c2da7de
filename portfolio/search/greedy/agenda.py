"""A sensible order in which to reach the goals (after Koehler and Hoffmann, 2000).

One goal comes before another if no action can reach it while the other stays true: the lower block
of a tower before the upper.
"""

from collections.abc import Collection

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, positive
from portfolio.trusted.task import Task


class Agenda:
    def __init__(self, task: Task, mutexes: list[int]) -> None:
        self._goals = task.goal
        wanted = mask([goal for goal in task.goal if 0 <= goal < len(mutexes)])
        blocking: dict[int, int] = {}  # the goals that are in the way of every maker of each
        for action in task.actions:
            for goal in map(positive, action.add):
                if wanted >> goal & 1:
                    blockers = mask(literals_of(action.delete))
                    for literal in action.pre:
                        blockers |= mutexes[literal]
                    blocking[goal] = blocking.get(goal, wanted) & blockers
        self._earlier: dict[int, set[int]] = {goal: set() for goal in task.goal}
        for goal, blockers in blocking.items():
            for later in members(blockers & ~(1 << goal)):
                self._earlier[later].add(goal)

    def after(self, reached: Collection[int]) -> list[int]:
        """The goals to go for next. If the order has a cycle, all that are left."""
        done = set(reached)
        left = [goal for goal in self._goals if goal not in done]
        return [goal for goal in left if self._earlier[goal] <= done] or left
