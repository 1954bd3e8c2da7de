"""Mutex groups of a timed task that hold even in plans in which actions overlap themselves.

A *group* is a set of literals that share one token, such as the places of a truck. Count the
group's true literals, and for each running action the literals that its start used up beyond those
that it made true. If the count is at most 1 at first and no happening raises it, it stays so. This
is Helmert's monotonicity invariant, found on the ground task by a search with backtracking.

A literal is an atom `n`, or `~n` for its negation.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from portfolio.trusted.bits import members
from portfolio.trusted.timed_task import Activity, Condition, Event, TimedTask

Literals = frozenset[int]

#: The search for one group gives up after so many wrong choices, which keeps failures cheap.
_MOST_DEAD_ENDS = 30


def literals(true: int, false: int) -> Literals:
    return frozenset(members(true) + [~atom for atom in members(false)])


def needed(condition: Condition) -> Literals:
    return literals(condition.true, condition.false)


def may_make(event: Event) -> Literals:
    """The literals that it may turn from false to true."""
    condition = event.condition
    return literals(event.may_add & ~condition.true, event.may_delete & ~condition.false)


def falsified(event: Event, condition: Condition) -> Literals:
    """The literals of the condition that are surely false after the event."""
    return literals(condition.true & event.must_delete, condition.false & event.always.add)


class Flow(NamedTuple):
    """An event *takes* the literals that it needs and falsifies. Two events that take the same one
    interfere, so they never share a happening."""

    start_takes: Literals
    start_makes: Literals
    end_takes: Literals = frozenset()
    end_makes: Literals = frozenset()
    #: The other literals of the invariant that the end falsifies. Several ends may do that at once.
    end_breaks: Literals = frozenset()

    def held(self, group: Literals | set[int]) -> int:
        """How many tokens of the group each running copy of the action holds."""
        return len(self.start_takes & group) - len(self.start_makes & group)


def flow_of(activity: Activity) -> Flow:
    start, end = activity.start, activity.end
    flow = Flow(falsified(start, start.condition), may_make(start))
    if not end:
        return flow
    takes = falsified(end, end.condition)
    breaks = falsified(end, activity.invariant) - takes
    return flow._replace(end_takes=takes, end_makes=may_make(end), end_breaks=breaks)


class Groups:
    def __init__(self, task: TimedTask) -> None:
        self._task = task
        #: Those of the activities, and then those of the timed literals.
        self.flows = [flow_of(activity) for activity in task.activities]
        self.flows += [Flow(frozenset(), may_make(event)) for _, event in task.fixed]
        #: For each literal, the places of the flows that may make it true.
        self.makers: dict[int, list[int]] = defaultdict(list)
        self._made_on_breaking: dict[int, set[int]] = defaultdict(set)
        for place, flow in enumerate(self.flows):
            for literal in flow.start_makes | flow.end_makes:
                self.makers[literal].append(place)
            for literal in flow.end_breaks:
                self._made_on_breaking[literal] |= flow.end_makes
        self._known: dict[int, list[Literals]] = defaultdict(list)  # by member
        self._seeds: set[int] = set()

    def around(self, literals: Literals) -> Iterator[Literals]:
        """Some groups with one of these literals: first the known ones, as they cost no search."""
        for literal in sorted(literals):
            yield from self._known[literal]
        for literal in sorted(literals - self._seeds):
            self._seeds.add(literal)
            group = self._search(literal)
            if group and group not in self._known[literal]:
                for member in group:
                    self._known[member].append(group)
                yield group

    def _search(self, seed: int) -> Literals:
        """Grow the group until each action that makes a member true pays with another member."""
        trail, group = [seed], {seed}
        alternatives: list[tuple[int, int, int]] = []  # length of the trail, members done, literal
        done = dead_ends = 0
        while done < len(trail):
            options = self._unpaid(trail[done], group)
            if options is None:
                done += 1
                continue
            if any(map(self.holds_at_first, trail)):
                options = [x for x in options if not self.holds_at_first(x)]
            options.sort(key=lambda literal: (self._likeness(literal, seed), literal))
            alternatives += [(len(trail), done, literal) for literal in options]
            dead_ends += not options
            if not alternatives or dead_ends > _MOST_DEAD_ENDS:
                return frozenset()
            length, done, literal = alternatives.pop()
            group.difference_update(trail[length:])
            trail[length:] = [literal]
            group.add(literal)
        # A later member can spoil what was paid with the end of an invariant.
        closed = all(self._unpaid(member, group) is None for member in trail)
        return frozenset(group if closed else ())

    def _unpaid(self, member: int, group: set[int]) -> list[int] | None:
        """None if no maker of the member raises the count. Otherwise, the literals with which the
        first that does could pay."""
        for place in self.makers[member]:
            flow = self.flows[place]
            held, made = flow.held(group), len(flow.end_makes & group)
            if held < 0:
                return list(flow.start_takes - group)
            if made <= held + len(flow.end_takes & group):
                continue
            # Ends that break one literal together count as one if they all make the same member.
            if not any(
                len(self._made_on_breaking[x] & group) == 1 for x in flow.end_breaks & group
            ):
                return list((flow.start_takes | flow.end_takes | flow.end_breaks) - group)
        return None

    def holds_at_first(self, literal: int) -> bool:
        return bool(self._task.init >> max(literal, ~literal) & 1) == (literal >= 0)

    def _likeness(self, one: int, other: int) -> int:
        """How many words their names share. The members of a group are mostly about one object."""
        first, second = (self._task.atoms[max(x, ~x)][1:-1].split() for x in (one, other))
        return len(set(first) & set(second))
