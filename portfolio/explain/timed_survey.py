"""What the relaxed bound and the job's plan tell about the goal conditions of a timed task."""

from collections import deque
from collections.abc import Collection, Sequence
from itertools import pairwise

from portfolio.explain.conditions import text
from portfolio.explain.events import GoalSet, Survey
from portfolio.explain.timed_goals import TimedGoals
from portfolio.timed.arrange import arrange
from portfolio.timed.earliest import earliest
from portfolio.timed.grid.ordering import Timed, trimmed
from portfolio.trusted.bits import members
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.network import ORIGIN, earliest_in_the_limit
from portfolio.trusted.plans.reasons import show
from portfolio.trusted.plans.timed_actions import Failure, catalogue_of
from portfolio.trusted.plans.timed_order import Order
from portfolio.trusted.plans.timed_plan import Occurrence, TimedPlan
from portfolio.trusted.plans.timed_replay import Fired, Replay, Run
from portfolio.trusted.plans.timed_validator import happenings_of
from portfolio.trusted.plans.timed_world import World
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import ALWAYS
from portfolio.trusted.timed_task import NEVER


class Trace(Replay):
    """Replays a plan for any of the conditions, and notes which hold as it goes."""

    def __init__(self, goals: TimedGoals, plan: TimedPlan, epsilon: Number) -> None:
        model = goals.marked._replace(goal=ALWAYS)
        self.markers = [catalogue_of(model).named(name).start for name in goals.names]
        #: The conditions that hold at first, and after each happening.
        self.holding = [self._holding(World(model))]
        super().__init__(model, list(happenings_of(model, plan.entries).values()), epsilon)

    def _happen(self, happening: Sequence[Occurrence]) -> None:
        super()._happen(happening)
        self.holding.append(self._holding(self.world))

    def _holding(self, world: World) -> GoalSet:
        found = []
        for number, marker in enumerate(self.markers):
            try:
                world.require(marker.need, None)
            except Failure:
                continue
            found.append(number)
        return frozenset(found)

    def achievers(self) -> dict[int, int]:
        """By condition, the last event that makes it true, counted through all happenings."""
        found, first = {}, 0
        for happening, (before, after) in zip(self.happenings, pairwise(self.holding)):
            for number in after - before:
                reads = set(self.markers[number].reads)
                writers = (n for n, x in enumerate(happening) if not reads.isdisjoint(x.changes))
                found[number] = first + next(writers)
            first += len(happening)
        return found


def shortened(goals: TimedGoals, plan: TimedPlan, chosen: GoalSet, epsilon: Number) -> TimedPlan:
    """The part of a plan that `chosen` needs, with each event as early as it can then be."""
    model, task = goals.only(chosen)
    # An action whose computed duration may be 0 has an instant activity too.
    places = {(x.name, bool(x.end)): place for place, x in enumerate(task.activities)}
    happenings = []
    for number, (time, happening) in enumerate(happenings_of(model, plan.entries).items()):
        fixed = [Timed(number, ~place) for place, (at, _) in enumerate(task.fixed) if at == time]
        planned = [
            Timed(number, places[x.action, x.ends or bool(x.duration)], x.ends, x.duration)
            for x in sorted(happening, key=lambda event: not event.ends)
            if x.action
        ]
        happenings.append(fixed + planned)
    names = dict(enumerate(activity.name for activity in task.activities))
    kept = [
        [Occurrence(names.get(x.place, ""), x.ends, x.duration) for x in happening]
        for happening in trimmed(task, happenings)
    ]
    try:
        return arrange(model, kept, epsilon)
    except InvalidPlan:  # Trimming knows nothing of times.
        return plan


def timed_survey(worker: int, goals: TimedGoals, plan: TimedPlan | None, epsilon: Number) -> Survey:
    """All the conditions together must be out of reach, or need as long as `plan` takes."""
    texts = tuple(text(condition, goals.model) for condition in goals.conditions)
    numbers = range(len(texts))
    times = earliest(goals.task).times
    soonest = [[times[atom] for atom in members(own.true)] for own in goals.ground]
    never = [n for n in numbers if goals.ground[n] == NEVER or None in soonest[n]]
    order = sorted(numbers, key=lambda n: -max(filter(None, soonest[n]), default=0))
    # Without any action, a plan lasts 0.
    reached = Trace(goals, TimedPlan((), 0, None), epsilon).holding[-1]
    found = Survey(worker, texts, tuple(order), frozenset(never[:1] or numbers), (reached,))
    if plan is None:
        return found
    trace = Trace(goals, plan, epsilon)
    network, achievers = Order(trace.happenings), trace.achievers()
    places = _places(network.events)
    order.sort(key=lambda number: -achievers.get(number, -1))
    taken: list[list[str]] = [[] for _ in plan.entries]
    for event, place in places.items():
        taken[place] += [show(atom) for atom, value in network.events[event].makes if not value]
    path = [places[x] for x in _critical_events(network, set(achievers.values())) if x in places]
    return found._replace(
        hardest_first=tuple(order),
        achievers={number: places[event] for number, event in achievers.items() if event in places},
        taken=tuple(map(tuple, taken)),
        critical_path=tuple(dict.fromkeys(path)),
    )


def _places(events: Sequence[Fired]) -> dict[int, int]:
    """For each event of an action, the action's place among the entries, which go by starts."""
    starts = [n for n, event in enumerate(events) if event.action and not event.ends]
    places = {event: place for place, event in enumerate(starts)}
    runs: dict[Run | None, int] = {events[event].run: place for event, place in places.items()}
    return places | {n: runs[event.run] for n, event in enumerate(events) if event.ends}


def _critical_events(network: Order, preferred: Collection[int]) -> list[int]:
    """The critical path method: a chain of constraints without slack, from time 0 to an action's
    event that comes last. Of several such events, it takes one of `preferred`."""
    times = earliest_in_the_limit(network.count, network.edges)
    events = {point: number for number, point in enumerate(network.points)}
    planned = [point for point, number in events.items() if network.events[number].action]
    if not planned:
        return []
    last = max(planned, key=lambda x: (times[x][0], events[x] in preferred, times[x][1]))
    tight: list[list[int]] = [[] for _ in times]
    for earlier, later, gap, strict in network.edges:
        time, separations = times[earlier]
        if (time + gap, separations + strict) == times[later]:
            tight[later].append(earlier)
    following: dict[int, int | None] = {last: None}
    queue = deque([last])
    while times[queue[0]] != times[ORIGIN]:
        later = queue.popleft()
        for earlier in tight[later]:
            if earlier not in following:
                following[earlier] = later
                queue.append(earlier)
    path = [queue[0]]
    while (point := following[path[-1]]) is not None:
        path.append(point)
    return [events[point] for point in path if point in events]
