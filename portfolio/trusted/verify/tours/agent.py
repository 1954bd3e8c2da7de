"""An agent: a set of atoms, its *places*, along which one token travels.

A *move* is an activity that may make a place true. It needs one place, its source, and leaves only
one, its target. The agent's *position* is the target of the last move that has ended, or the place
that is true at first. The tests here establish, for every plan:

- no two moves overlap, not even copies of one, and each starts from the position;
- while no move runs, no place but the position is true.

They do so in one of two ways. An agent *vanishes* if each move takes its source at its start, and
gives its target only at its end. Two events that take one atom interfere, so the true places and
the running moves never number more than one together. Otherwise, each move must hold the lock.

A *lock* is a literal. An activity *holds* it if its start needs and falsifies it, and only the ends
of such activities may make it true. So no two holders overlap, and it is false while one runs.
"""

from fractions import Fraction
from heapq import heapify, heappop, heappush
from math import inf, lcm
from typing import NamedTuple

from portfolio.trusted.bits import lowest, mask
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.timed_task import Activity, Condition, Event, TimedTask


class Visit(NamedTuple):
    """Whenever the activity occurs, the agent's position is `place` at some moment of its run."""

    place: int
    #: The position is `place` throughout. If not, the moment is its start, unless it `arrives`.
    stays: bool = False
    arrives: bool = False


class Agent:
    def __init__(self, task: TimedTask, places: list[int], lock: int | None) -> None:
        self._task, self._places, self._lock = task, mask(places), lock
        is_one = (task.init & self._places).bit_count() == 1
        require(is_one, "an agent is not at just one place at first")
        for _, event in task.fixed:
            require(not event.may_add & self._places, "a timed literal may move an agent")
            require(not self._unlocks(event), "a timed literal may open a lock")
        self.start = lowest(task.init & self._places)
        wanted = task.goal.true & self._places
        self.depot = lowest(wanted) if wanted else None
        #: The source and the target of each move, by its number in the task.
        self.moves: dict[int, tuple[int, int]] = {}
        self._vanishes = True
        for number, activity in enumerate(task.activities):
            self._check_lock(activity)
            self._note_move(number, activity)
        moves = [task.activities[number] for number in self.moves]
        is_serial = self._vanishes or all(map(self.is_locked_by, moves))
        require(is_serial, "two moves of an agent may overlap")
        self._lock_stops_moves = all(
            self._needs_lock(move.start.condition) or self._needs_lock(move.invariant)
            for move in moves
        )
        #: Lengths are whole numbers of parts, of which so many make a unit of time.
        self.parts = lcm(*(move.shortest.denominator for move in moves))
        self._roads: dict[int, list[tuple[int, int]]] = {}
        for (source, target), move in zip(self.moves.values(), moves):
            self._roads.setdefault(source, []).append((target, int(move.shortest * self.parts)))

    def _note_move(self, number: int, activity: Activity) -> None:
        start, end, invariant = activity.start, activity.end, activity.invariant.true
        early = start.may_add & ~start.condition.true & self._places
        late = end.may_add & ~end.condition.true & ~invariant & self._places if end else 0
        targets = early | late
        if not targets:
            return
        require(targets.bit_count() == 1, f"{activity.name} may put an agent at two places")
        taken = start.condition.true & start.must_delete & self._places
        if taken and not (end and early):
            sources = taken
        else:
            self._vanishes = False
            left = start.must_delete | (end.must_delete if end else 0) | targets
            sources = (start.condition.true | invariant & ~targets) & left & self._places
        require(bool(sources), f"{activity.name} may put an agent at a place without leaving one")
        self.moves[number] = lowest(sources), lowest(targets)

    def _check_lock(self, activity: Activity) -> None:
        fault = f"{activity.name} may open a lock that it does not hold"
        require(not self._unlocks(activity.start), fault)
        if activity.end and self._unlocks(activity.end):
            require(self.is_locked_by(activity), fault)

    def _needs_lock(self, condition: Condition) -> bool:
        return self._has_lock(condition.true, condition.false)

    def _unlocks(self, event: Event) -> bool:
        may_give = self._has_lock(event.may_add, event.may_delete)
        return may_give and not self._needs_lock(event.condition)

    def _has_lock(self, true: int, false: int) -> bool:
        if self._lock is None:
            return False
        return bool((true >> self._lock if self._lock >= 0 else false >> ~self._lock) & 1)

    def is_locked_by(self, activity: Activity) -> bool:
        start = activity.start
        takes = self._has_lock(start.must_delete, start.always.add)
        return bool(activity.end) and takes and self._needs_lock(start.condition)

    def visit(self, number: int, among: int) -> Visit | None:
        """How the activity ties the agent to one of these places, if it does."""
        activity, among = self._task.activities[number], among & self._places
        if number in self.moves:
            source, target = self.moves[number]
            if among >> target & 1:
                return Visit(target, stays=source == target, arrives=source != target)
            return Visit(source) if among >> source & 1 else None
        # A true place is the position only while no move runs.
        throughout, at_start = activity.invariant.true, activity.start.condition.true
        holds_lock = self.is_locked_by(activity)
        if activity.end and throughout & among and (self._vanishes or holds_lock):
            return Visit(lowest(throughout & among), stays=True)
        if at_start & among and (self._vanishes or self._needs_lock(activity.start.condition)):
            return Visit(lowest(at_start & among), stays=holds_lock and self._lock_stops_moves)
        return None

    def distances(self, sources: set[int]) -> dict[int, Fraction]:
        """The least time of travel from any of the sources to each place that can be reached, by
        Dijkstra's algorithm."""
        found = dict.fromkeys(sources, 0)
        queue = [(0, place) for place in sources]
        heapify(queue)
        while queue:
            time, place = heappop(queue)
            if time == found[place]:
                for target, length in self._roads.get(place, ()):
                    if time + length < found.get(target, inf):
                        found[target] = time + length
                        heappush(queue, (time + length, target))
        return {place: Fraction(time, self.parts) for place, time in found.items()}
