"""The actions of a unified-planning problem as PDDL, with the meaning that its validators give."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from unified_planning.model import DurativeAction

from portfolio.trusted.numbers import Number
from portfolio.unified_planning.events import Event, Omitted, events_of
from portfolio.unified_planning.expressions import (
    Values,
    conjuncts,
    is_comparison,
    literal,
    repeats_target,
)
from portfolio.unified_planning.simultaneity import flips
from portfolio.unified_planning.writer import Writer, is_bounded, is_numeric, number


class Actions:
    """With `cautious`, it rules out more of the plans that the library would not accept. That
    slows the planner down and may cost some good plans, so it is for a second try.
    With `omitted`, it writes a relaxation."""

    def __init__(
        self, problem: Any, writer: Writer, epsilon: Number, cautious: bool, omitted: Omitted
    ) -> None:
        self._problem, self._writer = problem, writer
        self._epsilon, self._cautious, self._omitted = epsilon, cautious, omitted
        self.values = Values(problem)
        self.timed = bool(problem.timed_effects) or any(
            isinstance(action, DurativeAction) for action in problem.actions
        )
        #: The fluents of bounded types that some action changes.
        self.bounded: dict[Any, None] = {}
        #: The Boolean fluents that have a lock.
        self.locked: dict[Any, None] = {}
        #: The actions that count their running copies.
        self.counted: list[Any] = []
        #: The reasons for which the library may accept plans that the PDDL does not have.
        self.narrowed: dict[str, None] = {}
        #: The PDDL may have plans that the library's validator rejects.
        self.widened = False

    def write(self, action: Any) -> str:
        writer, (start, invariant, end) = self._writer, events_of(action, self._omitted)
        head = f"{writer.name(action)} :parameters ({writer.typed(action.parameters)})"
        needs, does = list(self._needs(start)), [*self._does(start), *self._costs(action)]
        if not isinstance(action, DurativeAction):
            return f"(:action {head}\n:precondition {_all(needs)}\n:effect {_all(does)})"
        if not start.effects and not set(invariant) <= set(start.conditions):
            self._narrow(
                f"the library's validator does not test {action.name} at the start of its open "
                "interval, as the action has no effect then"
            )
        keeps, finally_does = list(map(self.condition, invariant)), list(self._does(end))
        if self._cautious and not self._problem.self_overlapping:
            # Unlike a lock, a count lets the action start again at the very time that it ends.
            self.counted.append(action)
            copies = self.copies(action, (f"?{writer.name(x)}" for x in action.parameters))
            does.append(f"(increase {copies} 1)")
            keeps.append(f"(<= {copies} 1)")
            finally_does.append(f"(decrease {copies} 1)")
        needs = [*_at("at start", needs), *_at("over all", keeps), *_at("at end", self._needs(end))]
        does = [*_at("at start", does), *_at("at end", finally_does)]
        body = f":duration {self._duration(action)}\n:condition {_all(needs)}\n:effect {_all(does)}"
        return f"(:durative-action {head}\n{body})"

    def condition(self, node: Any) -> str:
        """The library fails on any comparison without a value. PDDL takes it to be false."""
        text = self._writer.formula(node)
        if all(is_comparison(literal(part)[0]) for part in conjuncts([node])):
            return text
        return _all([text, *tests]) if (tests := self._has_values(node)) else text

    def lock(self, fluent: Any, terms: Iterable[str]) -> str:
        return f"({' '.join([f'{self._writer.name(fluent)}-lock', *terms])})"

    def copies(self, action: Any, terms: Iterable[str]) -> str:
        return f"({' '.join([f'{self._writer.name(action)}-copies', *terms])})"

    def _narrow(self, reason: str) -> None:
        self.narrowed[reason] = None

    def _has_values(self, node: Any) -> list[str]:
        """If cautious, conditions that the comparisons within `node` have values."""
        writer = self._writer
        if node.is_exists() or node.is_forall():
            return [writer.for_all(node.variables(), x) for x in self._has_values(node.arg(0))]
        if not is_comparison(node):
            return [test for argument in node.args for test in self._has_values(argument)]
        sides = [writer.expression(x) for x in node.args if self.values.may_lack_value(x)]
        self.widened |= bool(sides)
        if not sides or not self._cautious:
            return []
        self._narrow("every comparison was made to need its values, even where it does not count")
        return [f"(= {side} {side})" for side in sides]

    def _needs(self, event: Event) -> Iterator[str]:
        writer = self._writer
        yield from map(self.condition, event.conditions)
        for effect in event.effects:
            for test in self._has_values(effect.condition) + self._has_values(effect.value):
                yield writer.for_all(effect.forall, test)
            # A value that has left the bounds of its type is caught before its next change, or else
            # by the goal. Unlike a test of the new value, that holds however many effects add up.
            if is_bounded(fluent := effect.fluent.fluent()):
                self.bounded[fluent] = None
                in_range = writer.in_range(fluent, writer.atom(effect.fluent))
                yield writer.for_all(effect.forall, in_range)
                if self.timed:
                    self._narrow(f"the library's validator lets {fluent.name} leave its bounds")

    def _does(self, event: Event) -> Iterator[str]:
        writer = self._writer
        for place, effect in enumerate(event.effects):
            fluent = effect.fluent.fluent()
            if not self.timed:
                yield writer.effect(effect, list(self._repeats(effect, event.effects[:place])))
                continue
            yield writer.effect(effect)
            if repeats_target(effect) and not effect.value.is_bool_constant():
                self._narrow(f"the library's validator keeps only the last case of {effect}")
                self.widened = True
            if not is_numeric(fluent) and not flips(event, effect):
                # The library lets no two events set one Boolean at once, even to the same value.
                # In PDDL, an event that both adds and deletes an atom has that atom to itself.
                self.locked[fluent] = None
                lock = self.lock(fluent, map(writer.term, effect.fluent.args))
                taking = writer.when(effect, f"(and {lock} (not {lock}))")
                yield writer.for_all(effect.forall, taking)

    def _repeats(self, effect: Any, earlier: Sequence[Any]) -> Iterator[str]:
        """Conditions under which an earlier effect of the action assigns just the same. Without
        time, the library lets an action assign one value twice, which PDDL does not."""
        writer, fluent = self._writer, effect.fluent.fluent()
        if not is_numeric(fluent) or not effect.is_assignment():
            return
        twice = f"an action may assign one value to {fluent.name} twice"
        if repeats_target(effect):
            self._narrow(twice)
        for other in earlier:
            if other.fluent.fluent() != fluent or not other.is_assignment():
                continue
            if other.is_forall() or not self._are_compared(effect, other):
                self._narrow(twice)
                continue
            pairs = zip(effect.fluent.args, other.fluent.args)
            same = [f"(= {writer.term(one)} {writer.term(its)})" for one, its in pairs]
            if effect.value != other.value:
                values = writer.expression(effect.value), writer.expression(other.value)
                same.append(f"(= {' '.join(values)})")
            yield _all([writer.formula(other.condition), *same])

    def _are_compared(self, *effects: Any) -> bool:
        """Whether the library is sure to compare the values of two assignments. Where its grounder
        can settle both their conditions, it compares the expressions."""
        if any(self.values.may_lack_value(x) for e in effects for x in (e.value, e.condition)):
            return False
        one, other = (effect.value for effect in effects)
        if one == other or (one.is_constant() and other.is_constant()):
            return True
        needs = [literal(x)[0] for x in conjuncts(effect.condition for effect in effects)]
        return any(map(self._depends_on_state, needs))

    def _depends_on_state(self, node: Any) -> bool:
        """True only for a changing fluent, and for the comparison of one with a constant."""
        if is_comparison(node):
            sides = [side for side in node.args if not side.is_constant()]
            return len(sides) == 1 and self._depends_on_state(sides[0])
        return node.is_fluent_exp() and node.fluent() not in self.values.static

    def _duration(self, action: Any) -> str:
        interval, margin = action.duration, number(self._epsilon)
        lower, upper = map(self._writer.expression, (interval.lower, interval.upper))
        strict = "a strict limit on a duration was narrowed by epsilon"
        if not interval.is_left_open():
            if not self.values.is_positive(interval.lower):
                self._narrow(f"{action.name} may last 0, which PDDL allows in fewer cases")
        elif lower != "0" or not self.values.is_positive(interval.upper):
            # Otherwise PDDL itself keeps the duration above 0.
            lower = f"(+ {lower} {margin})"
            self._narrow(strict)
        if interval.is_right_open():
            upper = f"(- {upper} {margin})"
            self._narrow(strict)
        if lower == upper:
            return f"(= ?duration {lower})"
        return f"(and (>= ?duration {lower}) (<= ?duration {upper}))"

    def _costs(self, action: Any) -> Iterator[str]:
        for metric in self._problem.quality_metrics:
            cost = metric.get_action_cost(action) if metric.is_minimize_action_costs() else None
            if cost is not None:
                yield f"(increase (total-cost) {self._writer.expression(cost)})"


def _all(parts: Iterable[str]) -> str:
    return f"(and {' '.join(parts)})"


def _at(moment: str, parts: Iterable[str]) -> list[str]:
    return [f"({moment} {part})" for part in parts]
