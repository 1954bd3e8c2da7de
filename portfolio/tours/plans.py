"""From routes to the happenings of a plan, by carrying them out on the task's states.

Actions are listed one after another, the agent that is earliest first. `arrange` then lets those
that are independent run together. Routes know only places, so they may well give no plan.
"""

from collections.abc import Iterator
from math import inf

from portfolio.timed.states import Values, apply, holds, limits
from portfolio.tours.fleets import Stop, Visit
from portfolio.tours.relaxation import Relaxation
from portfolio.tours.routing import Routes
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.timed_task import Activity, TimedTask


class _Stuck(Exception):
    pass


def happenings_of(
    task: TimedTask, solutions: list[tuple[Relaxation, Routes]]
) -> list[list[Occurrence]] | None:
    """None if the routes cannot be carried out, or do not reach the goal."""
    run = _Run(task)
    journeys = [
        _Journey(run, relaxation, agent, route).actions()
        for relaxation, routes in solutions
        for agent, route in enumerate(routes)
    ]
    clocks: dict[int, Number] = dict.fromkeys(range(len(journeys)), 0)
    try:
        while clocks:
            agent = min(clocks, key=clocks.__getitem__)
            run.pass_time(clocks[agent])
            if activity := next(journeys[agent], None):
                clocks[agent] = run.do(activity, clocks[agent])
            else:
                del clocks[agent]
        run.finish()
    except _Stuck:
        return None
    return run.happenings


class _Run:
    def __init__(self, task: TimedTask) -> None:
        self.task = task
        self.happenings: list[list[Occurrence]] = []
        self._atoms, self._values = task.init, task.values
        self._fixed = list(task.fixed)  # those still to come

    def has_one(self, literals: frozenset[int]) -> bool:
        return any((self._atoms >> max(x, ~x) & 1) == (x >= 0) for x in literals)

    def can_do(self, activities: list[Activity]) -> bool:
        state: tuple[int, Values] | None = self._atoms, self._values
        for activity in activities:
            state = state and _after(activity, *state)
        return state is not None

    def pass_time(self, time: "Number | float") -> None:
        while self._fixed and self._fixed[0][0] <= time:
            if applied := apply(self._fixed.pop(0)[1], self._atoms, self._values):
                self._atoms, self._values, _ = applied
            self.happenings.append([Occurrence("")])

    def do(self, activity: Activity, time: Number) -> Number:
        """Wait for timed literals if need be. Returns about when the activity ends."""
        while not (state := _after(activity, self._atoms, self._values)):
            if not self._fixed:
                raise _Stuck
            time = max(time, self._fixed[0][0])
            self.pass_time(time)
        span = limits(activity, self._values)
        duration = span[0] if span else 0
        self._atoms, self._values = state
        chosen = duration if activity.reads_duration else None
        self.happenings.append([Occurrence(activity.name, duration=chosen)])
        if activity.end:
            self.happenings.append([Occurrence(activity.name, ends=True)])
        return time + duration

    def finish(self) -> None:
        """Add the single actions that bring the goal nearer, such as sending what was measured."""
        goal = self.task.goal

        def missing(atoms: int) -> int:
            return (goal.true & ~atoms | goal.false & atoms).bit_count()

        for activity in self.task.activities:
            if not missing(self._atoms):
                break
            state = _after(activity, self._atoms, self._values)
            if state and missing(state[0]) < missing(self._atoms):
                self.do(activity, 0)
        self.pass_time(inf)
        if not holds(goal, self._atoms, self._values):
            raise _Stuck


def _after(activity: Activity, atoms: int, values: Values) -> tuple[int, Values] | None:
    """The state after the activity has run alone, for as short a time as it may."""
    span = limits(activity, values)
    state = span and apply(activity.start, atoms, values, span[0])
    if span and state and activity.end:
        if not holds(activity.invariant, state.atoms, state.values, span[0]):
            return None
        state = apply(activity.end, state.atoms, state.values, span[0])
    return (state.atoms, state.values) if state else None


class _Journey:
    """One agent's way along its route."""

    def __init__(self, run: _Run, relaxation: Relaxation, agent: int, route: list[int]) -> None:
        self._run, self._agent = run, agent
        self._roads, self._landmarks = relaxation.roads[agent], relaxation.fleet.landmarks
        self._left = [relaxation.fleet.stops[stop - 1] for stop in route]
        self._place = self._roads.agent.start

    def actions(self) -> Iterator[Activity]:
        """Each must be done before the next is asked for."""
        while True:
            self._left = [stop for stop in self._left if not self._is_done(stop)]
            if not self._left:
                break
            stop, visit = self._next_visit()
            self._left.remove(stop)
            yield from self._way(visit)
            self._place = self._ends(visit)[1]
        depot = self._roads.agent.depot
        if depot is not None:
            if depot not in self._roads.distances(self._place):
                raise _Stuck
            yield from self._activities(self._roads.path(self._place, depot))

    def _is_done(self, stop: Stop) -> bool:
        return self._run.has_one(self._landmarks[stop.landmark].literals)

    def _next_visit(self) -> tuple[Stop, Visit]:
        """The best visit to the first stop that can be done now, since one stop may need another.
        If there is none, the first stop may yet become possible by waiting."""
        for index, stop in enumerate(self._left):
            visits = self._visits(index)
            for visit in visits:
                if self._run.can_do(self._way(visit)):
                    return stop, visit
            if visits and self._run.task.fixed:
                return stop, visits[0]
        raise _Stuck

    def _visits(self, index: int) -> list[Visit]:
        """Those that can be reached, by how soon they let the agent be where it must go next."""
        roads, depot = self._roads, self._roads.agent.depot
        onward = {x.place for stop in self._left[index + 1 :][:1] for x in stop.visits[self._agent]}
        if not onward and depot is not None:
            onward = {depot}
        here = roads.distances(self._place)

        def time(visit: Visit) -> float:
            before, after = self._ends(visit)
            rest = min((roads.distances(after).get(place, inf) for place in onward), default=0)
            return here[before] + roads.durations[visit.activity] + rest

        visits = self._left[index].visits[self._agent]
        # Of two equal ways, the one whose last move is longer has the fewer moves.
        visits = sorted(visits, key=lambda visit: -roads.durations[visit.activity])
        return sorted((visit for visit in visits if self._ends(visit)[0] in here), key=time)

    def _ends(self, visit: Visit) -> tuple[int, int]:
        return self._roads.agent.moves.get(visit.activity, (visit.place, visit.place))

    def _way(self, visit: Visit) -> list[Activity]:
        path = self._roads.path(self._place, self._ends(visit)[0])
        return self._activities([*path, visit.activity])

    def _activities(self, numbers: list[int]) -> list[Activity]:
        return [self._run.task.activities[number] for number in numbers]
