"""An action's conditions and effects by their times, as the library's validator takes them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from unified_planning.model import DurativeAction, InstantaneousAction

from portfolio.errors import Unsupported
from portfolio.unified_planning.expressions import conjuncts


class Event(NamedTuple):
    conditions: Sequence[Any] = ()  # conjuncts, which hold just before it
    effects: Sequence[Any] = ()


class Events(NamedTuple):
    """An instantaneous action has only a start."""

    start: Event
    invariant: Sequence[Any] = ()  # conjuncts, which hold from after the start to before the end
    end: Event = Event()


#: Conditions of events to leave out, each with its action's name.
Omitted = frozenset[tuple[str, Any]]


def events_of(action: Any, omitted: Omitted) -> Events:
    """Raises `Unsupported` for what PDDL 2.1 cannot say."""

    def event(conditions: Iterable[Any], effects: Sequence[Any]) -> Event:
        return Event([x for x in conditions if (action.name, x) not in omitted], effects)

    if type(action) is InstantaneousAction and not action.simulated_effect:
        return Events(event(conjuncts(action.preconditions), action.effects))
    if type(action) is not DurativeAction or action.simulated_effects:
        raise Unsupported(f"{action.name} is not a plain instantaneous or durative action")
    if getattr(action, "continuous_effects", None):
        raise Unsupported(f"{action.name} has continuous effects, which are not supported")
    needs: dict[str, list[Any]] = {"start": [], "end": []}
    effects: dict[str, list[Any]] = {"start": [], "end": []}
    invariant: list[Any] = []
    for interval, conditions in action.conditions.items():
        first, last = _moment(action, interval.lower), _moment(action, interval.upper)
        if (first, last) == ("end", "start"):
            raise Unsupported(f"{action.name} has a condition from its end to its start")
        # A condition at a time is about the state before it. The interval's inside includes the
        # state before its end, so it makes no difference whether that end is open.
        if not interval.is_left_open():
            needs[first] += conjuncts(conditions)
        if first != last:
            invariant += conjuncts(conditions)
    for timing, timed in action.effects.items():
        effects[_moment(action, timing)] += timed
    at_end = [condition for condition in needs["end"] if condition not in invariant]
    return Events(event(needs["start"], effects["start"]), invariant, event(at_end, effects["end"]))


def _moment(action: Any, timing: Any) -> str:
    if timing.delay or timing.is_global():
        raise Unsupported(
            f"{action.name} has the timing {timing}: only start and end are supported"
        )
    return "start" if timing.is_from_start() else "end"
