"""The ways in which the rest of a plan can begin."""

from collections.abc import Iterator
from typing import NamedTuple

from portfolio.trusted.bits import mask
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import EXCLUSIVE, READS
from portfolio.trusted.verify.zones.early_ends import EarlyEnds
from portfolio.trusted.verify.zones.order import (
    END,
    FIXED,
    START,
    Order,
    Ties,
    prior_literals,
)
from portfolio.trusted.verify.zones.semantics import Values, evaluate, happen, satisfied, ways_of


class Running(NamedTuple):
    end: int  # the number of that snap
    least: int  # its duration, as zones hold times
    most: int | None
    duration: "Number | None"  # for `?duration`


class State(NamedTuple):
    atoms: int
    values: Values
    running: tuple[Running, ...]
    fixed: int  # how many of those events have happened


class Step(NamedTuple):
    snap: int
    run: Running | None
    ways: dict[int, int]
    ties: Ties
    state: State  # after it


class Steps:
    def __init__(self, order: Order, read: set[int], unit: int) -> None:
        self._order, self._snaps, self._unit = order, order.snaps, unit
        self._unread = set(range(len(order.task.fluents))) - read
        self._fixed = len(order.task.fixed)
        self._early_ends = EarlyEnds(order)
        # If invariants are only literals, the rest of a happening can be listed before its starts,
        # and each of those after the starts that establish its prior literals.
        prior = prior_literals(order)
        self._filters = []
        for number in order.starts:
            true, false, *_ = self._snaps[number].event.condition
            if not order.guards:
                true, false = true | prior[number].true, false | prior[number].false
            self._filters.append((number, true | false, true))
        self._written = [
            mask(
                [variable for variable, way in ways_of(snap.event.outcomes).items() if way != READS]
            )
            for snap in self._snaps
        ]
        self._runs: dict[int, Running | None] = {}

    def initial(self) -> State:
        return State(self._order.task.init, self._masked(self._order.task.values), (), 0)

    def beginnings(self, state: State) -> list[list[Step]]:
        """Every happening from this state includes one of these sets of events, after which all
        invariants hold. Either one of its events is such a set. Or none is, and then any of them
        grows into one by taking in others that mend a broken invariant or end its action."""
        numbers = [number for number, read, true in self._filters if state.atoms & read == true]
        numbers += [run.end for run in state.running]
        numbers += [state.fixed] if state.fixed < self._fixed else []
        steps = [step for number in numbers if (step := self._step(number, state))]
        verdicts = [self._violated(step.state) for step in steps]
        stuck = [step for step, violated in zip(steps, verdicts) if violated]
        # An action that ends may start again in the same happening.
        spare = [[step.snap] for step in stuck]
        again = [step.snap for step in stuck if self._snaps[step.snap].kind == END]
        spare += [more for end in again for more in ([end - 1], [end, end - 1])]
        seen: set[frozenset[int]] = set()
        sets = {
            frozenset(step.snap for step in grown): grown
            for first in stuck
            for grown in self._grow([first], spare, seen)
        }
        alone = [[step] for step, violated in zip(steps, verdicts) if not violated]
        return alone + [sets[key] for key in sets if not any(other < key for other in sets)]

    def early_ends(self, state: State) -> Iterator[Step]:
        """Ends that can be listed next, whenever they happen."""
        due = [run.end for run in state.running] + [*range(state.fixed, self._fixed)]
        for run in state.running:
            step = self._step(run.end, state)
            if not step or self._violated(step.state):
                continue
            if self._early_ends.allows(run.end, step.ties, state.atoms, due):
                yield step
                yield from self.early_ends(step.state)
                return

    def _grow(
        self, steps: list[Step], spare: list[list[int]], seen: set[frozenset[int]]
    ) -> Iterator[list[Step]]:
        taken = frozenset(step.snap for step in steps)
        if taken in seen:
            return
        seen.add(taken)
        if not (run := self._violated(steps[-1].state)):
            yield steps
            return
        watched = mask(self._order.task.activities[self._snaps[run.end].owner].watched)
        for more in spare:
            if taken.isdisjoint(more) and (more == [run.end] or self._written[more[-1]] & watched):
                grown = list(steps)
                for number in more:
                    step = self._step(number, grown[-1].state)
                    if not step or any(_interfere(step, other) for other in grown):
                        break
                    grown.append(step)
                else:
                    yield from self._grow(grown, spare, seen)

    def _violated(self, state: State) -> Running | None:
        for run in state.running:
            values = *state.values, run.duration
            if not satisfied(self._snaps[run.end].invariant, state.atoms, values):
                return run
        return None

    def _step(self, number: int, state: State) -> Step | None:
        snap, run, running = self._snaps[number], None, state.running
        if snap.kind == START:
            run = self._run(number, state.values)
            if not run or any(other.end == run.end for other in running):
                return None
            running = tuple(sorted([*running, run]))
        elif snap.kind == END:
            (run,) = (other for other in running if other.end == number)
            running = tuple(other for other in running if other is not run)
        result = happen(snap.event, state.atoms, (*state.values, run.duration if run else None))
        if not result:
            return None
        fixed = state.fixed + (snap.kind == FIXED)
        after = State(result.atoms, self._masked(result.values), running, fixed)
        ties = self._order.ties(number, result.ways, state.atoms, result.atoms)
        return Step(number, run, result.ways, ties, after)

    def _run(self, start: int, values: Values) -> Running | None:
        activity = self._order.task.activities[self._snaps[start].owner]
        if start in self._runs and not activity.limits:
            return self._runs[start]
        lows, highs = [activity.shortest], [x for x in [activity.longest] if x is not None]
        for relation, term in activity.limits:
            limit = evaluate(term, values)
            if limit is None:
                return None
            lows += [limit] if relation in (">=", "=") else []
            highs += [limit] if relation in ("<=", "=") else []
        low, high = max(lows), min(highs, default=None)
        if high is not None and not 0 < high >= low:
            return None
        # Rounding outwards loses no plan. A duration of 0 is too short.
        least = max(2 * (low * self._unit // 1), 1)
        most = None if high is None else -2 * (-high * self._unit // 1)
        self._runs[start] = Running(
            start + 1, least, most, low if activity.reads_duration else None
        )
        return self._runs[start]

    def _masked(self, values: Values) -> Values:
        """Of a fluent that nothing reads, it only matters whether it has a value."""
        if not self._unread:
            return values
        return tuple(x and 0 if n in self._unread else x for n, x in enumerate(values))


def _interfere(one: Step, other: Step) -> bool:
    shared = one.ways.keys() & other.ways.keys()
    return any(one.ways[x] != other.ways[x] or one.ways[x] == EXCLUSIVE for x in shared)
