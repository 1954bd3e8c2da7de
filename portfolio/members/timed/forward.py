"""Find some timed plan soon, then shorten the best that the job knows. It proves nothing."""

from itertools import chain

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.plans import scheduled
from portfolio.protocol import Retired
from portfolio.timed.forward.planner import Planner
from portfolio.trusted.plans.timed_plan import Occurrence, TimedPlan
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.overlap import Overlap

_FIRST_REPAIRS = 4
#: So many actions are tested for whether they gain by overlap, in a task of at most so many.
_SAMPLE, _MOST_ACTIONS = 150, 3000


def run(context: TimedContext) -> None:
    try:
        _search(context)
    except MemoryError:
        context.send(
            Retired(context.start.worker, "forward search does not fit in memory", "memory")
        )
    else:
        context.send(Retired(context.start.worker))


def planner_for(context: TimedContext) -> Planner:
    """One that sends its plans. An equally short one counts if there is a plan to stay near."""

    def judge(happenings: list[list[Occurrence]]) -> TimedPlan | None:
        try:
            event = scheduled(context, happenings)
        except InvalidPlan:  # The search rounds, and takes separations to be tiny.
            return None
        gain = 1 if planner.best is None else planner.best.duration - event.plan.duration
        if gain > 0 or (gain == 0 and context.setting.near):
            context.send(event)
        return event.plan

    task = context.setting.task
    gainers = _gainers(task) if context.setting.assumes else set()
    planner = Planner(task, context.start.memory, context.start.seed, judge, gainers)
    return planner


def _gainers(task: TimedTask) -> set[str]:
    """The actions that may gain by overlapping themselves. The test can take longer than the search
    for a plan, so a sample speaks for all the actions of its schema. A large task has none."""
    if len(task.activities) > _MOST_ACTIONS:
        return set()
    stride = 1 + len(task.activities) // _SAMPLE
    names = {activity.name for activity in Overlap(task).gainers(stride)}
    if stride == 1:
        return names
    schemas = {name.split()[0] for name in names}
    return {activity.name for activity in task.activities if activity.name.split()[0] in schemas}


def _search(context: TimedContext) -> None:
    planner = planner_for(context)
    if context.setting.near:
        planner.mend(context.setting.near, _FIRST_REPAIRS)
    for _ in chain([None], planner.attempts()):
        if news := context.inbox.timed_news():
            if news.plan:
                planner.hear(news.plan)
            if planner.best and planner.best.duration <= news.bound:
                return
