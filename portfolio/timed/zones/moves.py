"""What can happen next, leaving time aside."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.timed.states import Values, apply, holds, limits
from portfolio.timed.zones.durations import Durations
from portfolio.timed.zones.early_ends import EarlyEnds, settled_literals
from portfolio.timed.zones.ports import Ports, Uses, Wiring, is_plain
from portfolio.trusted.bits import mask, members
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import EXCLUSIVE


class Run(NamedTuple):
    """An activity that has started. Its limits are bounds as a zone holds them."""

    activity: int
    shortest: int
    longest: int | None
    duration: "Number | None"  # if it reads it


class Situation(NamedTuple):
    atoms: int
    values: Values
    running: tuple[Run, ...]  # sorted
    done: int  # how many fixed events


class Part(NamedTuple):
    """An event as it happens."""

    number: int
    run: Run | None  # that it starts or ends
    uses: Uses
    wiring: Wiring
    after: Situation


Group = tuple[Part, ...]  # simultaneous events


class Finer(Exception):
    """The unit is too coarse for a duration, by the factor that is the argument."""


class Moves:
    def __init__(self, ports: Ports, unit: int) -> None:
        self._ports, self._task = ports, ports.task
        self._unit, self._durations = unit, Durations(ports.task)
        activities = self._task.activities
        settled = settled_literals(self._task)
        self._early_ends = EarlyEnds(ports, settled)
        # With only plain invariants, a happening's starts can come after its other events.
        starts_last = all(map(is_plain, activities))
        self._starts: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for number, activity in enumerate(activities):
            true, false = activity.start.condition[:2]
            if starts_last:
                true, false = true | settled[number].true, false | settled[number].false
            atom = min(members(true), key=self._popularity, default=-1)
            self._starts[atom].append((2 * number, true, false))
        self._triggers = mask([atom for atom in self._starts if atom >= 0])
        self._steady: dict[int, list[Run]] = {}  # the runs that do not depend on the state
        self._watched = [mask(activity.watched) for activity in activities]

    def bound(self, time: Number) -> int:
        scaled = time * self._unit
        if scaled.denominator != 1:
            raise Finer(scaled.denominator)
        return 2 * scaled.numerator

    def of(self, situation: Situation) -> Iterator[list[Group]]:
        """Each move is a group, and then the ends that need not wait for anything."""
        for group in self._groups(situation):
            move = [group]
            while end := self._early_end(move[-1][-1].after):
                move.append((end,))
            yield move

    def _popularity(self, atom: int) -> tuple[int, int]:
        return self._task.init >> atom & 1, len(self._starts.get(atom, ()))

    def _groups(self, situation: Situation) -> list[Group]:
        """Sets of events after which all invariants hold. Every happening includes one of them:
        an event that can happen alone, or else one with those that mend what it breaks."""
        atoms, _, running, done = situation
        ends = [2 * run.activity + 1 for run in running]
        numbers = [
            number
            for atom in (-1, *members(atoms & self._triggers))
            for number, true, false in self._starts[atom]
            if atoms & true == true and not atoms & false and number + 1 not in ends
        ]
        if done < len(self._task.fixed):
            numbers.append(self._ports.first_fixed + done)
        groups: list[Group] = []
        blocked = []
        for number in ends + numbers:
            for part in self._parts(number, situation):
                if self._broken(part.after) is None:
                    groups.append((part,))
                else:
                    blocked.append(part)
        helpers = list(dict.fromkeys(part.number for part in blocked))
        helpers += [number - 1 for number in helpers if number in ends]
        found: dict[frozenset[tuple[int, Run | None]], Group] = {}
        for part in blocked if len(helpers) > 1 else ():
            self._mend((part,), helpers, found, set())
        least = [group for key, group in found.items() if not any(x < key for x in found)]
        return groups + least

    def _mend(
        self,
        group: Group,
        helpers: list[int],
        found: dict[frozenset[tuple[int, Run | None]], Group],
        tried: set[frozenset[tuple[int, Run | None]]],
    ) -> None:
        key = frozenset(part[:2] for part in group)
        if key in tried:
            return
        tried.add(key)
        after = group[-1].after
        if (broken := self._broken(after)) is None:
            found[key] = group
            return
        taken = [part.number for part in group]
        for number in helpers:
            helps = number == 2 * broken + 1 or self._ports.writes[number] & self._watched[broken]
            if not helps or number in taken:
                continue
            restarts = any(2 * run.activity == number for run in after.running)
            for base in self._joined(group, number + 1) if restarts else [group]:
                for larger in self._joined(base, number):
                    self._mend(larger, helpers, found, tried)

    def _joined(self, group: Group, number: int) -> Iterator[Group]:
        for part in self._parts(number, group[-1].after):
            ways = dict(part.uses)
            uses = (use for other in group for use in other.uses if use[0] in ways)
            if all(ways[variable] == way != EXCLUSIVE for variable, way in uses):
                yield (*group, part)

    def _broken(self, situation: Situation) -> int | None:
        atoms, values, running, _ = situation
        for run in running:
            if not holds(
                self._task.activities[run.activity].invariant, atoms, values, run.duration
            ):
                return run.activity
        return None

    def _early_end(self, situation: Situation) -> Part | None:
        for run in situation.running:
            for part in self._parts(2 * run.activity + 1, situation):
                running = [other.activity for other in situation.running]
                place = situation.atoms, running, situation.done
                if self._broken(part.after) is None and self._early_ends.is_free(
                    run.activity, part.wiring, *place
                ):
                    return part
        return None

    def _parts(self, number: int, situation: Situation) -> list[Part]:
        atoms, values, running, done = situation
        runs: Sequence[Run | None]
        if number >= self._ports.first_fixed:
            runs, done = [None], done + 1
        elif number % 2:
            runs = [run for run in running if run.activity == number // 2]
            running = tuple([run for run in running if run.activity != number // 2])
        else:
            runs = self._runs(number // 2, situation)
        parts = []
        for run in runs:
            if applied := apply(self._ports.events[number], atoms, values, run and run.duration):
                now = tuple(sorted((*running, run))) if run and number % 2 == 0 else running
                wiring = self._ports.wiring(number, applied.uses, atoms, applied.atoms)
                after = Situation(applied.atoms, applied.values, now, done)
                parts.append(Part(number, run, applied.uses, wiring, after))
        return parts

    def _runs(self, number: int, situation: Situation) -> Sequence[Run | None]:
        activity = self._task.activities[number]
        if not activity.end:
            return [None]
        if activity.limits or activity.reads_duration:
            return self._measured(number, situation.values)
        if number not in self._steady:
            self._steady[number] = self._measured(number, situation.values)
        return self._steady[number]

    def _measured(self, number: int, values: Values) -> list[Run]:
        activity = self._task.activities[number]
        if not (found := limits(activity, values)):
            return []
        if activity.reads_duration:
            chosen = self._durations.between(activity, values, *found)
            return [Run(number, self.bound(x), self.bound(x), x) for x in chosen]
        shortest, longest = found
        most = None if longest is None else self.bound(longest)
        return [Run(number, self.bound(shortest) or 1, most, None)]
