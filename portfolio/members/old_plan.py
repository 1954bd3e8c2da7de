"""The plan to stay near, as the job's first plan. The host sends it before its analysis."""

from collections.abc import Callable
from contextlib import suppress

from portfolio.members.given_plan import as_given, read_plan
from portfolio.protocol import Event, Found
from portfolio.replan.changes import OldPlan
from portfolio.replan.repair import Repair
from portfolio.search.named_plans import numbered
from portfolio.search.parallelise import parallelise
from portfolio.search.states import States
from portfolio.search.trim import trim
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Model, Source
from portfolio.trusted.task import Task

_MASK_BYTES = 32 << 20  # A repair may look at every action of a large task.


class OldPlanOffer:
    def __init__(
        self, source: Source, model: Model, semantics: str, send: Callable[[Event], None]
    ) -> None:
        self._source, self._model, self._semantics, self._send = source, model, semantics, send
        self._old = OldPlan.read(source)
        self._sent: Found | None = None

    def before_grounding(self) -> None:
        """Send the plan if it still works, as grounding may take long."""
        model, semantics = self._model, self._semantics
        with suppress(InvalidPlan):
            # Any valid plan also works one action at a time, so a broken one is replayed once.
            validate(model, [[action] for action in self._old.actions], semantics)
            self._offer(as_given(read_plan(self._source, model, semantics), model, semantics))

    def after_grounding(self, task: Task) -> None:
        """Send it with each action as early as it can be, after a repair if it needs one."""
        states = States(task, _MASK_BYTES)
        if self._sent:
            steps = numbered(self._model, states, self._sent.steps)
        else:
            steps = self._repaired(states)
        if steps is not None:
            self._offer_parallel(states, steps)
            if (trimmed := trim(states, steps)) != steps:
                self._offer_parallel(states, trimmed)

    def _repaired(self, states: States) -> list[list[int]] | None:
        numbers = {action.name: number for number, action in enumerate(states.task.actions)}
        plan = Repair(states).plan([numbers[x] for x in self._old.actions if x in numbers])
        return None if plan is None else [[number] for number in plan]

    def _offer_parallel(self, states: States, steps: list[list[int]]) -> None:
        layout, actions = parallelise(states, steps), states.task.actions
        names = tuple(tuple(actions[number].name for number in step) for step in layout.steps)
        with suppress(InvalidPlan):  # A fluent may have left the range that the task encodes.
            cost = validate(self._model, names, self._semantics)
            self._offer(Found(0, None, names, tuple(layout.order), cost))

    def _offer(self, plan: Found) -> None:
        """The same steps are sent again, as their order may now be known more exactly."""
        sent = self._sent
        if sent is None or plan.steps == sent.steps or self._rank(plan) < self._rank(sent):
            self._sent = plan
            self._send(plan)

    def _rank(self, plan: Found) -> tuple[int, int]:
        return len(plan.steps), self._old.distance(plan)
