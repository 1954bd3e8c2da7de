"""No plan ends before the bound, since no solution of a scheduling problem does.

The first line has the problem, with hints by which verify/structure/ checks that every plan of the
task gives a solution that ends no later. The data is a refutation, for verify/scheduling/.

All of this holds whether or not actions overlap themselves.
"""

from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.deadline import deadline_of
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.scheduling import check_refutation
from portfolio.trusted.verify.structure import FIELDS, OPTIONAL_FIELDS, checked_model

__all__ = ["FIELDS", "OPTIONAL_FIELDS", "check"]


def check(task: TimedTask, evidence: Evidence) -> None:
    """If no solution ends before so many whole units, then no plan does. So the bound is rounded
    up. To show that there is no plan, it is enough to pass the task's deadline."""
    bound, head, data, _, means = evidence
    model = checked_model(task, head)
    units = None
    if bound is not None:
        units = -(-bound // model.unit)
    elif not isinstance((deadline := deadline_of(task)).time, float):
        units = deadline.time // model.unit
        if not deadline.is_passed_by(units * model.unit):
            units += 1
    check_refutation(model, units, data, means)
