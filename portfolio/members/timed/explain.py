"""The member `explain` on a timed task. members/explain.py describes its settings."""

from contextlib import suppress
from typing import NoReturn, cast

from portfolio import members
from portfolio.explain.events import Conflict, Finding, GoalSet, Reached
from portfolio.explain.timed_goals import TimedGoals
from portfolio.explain.timed_survey import Trace, shortened, timed_survey
from portfolio.members.context import Inbox
from portfolio.members.timed.context import TimedContext
from portfolio.protocol import Bounded, Event, Retired, Scheduled, TimedNews, Unsolvable
from portfolio.timed.earliest import earliest
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.timed_plan import TimedPlan
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.overlap import assumptions


def run(context: TimedContext) -> None:
    settings, setting = context.start.member.settings, context.setting
    goals = TimedGoals(setting.model, setting.task)
    if settings["survey"]:
        survey = timed_survey(context.start.worker, goals, settings["plan"], setting.epsilon)
        _send(context, survey)
        if conflict := _by_relaxed_bound(context, survey.conflict, goals.only(survey.conflict)[1]):
            _send(context, conflict)  # It may name a resource.
    if settings["search"] and (query := cast(Inbox, context.inbox).take(wait=True)):
        with suppress(_Answered):
            _Question(context, goals, frozenset(query.goals or ())).ask()


def _send(context: TimedContext, finding: Finding) -> None:
    context.send(cast(Event, finding))  # Hosts pass on whatever has a `worker`.


def _by_relaxed_bound(context: TimedContext, asked: GoalSet, task: TimedTask) -> Conflict | None:
    found, horizon = earliest(task), context.start.member.settings["horizon"]
    if found.bound is not None and (horizon is None or found.bound < horizon):
        return None
    reason = ""
    if found.resource is not None and len(found.load) > 1:
        actions = f"{len(found.load)} actions that compete for {task.atoms[found.resource]}"
        reason = f"every plan has {actions}, and they must take turns"
    return Conflict(context.start.worker, asked, asked, reason)


class _Answered(Exception):
    """Ends the search, which would go on to the shortest plan."""


class _Question:
    """Whether a plan for these goals ends before the horizon. It is also the search's inbox."""

    def __init__(self, context: TimedContext, goals: TimedGoals, asked: GoalSet) -> None:
        self._context, self._goals, self._asked = context, goals, asked
        self._worker, settings = context.start.worker, context.start.member.settings
        self._horizon: Number | None = settings["horizon"]
        self._plan: TimedPlan | None = settings["plan"]
        self._bound: Number = 0
        self.fileno = context.inbox.fileno

    def ask(self) -> None:
        """The cheap means come first."""
        context, worker = self._context, self._worker
        model, task = self._goals.only(self._asked)
        if conflict := _by_relaxed_bound(context, self._asked, task):
            self._answer(conflict)
        if self._plan:
            self._plan = shortened(self._goals, self._plan, self._asked, context.setting.epsilon)
            self._hear(Scheduled(worker, self._plan))
        setting = context.setting._replace(model=model, task=task, assumes=assumptions(task))
        start = context.start._replace(member=context.start.member.settings["search"], prove=False)
        members.run(TimedContext(setting, start, None, self, self._hear))

    def timed_news(self) -> TimedNews:
        """A member looks only for plans that beat the one it is told of."""
        plan = self._plan
        if plan and self._horizon is not None:
            plan = plan._replace(duration=self._horizon)
        return TimedNews(self._worker, self._bound, plan)

    def _hear(self, event: Event) -> None:
        worker, asked, horizon = self._worker, self._asked, self._horizon
        if isinstance(event, Scheduled):
            if horizon is None or event.plan.duration < horizon:
                trace = Trace(self._goals, event.plan, self._context.setting.epsilon)
                self._answer(Reached(worker, asked, trace.holding[-1]))
        elif isinstance(event, Unsolvable):
            self._answer(Conflict(worker, asked, asked, event.reason, event.assumes))
        elif isinstance(event, Bounded):
            if horizon is not None and event.bound >= horizon:
                self._answer(Conflict(worker, asked, asked, assumes=event.assumes))
            if not event.assumes:
                self._bound = max(self._bound, event.bound)
        elif isinstance(event, Retired):
            self._context.send(event)

    def _answer(self, finding: Finding) -> NoReturn:
        _send(self._context, finding)
        raise _Answered
