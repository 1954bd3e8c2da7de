"""The one way by which a member's bound on a timed task reaches the coordinator."""

from portfolio.members.timed.context import TimedContext
from portfolio.protocol import Bounded, Proof, Unsolvable
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.verify.deadline import Deadline


def bounded(
    context: TimedContext,
    bound: Number,
    deadline: Deadline,
    proof: Proof | None,
    assumes: tuple[str, ...] = (),
) -> Bounded | Unsolvable:
    """The event for a bound. One that is past the task's deadline shows that no plan exists."""
    if isinstance(deadline.time, float) or not deadline.is_passed_by(bound):
        return Bounded(context.start.worker, bound, proof, assumes=assumes)
    when = f"{'by' if deadline.inclusive else 'before'} {decimal(deadline.time)}"
    reason = f"its timed literals allow only plans that end {when}, and none is that short"
    return unsolvable(context, proof, assumes, reason)


def unsolvable(
    context: TimedContext, proof: Proof | None, assumes: tuple[str, ...] = (), reason: str = ""
) -> Unsolvable:
    """The event for a task without a plan. A goal that can never hold says more than `reason`."""
    from portfolio.explain.timed_unreachable import timed_reason

    reason = timed_reason(context.setting.model) or reason
    return Unsolvable(context.start.worker, proof, reason, assumes)
