"""Replaying happenings in their order, without times, by the rule in trusted/timed_task.py."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.decimals import decimal, is_decimal
from portfolio.trusted.plans.reasons import show
from portfolio.trusted.plans.timed_actions import (
    Action,
    Fact,
    Failure,
    Invariant,
    Snap,
    Variable,
)
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.plans.timed_world import World
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import REMEMBERED, Atom, Model
from portfolio.trusted.timed_task import EXCLUSIVE

#: A duration that no decimal can state is printed to within ε divided by this.
FINENESS = 1000


class Run:
    """One execution of a durative action."""

    def __init__(
        self, action: Action, shortest: Number, longest: "Number | None", duration: "Number | None"
    ) -> None:
        self.action = action.name
        self.invariant: Invariant = action.invariant
        self.shortest, self.longest = shortest, longest  # what any other schedule may give it
        self.duration = duration  # the value of `?duration`
        self.remembered: list[Atom] = []  # from its start, for its end


class Fired(NamedTuple):
    """An event, with what it did."""

    action: str  # "" for a fixed event
    ends: bool
    run: Run | None
    time: "Number | None"  # of a fixed event
    uses: dict[Variable, int]
    makes: list[Fact]  # what its effects leave true or false
    turns: list[Fact]  # those of them that did not hold until then
    changes: list[Variable]  # all that it writes

    @property
    def label(self) -> str:
        return _label(self.action, self.ends, self.run is not None, self.time)


class Replay:
    """Raises `InvalidPlan` unless the happenings, and then the fixed events left, reach the goal.

    A duration that is off by less than `tolerance` counts as the nearest that is allowed. Messages
    give the happenings' `times`, if there are any. Without `finish`, it stops after the happenings.
    """

    def __init__(
        self,
        model: Model,
        happenings: Sequence[Sequence[Occurrence]],
        tolerance: Number,
        times: Sequence[Number] = (),
        finish: bool = True,
    ) -> None:
        self.world = World(model)
        self.happenings: list[list[Fired]] = []
        self._tolerance, self._times = tolerance, times
        self._rounding = ratio(tolerance, FINENESS)
        self._fixed = list(reversed(self.world.catalogue.fixed))
        self.running: dict[tuple[str, int], Run] = {}  # by action and copy
        self._watchers: dict[Variable, dict[Run, None]] = defaultdict(dict)
        for happening in happenings:
            self._happen(happening)
        if finish:
            self._finish()

    def _finish(self) -> None:
        for name, _ in self.running:
            raise InvalidPlan(f"{name} never ends", action=name)
        while self._fixed:
            self._happen([Occurrence("")])
        try:
            self.world.require(self.world.catalogue.goal, None)
        except Failure as failure:
            message = f"the goal is not reached: it {failure.cause}"
            raise InvalidPlan(message, atom=failure.atom) from None

    def _happen(self, happening: Sequence[Occurrence]) -> None:
        # Ends go first, as an action may start again in the happening that ends it.
        ending = {i: self._ending(event) for i, event in enumerate(happening) if event.ends}
        fired, effects = [], []
        for i, occurrence in enumerate(happening):
            name, run, time = occurrence.action, ending.get(i), None
            try:
                snap, run, time = self._snap(occurrence, run)
                if run:
                    effect = self.world.fire(snap, run.duration, run.remembered)
                    run.remembered = effect.remembers
                else:
                    effect = self.world.fire(snap, None)
            except Failure as failure:
                label = _label(name, occurrence.ends, run is not None, time)
                raise self._invalid(f"{label} {failure.cause}", name, failure.atom) from None
            effects.append(effect)
            uses = {x: way for x, way in effect.uses.items() if not x[1][0].endswith(REMEMBERED)}
            fired.append(
                Fired(name, occurrence.ends, run, time, uses, effect.makes, [], effect.changes)
            )
        if len(fired) > 1:
            self._check_interference(fired)
        for event, effect in sorted(zip(fired, effects), key=lambda pair: not pair[0].ends):
            event.turns.extend(self.world.apply(effect))
        self._check_invariants(fired)
        self.happenings.append(fired)

    def _ending(self, end: Occurrence) -> Run:
        name = end.action
        if (name, end.copy) not in self.running:
            raise self._invalid(f"{name} ends, but is not running", name)
        run = self.running.pop((name, end.copy))
        for variable in run.invariant.variables:
            del self._watchers[variable][run]
        return run

    def _snap(
        self, occurrence: Occurrence, ending: Run | None
    ) -> tuple[Snap, Run | None, "Number | None"]:
        if not occurrence.action:
            if not self._fixed:
                raise self._invalid("the problem has no further timed literal", None)
            time, snap = self._fixed.pop()
            return snap, None, time
        action = self.world.catalogue.named(occurrence.action)
        if action.instant and not ending and self.world.lasts_zero(action):
            if occurrence.duration:
                raise Failure(f"lasts {decimal(occurrence.duration)}, but must last 0")
            action = action.instant
        if action.halves:
            ones, others = (self.world.fire(half, None).uses for half in action.halves)
            if any(
                way != others.get(x, way) or way == others.get(x) == EXCLUSIVE
                for x, way in ones.items()
            ):
                raise Failure("lasts 0, so its start and its end coincide, but they interfere")
        if action.end is None:
            return action.start, None, None
        if ending:
            return action.end, ending, None
        key = action.name, occurrence.copy
        if key in self.running:
            raise Failure("has the number of a copy that is still running")
        run = self.running[key] = self._run(action, occurrence.duration)
        for variable in run.invariant.variables:
            self._watchers[variable][run] = None
        return action.start, run, None

    def _run(self, action: Action, stated: "Number | None") -> Run:
        shortest, longest = self.world.limits(action)
        if stated is not None:
            duration = self._allowed(stated, shortest, longest)
        elif shortest == longest:
            duration = shortest
        elif action.reads_duration:
            raise Failure("reads its duration, but none is chosen")
        else:
            return Run(action, shortest, longest, None)
        if action.reads_duration:
            shortest = longest = duration
        return Run(action, shortest, longest, duration)

    def _allowed(self, stated: Number, shortest: Number, longest: "Number | None") -> Number:
        """The duration that the stated one stands for."""
        if stated <= 0:
            raise Failure("must last longer than 0")
        nearest = max(shortest, stated if longest is None else min(stated, longest))
        if nearest != stated and not _within(nearest, stated, self._tolerance):
            bound = "" if shortest == longest else "at least " if nearest > stated else "at most "
            raise Failure(f"lasts {decimal(stated)}, but must last {bound}{decimal(nearest)}")
        for limit in shortest, longest:
            if limit and not is_decimal(limit) and _within(limit, nearest, self._rounding):
                return limit
        return nearest

    def _check_interference(self, fired: list[Fired]) -> None:
        users: dict[Variable, Fired] = {}
        if sum(not event.action for event in fired) > 1:
            raise self._invalid("timed literals of different times cannot happen together", None)
        for event in fired:
            for variable, way in event.uses.items():
                other = users.setdefault(variable, event)
                if other is not event and (way == EXCLUSIVE or way != other.uses[variable]):
                    cause = f"{event.label} and {other.label} interfere on {show(variable[1])}"
                    if event.label == other.label and not event.run:
                        cause = f"{event.label} appears twice"
                    raise self._invalid(cause, event.action or other.action, show(variable[1]))

    def _check_invariants(self, fired: list[Fired]) -> None:
        due = {event.run: None for event in fired if event.run and not event.ends}
        for event in fired:
            for variable in event.changes:
                due.update(self._watchers.get(variable, {}))
        for run in due:
            try:
                self.world.require(run.invariant.need, run.duration)
            except Failure as failure:
                cause = f"while it runs, {run.action} {failure.cause}"
                raise self._invalid(cause, run.action, failure.atom) from None

    def _invalid(self, cause: str, action: str | None, atom: str | None = None) -> InvalidPlan:
        number = len(self.happenings)
        place = f"time {decimal(self._times[number])}" if self._times else f"happening {number + 1}"
        return InvalidPlan(f"{place}: {cause}", None, action or None, atom)


def _within(one: Number, other: Number, distance: Number) -> bool:
    return -distance < one - other < distance


def _label(action: str, ends: bool, durative: bool, time: "Number | None") -> str:
    if time is not None:
        return f"the timed literals at {decimal(time)}"
    return f"the {'end' if ends else 'start'} of {action}" if durative else action
