"""The one way by which a member's timed plan reaches the coordinator: arranged, then validated."""

from collections.abc import Sequence

from portfolio.errors import InputError, PortfolioError
from portfolio.members.timed.context import TimedContext
from portfolio.plan_text import format_entries
from portfolio.protocol import Scheduled
from portfolio.timed.arrange import arrange
from portfolio.trusted.plans.plan_file import parse_entries
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import Source


def scheduled(context: TimedContext, happenings: Sequence[Sequence[Occurrence]]) -> Scheduled:
    """The event for a plan. Raises what `arrange` does, so a member can catch `Unschedulable`."""
    plan = arrange(context.setting.model, happenings, context.setting.epsilon)
    # `arrange` has validated these entries, so the text is valid if it says just the same.
    try:
        printed = parse_entries(Source("plan", format_entries(plan).encode()))
    except (InputError, ValueError):  # Python refuses to write out an integer that is too long.
        raise InvalidPlan("its times have more digits than a plan file may") from None
    if printed != plan.entries:
        raise PortfolioError(f"{context.start.member.name} found a plan that cannot be printed")
    return Scheduled(context.start.worker, plan)
