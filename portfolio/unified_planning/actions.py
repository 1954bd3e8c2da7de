"""The actions of a unified-planning problem as PDDL."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from unified_planning.model import DurativeAction, InstantaneousAction

from portfolio.errors import Unsupported
from portfolio.trusted.numbers import Number
from portfolio.unified_planning.writer import Writer, is_bounded, number


class Actions:
    def __init__(self, writer: Writer, cost_metrics: Sequence[Any], epsilon: Number) -> None:
        self._writer = writer
        self._cost_metrics = cost_metrics
        self._epsilon = epsilon
        #: The fluents of bounded types that some action changes.
        self.bounded: dict[Any, None] = {}
        #: A strict limit on a duration was moved by ε, which may have cost some plans.
        self.narrowed = False

    def write(self, action: Any) -> str:
        writer = self._writer
        head = f"{writer.name(action)} :parameters ({writer.typed(action.parameters)})"
        if type(action) is InstantaneousAction and not action.simulated_effect:
            needs = [*map(writer.formula, action.preconditions), *self._in_range(action.effects)]
            effects = [*map(writer.effect, action.effects), *self._costs(action)]
            return f"(:action {head}\n:precondition {_all(needs)}\n:effect {_all(effects)})"
        if type(action) is not DurativeAction or action.simulated_effects:
            raise Unsupported(f"{action.name} is not a plain instantaneous or durative action")
        if getattr(action, "continuous_effects", None):
            raise Unsupported(f"{action.name} has continuous effects, which are not supported")
        return f"(:durative-action {head}\n{self._durative(action)})"

    def _durative(self, action: Any) -> str:
        writer = self._writer
        needs = [
            f"({when} {writer.formula(condition)})"
            for interval, conditions in action.conditions.items()
            for when in _moments(action, interval)
            for condition in conditions
        ]
        effects = [f"(at start {cost})" for cost in self._costs(action)]
        for timing, timed in action.effects.items():
            when = _moment(action, timing)
            needs += [f"({when} {need})" for need in self._in_range(timed)]
            effects += [f"({when} {writer.effect(effect)})" for effect in timed]
        duration = self._duration(action.duration)
        return f":duration {duration}\n:condition {_all(needs)}\n:effect {_all(effects)}"

    def _duration(self, interval: Any) -> str:
        lower, upper = map(self._writer.expression, (interval.lower, interval.upper))
        margin = number(self._epsilon)
        if interval.is_left_open() and lower != "0":  # No action lasts 0 in any case.
            lower, self.narrowed = f"(+ {lower} {margin})", True
        if interval.is_right_open():
            upper, self.narrowed = f"(- {upper} {margin})", True
        if lower == upper:
            return f"(= ?duration {lower})"
        return f"(and (>= ?duration {lower}) (<= ?duration {upper}))"

    def _in_range(self, effects: Iterable[Any]) -> Iterator[str]:
        """A value that has left the bounds of its type is caught before its next change, or else
        by the goal. Unlike a test of the new value, that holds however many effects add up."""
        writer = self._writer
        for effect in effects:
            if is_bounded(fluent := effect.fluent.fluent()):
                self.bounded[fluent] = None
                yield writer.for_all(
                    effect.forall, writer.in_range(fluent, writer.atom(effect.fluent))
                )

    def _costs(self, action: Any) -> Iterator[str]:
        for metric in self._cost_metrics:
            if (cost := metric.get_action_cost(action)) is not None:
                yield f"(increase (total-cost) {self._writer.expression(cost)})"


def _all(parts: Iterable[str]) -> str:
    return f"(and {' '.join(parts)})"


def _moment(action: Any, timing: Any) -> str:
    if timing.delay or timing.is_global():
        raise Unsupported(
            f"{action.name} has the timing {timing}: only start and end are supported"
        )
    return "at start" if timing.is_from_start() else "at end"


def _moments(action: Any, interval: Any) -> list[str]:
    first, last = _moment(action, interval.lower), _moment(action, interval.upper)
    closed = [first] * (not interval.is_left_open()) + [last] * (not interval.is_right_open())
    if (first, last) == ("at start", "at end"):
        return [*closed, "over all"]
    return [first] if closed == [first, first] else []
