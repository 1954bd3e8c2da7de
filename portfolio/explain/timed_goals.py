"""Find each of the user's goal conditions in a timed task."""

from collections.abc import Collection

from portfolio.explain.conditions import atom_text, goal_conditions, markers, with_goal
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.read.model import Formula, Literal, Model
from portfolio.trusted.timed_task import NEVER, Condition, TimedTask


class TimedGoals:
    """`grounded` is the model's ground task. Giving it may save grounding again."""

    def __init__(
        self,
        model: Model,
        grounded: TimedTask | None = None,
        conditions: list[Formula] | None = None,
    ) -> None:
        self.model = model
        self.conditions = goal_conditions(model) if conditions is None else conditions
        idle = markers(self.conditions)
        #: The model with a marker for each condition, and the markers' names as actions.
        self.marked = model._replace(schemas=(*model.schemas, *idle))
        self.names = [f"({marker.name})" for marker in idle]
        #: The ground task, and each condition as it reads there.
        self.task, self.ground = self._as_literals(grounded) or self._by_markers()

    def only(self, chosen: Collection[int]) -> tuple[Model, TimedTask]:
        """The task with just these conditions for its goal."""
        goal = Condition()
        for part in (self.ground[number] for number in sorted(chosen)):
            true, false = goal.true | part.true, goal.false | part.false
            if part == NEVER or true & false:
                goal = NEVER
                break
            tests, choices = goal.tests + part.tests, goal.choices + part.choices
            goal = Condition(true, false, tests, choices)
        return with_goal(self.model, self.conditions, chosen), self.task._replace(goal=goal)

    def _as_literals(self, task: TimedTask | None) -> tuple[TimedTask, list[Condition]] | None:
        """None unless each condition is an atom of the task, or the negation of one."""
        if task is None:
            return None
        bits = {name: number for number, name in enumerate(task.atoms)}
        ground = []
        for condition in self.conditions:
            if not isinstance(condition, Literal) or atom_text(condition) not in bits:
                return None
            atom = 1 << bits[atom_text(condition)]
            ground.append(Condition(true=atom) if condition.positive else Condition(false=atom))
        return task, ground

    def _by_markers(self) -> tuple[TimedTask, list[Condition]]:
        task, names = ground_timed(self.marked), set(self.names)
        needs = {x.name: x.start.condition for x in task.activities if x.name in names}
        activities = tuple(x for x in task.activities if x.name not in names)
        return task._replace(activities=activities), [needs.get(x, NEVER) for x in self.names]
