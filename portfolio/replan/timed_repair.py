"""What can be saved of a timed plan without a search."""

from collections.abc import Sequence
from contextlib import suppress

from portfolio.timed.arrange import arrange
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.timed_actions import Failure, catalogue_of
from portfolio.trusted.plans.timed_plan import Entry, TimedPlan
from portfolio.trusted.plans.timed_validator import happenings_of, validate_timed, written_end
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import Model


def surviving_plan(old: Sequence[Entry], model: Model, epsilon: Number) -> TimedPlan | None:
    """The actions that still exist, if the order of their events still works. They keep their
    times, unless these no longer fit or the plan can end sooner."""
    entries = [entry for entry in old if _exists(entry, model)]
    plans = []
    with suppress(InvalidPlan):
        plans.append(validate_timed(model, entries, epsilon))
    written = list(happenings_of(model, entries).values())
    unchosen = [[event._replace(duration=None) for event in events] for events in written]
    for happenings in written, unchosen:  # The durations may have changed.
        with suppress(InvalidPlan):
            plans.append(arrange(model, happenings, epsilon))
            break
    return min(plans, key=lambda plan: (plan.duration, written_end(plan.entries)), default=None)


def _exists(entry: Entry, model: Model) -> bool:
    try:
        catalogue_of(model).named(entry.action)
    except Failure:
        return False
    return True
