"""Put the events of each tick in an order in which they can really happen."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.timed.states import Values, apply, holds, limits
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import EXCLUSIVE, Event, TimedTask

_EFFORT = 2000  # states, for one group of events


class Timed(NamedTuple):
    """An event of the formula's model."""

    tick: int
    place: int  # of an activity, or for a fixed event ~ its place
    ends: bool = False
    duration: "Number | None" = None  # with a start: what the ticks make it


class Stuck(Exception):
    """These events have no order, at least after those before them."""

    def __init__(self, events: Sequence[Timed]) -> None:
        self.events = events


class _State(NamedTuple):
    atoms: int
    values: Values
    running: tuple[tuple[int, "Number | None"], ...]  # places, with durations
    fixed: int  # how many have happened
    uses: frozenset[tuple[int, int]]  # by the happening, while an invariant keeps it open


Happenings = list[list[Timed]]


def order(task: TimedTask, ticks: Sequence[tuple[Sequence[Timed], int, int]]) -> Happenings:
    """`ticks` has the events of each, and the atoms that should be true and false after it."""
    state = _State(task.init, task.values, (), 0, frozenset())
    happenings: Happenings = []
    for events, true, false in ticks:
        for group, variables in _groups(task, events):
            for after, more in _Search(task).orders(state, group):
                if not (true & ~after.atoms | false & after.atoms) & variables:
                    state = after
                    happenings += more
                    break
            else:
                raise Stuck(_with_numeric_past(task, group, variables, happenings))
    return happenings


def is_plan(task: TimedTask, happenings: Happenings) -> bool:
    state = _State(task.init, task.values, (), 0, frozenset())
    search = _Search(task)
    done = sum(timed.place < 0 for happening in happenings for timed in happening)
    rest = [[Timed(0, ~place)] for place in range(done, len(task.fixed))]
    for happening in happenings + rest:
        for timed in happening:
            if not (step := search.step(state, timed)):
                return False
            state = step[0]
        if state.uses:
            return False
    return not state.running and holds(task.goal, state.atoms, state.values)


def trimmed(task: TimedTask, happenings: Happenings) -> Happenings:
    """Without the actions that the plan can do without. A solver puts in any that do no harm."""
    for first in [x for happening in happenings for x in happening if not x.ends and x.place >= 0]:
        if any(first in happening for happening in happenings):
            shorter = _without(task, happenings, first)
            happenings = shorter if is_plan(task, shorter) else happenings
    return happenings


def _without(task: TimedTask, happenings: Happenings, first: Timed) -> Happenings:
    """Less one action, and the later ones that then cannot start or whose invariants fail."""
    state, search = _State(task.init, task.values, (), 0, frozenset()), _Search(task)
    kept: Happenings = []
    for happening in happenings:
        after, events = state, []
        for timed in happening:
            if timed != first and (step := search.step(after, timed)):
                after = step[0]
                events.append(timed)
        if events and not after.uses:
            state = after
            kept.append(events)
    return kept


def _event(task: TimedTask, timed: Timed) -> Event:
    if timed.place < 0:
        return task.fixed[~timed.place][1]
    activity = task.activities[timed.place]
    return activity.end if timed.ends and activity.end else activity.start


def _variables(task: TimedTask, timed: Timed) -> int:
    """With one more for its activity, or for all fixed events."""
    event = _event(task, timed)
    found = 1 << len(task.atoms) + len(task.fluents) + max(0, timed.place + 1)
    for outcome in (event.always, *event.sometimes):
        for variable, _ in outcome.uses:
            found |= 1 << variable
    for variable in task.activities[timed.place].watched if timed.place >= 0 else ():
        found |= 1 << variable
    return found


def _groups(task: TimedTask, events: Sequence[Timed]) -> list[tuple[list[Timed], int]]:
    """Events that have nothing to do with those of other groups, and their variables."""
    groups: list[tuple[list[Timed], int]] = []
    for timed in events:
        joined, variables = [timed], _variables(task, timed)
        for group in [group for group in groups if group[1] & variables]:
            groups.remove(group)
            joined, variables = group[0] + joined, variables | group[1]
        groups.append((joined, variables))
    atoms = (1 << len(task.atoms) + len(task.fluents)) - 1
    return [(sorted(group, key=_preference), variables & atoms) for group, variables in groups]


def _preference(timed: Timed) -> tuple[bool, bool, int]:
    return not timed.ends, timed.place >= 0, abs(timed.place)


def _with_numeric_past(
    task: TimedTask, group: list[Timed], variables: int, past: Happenings
) -> list[Timed]:
    fluents = variables >> len(task.atoms) & (1 << len(task.fluents)) - 1
    earlier = [timed for happening in past for timed in happening]
    return group + [x for x in earlier if _variables(task, x) >> len(task.atoms) & fluents]


class _Search:
    def __init__(self, task: TimedTask) -> None:
        self._task = task
        self._seen: set[tuple[_State, int]] = set()

    def orders(self, state: _State, events: list[Timed]) -> Iterator[tuple[_State, Happenings]]:
        stack: list[tuple[_State, int, tuple[tuple[Timed, bool], ...]]] = [(state, 0, ())]
        while stack and len(self._seen) < _EFFORT:
            state, done, path = stack.pop()
            if len(path) == len(events):
                if not state.uses:
                    yield state, _happenings(path)
                continue
            following = []
            for number, timed in enumerate(events):
                if not done >> number & 1 and (step := self.step(state, timed)):
                    key = step[0], done | 1 << number
                    if key not in self._seen:
                        self._seen.add(key)
                        following.append((*key, (*path, (step[1], bool(state.uses)))))
            following.sort(key=lambda item: bool(item[0].uses))
            stack += reversed(following)

    def step(self, state: _State, timed: Timed) -> tuple[_State, Timed] | None:
        task, running = self._task, dict(state.running)
        duration = None
        if timed.place < 0:
            if ~timed.place != state.fixed:
                return None
        elif timed.ends != (timed.place in running):
            return None
        elif timed.ends:
            duration = running.pop(timed.place)
        elif (activity := task.activities[timed.place]).end:
            if not (allowed := limits(activity, state.values)):
                return None
            if activity.reads_duration:
                duration = max(allowed[0], timed.duration or 0)
                duration = duration if allowed[1] is None else min(duration, allowed[1])
                if not duration:
                    return None
            running[timed.place] = duration
        after = apply(_event(task, timed), state.atoms, state.values, duration)
        if after is None:
            return None
        ways = dict(state.uses)
        if any(x in ways and (ways[x] != way or way == EXCLUSIVE) for x, way in after.uses):
            return None
        closed = all(
            holds(task.activities[place].invariant, after.atoms, after.values, length)
            for place, length in running.items()
        )
        uses = frozenset(() if closed else (*state.uses, *after.uses, (-1, 0)))
        fixed = state.fixed + (timed.place < 0)
        state = _State(after.atoms, after.values, tuple(sorted(running.items())), fixed, uses)
        return state, timed._replace(duration=None if timed.ends else duration)


def _happenings(path: Sequence[tuple[Timed, bool]]) -> Happenings:
    happenings: Happenings = []
    for timed, joins in path:
        if joins:
            happenings[-1].append(timed)
        else:
            happenings.append([timed])
    return happenings
