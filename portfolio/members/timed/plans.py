"""The one way by which a member's timed plan reaches the coordinator: arranged, then validated."""

from collections.abc import Sequence

from portfolio.errors import PortfolioError
from portfolio.members.timed.context import TimedContext
from portfolio.plan_text import format_entries
from portfolio.protocol import Scheduled
from portfolio.timed.arrange import arrange
from portfolio.trusted.plans.plan_file import parse_entries
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.read.model import Source


def scheduled(context: TimedContext, happenings: Sequence[Sequence[Occurrence]]) -> Scheduled:
    """The event for a plan. Raises what `arrange` does, so a member can catch `Unschedulable`."""
    plan = arrange(context.setting.model, happenings, context.setting.epsilon)
    # `arrange` has validated these entries, so the text is valid if it says just the same.
    if parse_entries(Source("plan", format_entries(plan).encode())) != plan.entries:
        raise PortfolioError(f"{context.start.member.name} found a plan that cannot be printed")
    return Scheduled(context.start.worker, plan)
