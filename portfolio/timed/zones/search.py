"""A* over situations with their zones. A state is dropped if another covers it."""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import NamedTuple

from portfolio.timed.states import holds
from portfolio.timed.zones.estimate import Estimator
from portfolio.timed.zones.moves import Group, Moves, Situation
from portfolio.timed.zones.ports import Ports
from portfolio.timed.zones.schedule import happenings_of
from portfolio.timed.zones.zone import ORIGIN, Frozen, Zone, advance, freeze, thaw, timing_of
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.timed_task import TimedTask

#: Among equally promising states, an unmet goal weighs as much as this many moves. Moves must
#: count too, or endless instant actions could keep the search from a plan.
GREED = 8


class Node(NamedTuple):
    situation: Situation
    zone: Frozen
    parent: "Node | None"
    move: int  # its place among the parent's
    depth: int


class Goal(NamedTuple):
    duration: Number
    happenings: list[list[Occurrence]]


class Search:
    """Raises `Finer` at any time if the unit does not do."""

    def __init__(self, ports: Ports, unit: int) -> None:
        self._ports, self._task, self.unit = ports, ports.task, unit
        self._moves = Moves(ports, unit)
        self._estimator = Estimator(ports, self._moves)
        self._fixed = [self._moves.bound(time) for time, _ in ports.task.fixed]
        self._known: dict[Situation, list[Node]] = {}
        self._open: list[tuple[int, int, int, bool, Node]] = []
        self._ceiling: Number | None = None  # as a bound
        self._floor = 0  # A new state's first estimate may be below it.
        self.states = self.bytes = 0
        self._add(Situation(self._task.init, self._task.values, (), 0), {ORIGIN: {ORIGIN: 0}})

    @property
    def bound(self) -> "Number | None":
        """No plan ends earlier, but for those given out or cut off. None if there is no other."""
        return ratio(max(self._floor, self._open[0][0]), 2 * self.unit) if self._open else None

    def cut_off(self, duration: Number) -> None:
        """Only shorter plans are wanted."""
        self._ceiling = -(-2 * duration * self.unit // 1)
        if self._open and self._open[0][0] >= self._ceiling:
            self._open.clear()

    def expand(self, count: int) -> Goal | None:
        """Up to so many states, or until one is a goal."""
        for _ in range(count):
            if not self._open or (self._ceiling is not None and self._open[0][0] >= self._ceiling):
                self._open.clear()
                break
            bound, rank, age, is_final, node = heappop(self._open)
            self._floor, zone = max(self._floor, bound), thaw(node.zone)
            if self._estimator.look(node.situation, zone) is None or self._is_overtaken(node):
                continue
            if (closer := 0 if is_final else self._estimator.look_closer(node.situation)) is None:
                continue
            if closer & -2 > bound:
                heappush(self._open, (closer & -2, rank, age, True, node))
                continue
            for place, move in enumerate(self._moves.of(node.situation)):
                if after := self._after(zone, move):
                    self._add(move[-1][-1].after, after, node, place)
            if _is_goal(self._task, node.situation):
                groups = list(self._path(node))[::-1]
                happenings = happenings_of(self._ports, groups, self._fixed, self.unit)
                return Goal(ratio(bound, 2 * self.unit), happenings)
        return None

    def _after(self, zone: Zone, move: list[Group]) -> Zone | None:
        for place, group in enumerate(move):
            timing = timing_of(group, self._ports.first_fixed, self._fixed)
            if not (after := advance(zone, timing, bool(self._fixed), is_early=place > 0)):
                return None
            zone = after
        return zone

    def _add(
        self, situation: Situation, zone: Zone, parent: Node | None = None, move: int = 0
    ) -> None:
        rivals = self._known.get(situation, [])
        if any(_plainly_covers(rival.zone, zone) for rival in rivals):
            return
        bound = self._estimator.look(situation, zone)
        if bound is None or (self._ceiling is not None and bound & -2 >= self._ceiling):
            return
        if any(self._estimator.covers(rival.zone) for rival in rivals):
            return
        frozen = freeze(self._estimator.trimmed(zone))
        if rivals:
            situation = rivals[0].situation
        else:
            self._known[situation] = rivals
            self.bytes += 400 + len(self._task.atoms) // 7 + 8 * len(situation.values)
            self.bytes += 200 * len(situation.running) + 200 * bool(situation.values)
        node = Node(situation, frozen, parent, move, parent.depth + 1 if parent else 0)
        rivals.append(node)
        self.states += 1
        self.bytes += 350 + sum([200 + 56 * len(keys) for _, keys, _ in frozen])
        true, false = self._task.goal[:2]
        unmet = (true & ~situation.atoms | false & situation.atoms).bit_count()
        heappush(self._open, (bound & -2, GREED * unmet + node.depth, -self.states, False, node))

    def _is_overtaken(self, node: Node) -> bool:
        """Whether a later state covers it. It must be the one last looked at."""
        rivals = self._known[node.situation]
        place = next(place for place, rival in enumerate(rivals) if rival is node)
        if not any(self._estimator.covers(rival.zone) for rival in rivals[place + 1 :]):
            return False
        del rivals[place]
        return True

    def _path(self, node: Node) -> Iterator[Group]:
        while node.parent:
            yield from reversed(list(self._moves.of(node.parent.situation))[node.move])
            node = node.parent


def _is_goal(task: TimedTask, situation: Situation) -> bool:
    atoms, values, running, done = situation
    return not running and done == len(task.fixed) and holds(task.goal, atoms, values)


def _plainly_covers(frozen: Frozen, zone: Zone) -> bool:
    """Enough for another order of the same events, and it needs no estimate."""
    for point, keys, bounds in frozen:
        column = zone[point]
        for key, bound in zip(keys, bounds):
            if key not in column or column[key] < bound:
                return False
    return True
