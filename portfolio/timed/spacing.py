"""Small delays that the rule does not ask for, but without which VAL would refuse a valid plan.

VAL takes all events within ε/10 of an earlier one for one happening. That does harm in two cases:

- It counts an atom as read even where static atoms settle the disjunction that mentions it.
- At just that distance, its rounding errors can part events that belong together.
"""

from collections.abc import Iterator
from contextlib import suppress

from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.network import Cycle, Edge, earliest
from portfolio.trusted.plans.timed_actions import Catalogue
from portfolio.trusted.plans.timed_order import Order
from portfolio.trusted.plans.timed_replay import Fired
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import Atom, Formula, Junction, Literal

#: Each delay can bring other events together. After so many tries, the plan stays as it is.
_MOST_ROUNDS = 200


def spaced(catalogue: Catalogue, order: Order, edges: list[Edge], epsilon: Number) -> list[Number]:
    """The earliest times that meet the edges, with those delays for which there is room."""
    times = earliest(order.count, edges, epsilon)
    events = dict(zip(order.points, order.events))
    mentions = {point: list(_mentions(catalogue, event)) for point, event in events.items()}
    tried: set[tuple[int, int]] = set()
    for _ in range(_MOST_ROUNDS):
        pairs = [x for x in _too_near(events, mentions, times, epsilon) if x not in tried]
        if not pairs:
            break
        try:
            delays = [Edge(*pair, 0, True) for pair in pairs]
            times = earliest(order.count, edges + delays, epsilon)
            edges = edges + delays
        except Cycle as cycle:
            pair = next(pair for pair in pairs if set(pair) <= set(cycle.points))
            tried.add(pair)
            with suppress(Cycle):
                other_way = [*edges, Edge(pair[1], pair[0], 0, True)]
                times, edges = earliest(order.count, other_way, epsilon), other_way
    return times


def _too_near(
    events: dict[int, Fired], mentions: dict[int, list[Atom]], times: list[Number], epsilon: Number
) -> Iterator[tuple[int, int]]:
    """Pairs of points, of which the second had better wait for the first."""
    reach = ratio(epsilon, 10)
    at: dict[Number, list[int]] = {}
    for point in events:
        at.setdefault(times[point], []).append(point)
    for time, points in at.items():
        if len(points) > 1 and time - reach in at:
            yield from ((at[time - reach][0], point) for point in points)
    if not any(mentions.values()):
        return
    near: list[int] = []
    for time in sorted(at):
        near = [point for point in near if times[point] >= time - reach]
        for point in at[time]:
            for other in near:
                if _writes(events[point], mentions[other]) or _writes(
                    events[other], mentions[point]
                ):
                    yield other, point
            near.append(point)


def _writes(event: Fired, patterns: list[Atom]) -> bool:
    return any(
        name == head and all(x == y or x[0] == "?" for x, y in zip(pattern, terms))
        for name, pattern in patterns
        for _, (head, terms) in event.changes
    )


def _mentions(catalogue: Catalogue, event: Fired) -> Iterator[Atom]:
    """The atoms and fluents within the event's disjunctions. Quantified variables stay."""
    if not event.action:
        return
    action = catalogue.named(event.action)
    snap = action.end if action.end and event.ends else action.start
    schema, (_, binding) = snap.schema, snap.need.written
    conditions = [x.condition for x in schema.effects] + [x.condition for x in schema.updates]
    for formula in schema.precondition, *conditions:
        for name, terms, _ in _optional(formula, False):
            terms = tuple(binding.get(term, term) for term in terms)
            if name in catalogue.fluent:
                yield name, terms
            elif name in catalogue.model.comparisons:
                yield from fluents(*catalogue.comparison((name, terms))[2:])


def _optional(formula: Formula, within: bool) -> Iterator[Literal]:
    if isinstance(formula, Literal):
        yield from [formula] * within
    elif isinstance(formula, Junction):
        for part in formula.parts:
            yield from _optional(part, within or not formula.conjunctive)
    else:
        yield from _optional(formula.body, within or not formula.universal)
