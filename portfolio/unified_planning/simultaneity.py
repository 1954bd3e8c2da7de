"""Whether a problem may gain by events at one time that PDDL would keep apart.

In unified-planning, an event may read a fluent while another changes it. PDDL wants the two at
different times, however close. A plan of the library becomes one of PDDL, of the same duration, if
its actions can be delayed by tiny amounts such that

- a reader comes strictly before a change that may spoil what it reads;
- a reader and any other change of what it reads come in either order, but not together;
- what supports an invariant comes no later than its start, and what breaks it no earlier than
  its end;
- the timed effects stay where they are.

These are constraints of the point algebra. They have a solution unless two events that must be
apart lie on a cycle. The graph here has one node for all instances of an action, and one for all
timed effects, so it has every cycle that any plan has.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import networkx  # type: ignore[import-untyped]
from unified_planning.model import DurativeAction

from portfolio.unified_planning.events import Event, Events, Omitted, events_of
from portfolio.unified_planning.expressions import literal, parts

_CLOCK = ("timed effects",)  # Nodes of actions are their names.
#: A fluent without its arguments, and a value. A number counts as having both truth values.
_Fact = tuple[Any, bool]


def conditions_at_risk(problem: Any) -> Omitted | None:
    """Conditions without which the problem gains nothing by simultaneous events. The set is empty
    if it gains nothing as it is. None if leaving out conditions is not enough."""
    omitted: Omitted = frozenset()
    while True:
        graph = _Graph()
        for action in problem.actions:
            graph.add_action(action, events_of(action, omitted), problem.self_overlapping)
        graph.add_timed_effects(problem)
        if not (reads := graph.conflicts()):
            return omitted
        conditions = {(x.action, x.condition) for x in reads if x.condition is not None}
        if not conditions:
            return None
        omitted |= conditions


class _Read(NamedTuple):
    action: str
    condition: Any  # None if an effect or the duration reads it
    fact: _Fact
    may_be_spoilt: bool  # another event can end the fact at the same time


class _Graph:
    """An edge says "no later than". Edges between actions pass through a node for a fact."""

    def __init__(self) -> None:
        self._edges = networkx.DiGraph()
        self._reads: list[_Read] = []
        self._renewers: dict[_Fact, set[Hashable]] = defaultdict(set)  # set it while it holds

    def add_action(self, action: Any, events: Events, may_overlap: bool) -> None:
        node, (start, invariant, end) = action.name, events
        self._edges.add_edge(_CLOCK, node)  # Nothing starts before time 0.
        limits = []
        if durative := isinstance(action, DurativeAction):
            limits = [action.duration.lower, action.duration.upper]
        for event, kept, amounts in (start, invariant, limits), (end, (), []):
            for read in _reads(node, event, kept, amounts):
                self._reads.append(read)
                if read.may_be_spoilt:
                    self._edges.add_edge(node, ("read", read.fact))
            for effect in event.effects:
                self._add_effect(node, effect, may_renew=not flips(event, effect))
        for condition in invariant:
            facts = [(part.fluent(), value) for part, value in _needs(condition)]
            for fact in facts:
                self._edges.add_edges_from([(("made", fact), node), (node, ("kept", fact))])
                if not literal(condition)[0].is_fluent_exp():
                    # It stays true if the changes that help come before those that harm.
                    joint = "compound", condition
                    self._edges.add_edges_from([(("made", fact), joint), (joint, ("kept", fact))])
        # PDDL keeps two copies of a start apart. So does the library, if they assign.
        if (may_overlap or not durative) and not any(map(_always_assigns, start.effects)):
            self._reads.append(_Read(node, None, (node, True), False))
            self._renewers[node, True].add(node)

    def add_timed_effects(self, problem: Any) -> None:
        events = [events_of(action, frozenset()) for action in problem.actions]
        planned = {
            x.fluent.fluent() for start, _, end in events for x in (*start.effects, *end.effects)
        }
        latest: dict[Any, Any] = {}
        for timing in sorted(problem.timed_effects, key=lambda timing: timing.delay):
            effects = problem.timed_effects[timing]
            for effect in effects:
                target = effect.fluent
                before = latest.get(target, problem.initial_value(target))
                self._add_effect(
                    _CLOCK, effect, target.fluent() in planned or before == effect.value
                )
            for effect in sorted(effects, key=lambda effect: effect.value.is_true()):
                latest[effect.fluent] = effect.value

    def _add_effect(self, node: Hashable, effect: Any, may_renew: bool) -> None:
        fluent, known = effect.fluent.fluent(), effect.value.is_bool_constant()
        for value in [effect.value.is_true()] if known else [True, False]:
            self._edges.add_edge(node, ("made", (fluent, value)))
            self._edges.add_edge(("read", (fluent, not value)), node)
            self._edges.add_edge(("kept", (fluent, not value)), node)
            if may_renew:
                self._renewers[fluent, value].add(node)

    def conflicts(self) -> list[_Read]:
        """The reads that lie on a cycle with a change that must be apart from them."""
        cycles = [x for x in networkx.strongly_connected_components(self._edges) if len(x) > 1]
        cycle_of = {node: number for number, cycle in enumerate(cycles) for node in cycle}
        renewed = {
            (fact, cycle_of.get(node)) for fact, nodes in self._renewers.items() for node in nodes
        }
        return [
            read
            for read in self._reads
            if (cycle := cycle_of.get(read.action)) is not None
            and (
                (read.fact, cycle) in renewed
                or (read.may_be_spoilt and cycle_of.get(("read", read.fact)) == cycle)
            )
        ]


def flips(event: Event, effect: Any) -> bool:
    """Whether the effect sets a Boolean that the event needs to have the other value."""
    if not effect.value.is_bool_constant():
        return False
    return (effect.fluent, effect.value.is_false()) in map(literal, event.conditions)


def _always_assigns(effect: Any) -> bool:
    return effect.is_assignment() and not effect.is_conditional() and not effect.is_forall()


def _reads(action: str, event: Event, invariant: Any, limits: list[Any]) -> Iterator[_Read]:
    """No other event at the same time can change what this one assigns, or break what its action
    goes on needing."""
    assigned = {effect.fluent for effect in event.effects if _always_assigns(effect)}
    for condition in event.conditions:
        lasts = condition in invariant and literal(condition)[0].is_fluent_exp()
        for part, value in _needs(condition):
            if part not in assigned:
                yield _Read(action, condition, (part.fluent(), value), not lasts)
    for expression in [*limits, *(x for e in event.effects for x in (e.condition, e.value))]:
        for part, value in _either_value(expression):
            if part not in assigned:
                yield _Read(action, None, (part.fluent(), value), True)


def _needs(node: Any, value: bool = True) -> Iterator[tuple[Any, bool]]:
    """The fluents in a condition, each with the values that help it to have `value`."""
    if node.is_fluent_exp():
        yield node, value
    elif node.is_not():
        yield from _needs(node.arg(0), not value)
    elif node.is_implies():
        yield from _needs(node.arg(0), not value)
        yield from _needs(node.arg(1), value)
    elif node.is_and() or node.is_or() or node.is_exists() or node.is_forall():
        for argument in node.args:
            yield from _needs(argument, value)
    else:
        yield from _either_value(node)


def _either_value(node: Any) -> Iterator[tuple[Any, bool]]:
    return ((x, value) for x in parts(node) if x.is_fluent_exp() for value in (True, False))
