"""From events in an order to a timed plan, in which each happens as early as it can."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from portfolio.timed.spacing import spaced
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.decimals import places
from portfolio.trusted.plans.network import Cycle, Edge, earliest
from portfolio.trusted.plans.timed_actions import catalogue_of
from portfolio.trusted.plans.timed_order import Order, Unschedulable
from portfolio.trusted.plans.timed_plan import Entry, Occurrence, TimedPlan
from portfolio.trusted.plans.timed_replay import FINENESS, Replay
from portfolio.trusted.plans.timed_validator import happenings_of, validate_timed
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import Model

__all__ = ["Unschedulable", "arrange", "unrounded"]

_MOST_PLACES = 15  # A duration with more is rounded like one whose digits never end.


def arrange(model: Model, happenings: Sequence[Sequence[Occurrence]], epsilon: Number) -> TimedPlan:
    """Only the order between dependent events is kept. Fixed events that are left over come last.

    A chosen duration binds only an action that reads it. The result is what `validate_timed` says
    of its entries. Raises `InvalidPlan`, or `Unschedulable` if the fault is only in the times.
    """
    order = Order(Replay(model, happenings, epsilon).happenings)
    limit = order.limit()
    plan = validate_timed(model, _entries(model, order, [], epsilon), epsilon)
    if plan.duration > order.duration(limit):
        # Separations have added up and swapped two events, of which the validator takes the first
        # to support an invariant, say.
        with suppress(InvalidPlan):
            entries = _entries(model, order, _order_for_invariants(order, limit, epsilon), epsilon)
            return validate_timed(model, entries, epsilon)
    elif plan.duration < order.duration(limit):
        # An event has moved ahead of an invariant's support and taken its place, so the written
        # times wait for something that is no longer needed.
        with suppress(InvalidPlan):
            again = arrange(model, list(happenings_of(model, plan.entries).values()), epsilon)
            return again if again.duration <= plan.duration else plan
    return plan


def unrounded(model: Model, entries: Sequence[Entry], epsilon: Number) -> list[Entry]:
    """A valid plan's actions with exact times, which need not be finite decimals."""
    at = happenings_of(model, entries)
    order = Order(Replay(model, list(at.values()), epsilon, list(at)).happenings)
    with suppress(Cycle):  # Only the rounding may leave room for the separations.
        entries = _at(model, order, earliest(order.count, order.edges, epsilon))
    return sorted(entries, key=lambda entry: entry.start)


def _entries(model: Model, order: Order, further: list[Edge], epsilon: Number) -> list[Entry]:
    try:
        times = spaced(catalogue_of(model), order, order.edges + further, epsilon)
    except Cycle as cycle:
        raise order.unschedulable(cycle, only_epsilon=True) from None
    return _at(model, order, _rounded(order, times, epsilon))


def _at(model: Model, order: Order, times: list[Number]) -> list[Entry]:
    entries = []
    for event, point in zip(order.events, order.points):
        if event.action and not event.ends:
            duration: Number | None = None
            if event.run:
                duration = times[order.spans[event.run][1]] - times[point]
            elif catalogue_of(model).named(event.action).instant:
                duration = 0
            entries.append(Entry(times[point], event.action, duration))
    return entries


def _order_for_invariants(
    order: Order, limit: list[tuple[Number, int]], epsilon: Number
) -> list[Edge]:
    """Edges that keep the events that bear on invariants in their order in the limit."""
    watched = {variable for run in order.spans for variable in run.invariant.variables}
    bearing = sorted(
        (time, point)
        for event, time, point in zip(order.events, limit, order.points)
        if not watched.isdisjoint(event.changes) or (event.run and event.run.invariant.compounds)
    )
    edges: list[Edge] = []
    for (time, point), (next_time, next_point) in pairwise(bearing):
        if time == next_time:
            edges += Edge(point, next_point), Edge(next_point, point)
        else:
            edges.append(Edge(point, next_point, ratio(epsilon, FINENESS)))
    return edges


def _rounded(order: Order, times: list[Number], epsilon: Number) -> list[Number]:
    """Finite decimals. Rounding times, and not durations, keeps equal times equal. The grid is so
    fine that other times stay apart, and that ε and decimal durations stay as they are."""
    unit = 10 ** (places(ratio(epsilon, FINENESS)) or 0)
    if all(unit % time.denominator == 0 for time in times):
        return times
    exact = [event.time for event in order.events if event.time is not None]
    durations = {times[end] - times[start] for start, end in order.spans.values()}
    exact += [duration for duration in durations if (places(duration) or 0) <= _MOST_PLACES]
    unit = max([unit, *(10 ** (places(number) or 0) for number in exact)])
    for time, later in pairwise(sorted(set(times))):
        while (later - time) * unit < 1:
            unit *= 10
    return [ratio((2 * time * unit + 1) // 2, unit) for time in times]
