"""The part of a replayed plan's order that matters, as difference constraints.

Whatever times meet them make a valid plan. Events that interfere keep their order, strictly, so
each reads the values that it read in the replay, and has the same effects. The other constraints
keep the invariants true, and allow equal times. An action also stays after the copies of itself
that had ended when it started, so a plan without self-overlap remains one.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.network import ORIGIN, Cycle, Edge, earliest_in_the_limit
from portfolio.trusted.plans.timed_actions import Fact, Variable
from portfolio.trusted.plans.timed_replay import Fired, Run
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.timed_task import EXCLUSIVE

_NAMED = 6  # events of a cycle, in a message


class Unschedulable(InvalidPlan):
    """The events can happen in this order, but no times fit it.

    `positions` are those of events that contradict each other, counted from 0 through all
    happenings. With `only_epsilon`, a smaller separation would do.
    """

    def __init__(self, message: str, positions: tuple[int, ...], only_epsilon: bool) -> None:
        super().__init__(message)
        self.positions, self.only_epsilon = positions, only_epsilon


class _Users:
    """The latest events that use a variable in one way, and what all of them must follow."""

    def __init__(self, way: int, action: int | None, fixed: int | None) -> None:
        self.way = way
        self.after_action, self.after_fixed = action, fixed
        self.actions: list[int] = []
        self.fixed: int | None = None


class Order:
    """Its points are the origin, the events, and joints that stand for "all of these"."""

    def __init__(self, happenings: Sequence[Sequence[Fired]]) -> None:
        self.events = [event for happening in happenings for event in happening]
        self.points: list[int] = []  # of the events
        self.count = ORIGIN + 1
        self.edges: list[Edge] = []
        self.spans: dict[Run, list[int]] = {}  # the points of each start and its end
        self._users: dict[Variable, _Users] = {}
        self._ends: dict[str, list[int]] = defaultdict(list)  # by action
        self._supporter: dict[Fact, int] = {}  # the event since which it has held
        self._changers: dict[Variable, list[int]] = defaultdict(list)
        self._released: dict[Hashable, list[int]] = defaultdict(list)  # ends, by what they kept
        #: For each variable, the running compound invariants on it, each with its latest changer.
        self._watching: dict[Variable, dict[tuple[Run, int], list[int]]] = defaultdict(dict)
        for happening in happenings:
            self._add(happening)

    def limit(self) -> list[tuple[Number, int]]:
        """For each event, as `earliest_in_the_limit` gives it."""
        try:
            times = earliest_in_the_limit(self.count, self.edges)
        except Cycle as cycle:
            raise self.unschedulable(cycle, only_epsilon=False) from None
        return [times[point] for point in self.points]

    def duration(self, limit: Sequence[tuple[Number, int]]) -> Number:
        return max((t for (t, _), event in zip(limit, self.events) if event.action), default=0)

    def unschedulable(self, cycle: Cycle, only_epsilon: bool) -> Unschedulable:
        points = set(cycle.points)
        positions = tuple(i for i, point in enumerate(self.points) if point in points)
        names = [self.events[i].label for i in positions[:_NAMED]]
        names += ["..."] * (len(positions) > _NAMED)
        cause = "separations of this size" if only_epsilon else "exact durations"
        message = f"with {cause}, no times fit the order of {', '.join(names)}"
        return Unschedulable(message, positions, only_epsilon)

    def _add(self, happening: Sequence[Fired]) -> None:
        placed = [(event, self._place(event)) for event in happening]
        for event, point in placed:
            if event.run and event.ends:
                self._end(event.run, point)
        for event, point in placed:
            self._change(event, point)
        self._keep_changes_in_order(placed)
        for event, point in placed:
            if event.run and not event.ends:
                self._start(event, event.run, point)

    def _place(self, event: Fired) -> int:
        """A point for the event, after all that interfere with it."""
        earlier = [self._users_of(variable, way) for variable, way in event.uses.items()]
        point = self._new_point()
        self.points.append(point)
        before = {users.after_action for users in earlier}
        if event.time is None:
            before |= {users.after_fixed for users in earlier}
            for users in earlier:
                users.actions.append(point)
        else:  # The problem may put its own events as close together as it likes.
            self.edges += Edge(ORIGIN, point, event.time), Edge(point, ORIGIN, -event.time)
            for users in earlier:
                users.fixed = point
        self.edges += [Edge(other, point, 0, True) for other in before if other is not None]
        return point

    def _users_of(self, variable: Variable, way: int) -> _Users:
        users = self._users.get(variable)
        if users is None:
            users = self._users[variable] = _Users(way, None, None)
        elif users.way != way or way == EXCLUSIVE:
            users = self._users[variable] = _Users(way, self._join(users.actions), users.fixed)
        return users

    def _start(self, event: Fired, run: Run, point: int) -> None:
        self.spans[run] = [point]
        self._follow(self._join(self._ends[event.action]), point)
        for fact in run.invariant.facts:
            if fact not in event.makes:
                self._follow(self._supporter.get(fact), point)
        for number, variables in enumerate(run.invariant.compounds):
            latest: list[int] = []
            for variable in variables:
                self._follow(self._join(self._changers[variable]), point)
                self._watching[variable][run, number] = latest

    def _end(self, run: Run, point: int) -> None:
        [start] = self.spans[run]
        self.spans[run].append(point)
        self._ends[run.action].append(point)
        self.edges.append(Edge(start, point, run.shortest, strict=not run.shortest))
        if run.longest is not None:
            self.edges.append(Edge(point, start, -run.longest))
        for fact in run.invariant.facts:
            self._released[fact].append(point)
        for number, variables in enumerate(run.invariant.compounds):
            for variable in variables:
                self._released[variable].append(point)
                del self._watching[variable][run, number]

    def _change(self, event: Fired, point: int) -> None:
        """The event waits for the ends of the actions whose invariants it could break."""
        for atom, value in event.makes:
            self._follow(self._join(self._released.get((atom, not value), [])), point)
            if (atom, value) in event.turns:
                self._supporter[atom, value] = point
        for variable in event.changes:
            self._follow(self._join(self._released.get(variable, [])), point)
            self._changers[variable].append(point)

    def _keep_changes_in_order(self, placed: list[tuple[Fired, int]]) -> None:
        """A running compound invariant then sees only states that it saw in the replay."""
        touched: dict[tuple[Run, int], tuple[list[int], list[int]]] = {}
        for event, point in placed:
            for variable in event.changes:
                for key, latest in self._watching.get(variable, {}).items():
                    touched.setdefault(key, (latest, []))[1].append(point)
        for latest, points in touched.values():
            ring = [*latest, *points, points[0]]  # What happened together stays together.
            for earlier, later in zip(ring, ring[1:]):
                self._follow(earlier, later)
            latest[:] = points[:1]

    def _follow(self, earlier: int | None, later: int) -> None:
        if earlier is not None and earlier != later:
            self.edges.append(Edge(earlier, later))

    def _join(self, points: list[int]) -> int | None:
        """A point no earlier than these. It takes their place, which keeps the edges few."""
        if len(points) > 1:
            joint = self._new_point()
            self.edges += [Edge(point, joint) for point in points]
            points[:] = [joint]
        return points[0] if points else None

    def _new_point(self) -> int:
        self.count += 1
        return self.count - 1
