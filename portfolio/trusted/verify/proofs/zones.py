"""No timed plan ends before the bound, since a search over zones finds none.

The check is a *replay*. The proof holds no states: checking a list of them would mean listing all
their successors, which is the search itself. docs/internals/zones.md has the argument.

In short, a state *covers* the rest of a plan if that can go on from it and its times satisfy the
zone. Whatever a stored state covers, one event fewer is covered by another, so a plan that ends
before the bound leads to a stored goal.
"""

from fractions import Fraction
from heapq import heappop, heappush
from math import inf, lcm

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import count, hexadecimal
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.deadline import NO_DEADLINE, deadline_of
from portfolio.trusted.verify.overlap import Overlap
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.zones.earliest import INFINITE, Earliest, Outlook
from portfolio.trusted.verify.zones.order import LAST, Order
from portfolio.trusted.verify.zones.pairs import LARGEST, PairTimes
from portfolio.trusted.verify.zones.reduction import forgetful, useful
from portfolio.trusted.verify.zones.semantics import satisfied
from portfolio.trusted.verify.zones.steps import State, Steps
from portfolio.trusted.verify.zones.zone import ZERO, Zone, extend

FIELDS = {"unit": hexadecimal, "states": count}
#: With this many copies of each action that may gain by it, the search covers self-overlap too.
OPTIONAL_FIELDS = {"overlap": count}
_MOST_COPIES = 64
_Stored = list[tuple[int, tuple[int, ...], tuple[int, ...]]]  # points, with keys and times


def check(task: TimedTask, evidence: Evidence) -> None:
    require(not evidence.data.read(1), "its definitions go on after their first line")
    unit, states = int(evidence.head["unit"], 16), evidence.head["states"]
    require(unit > 0, "its unit of time is 0")
    unit = lcm(unit, *(time.denominator for time, _ in task.fixed))
    bound, deadline = evidence.bound, deadline_of(task)
    if copies := evidence.head.get("overlap"):
        require(copies <= _MOST_COPIES, "it has too many copies of actions")
        overlap = Overlap(task)
        until = overlap.covered_until(copies)
        if until != inf:
            is_enough = deadline.is_passed_by(until) if bound is None else bound <= until
            require(is_enough, f"its copies of actions cover only plans that end before {until}")
        task = overlap.with_copies(copies)
    if bound is None and deadline != NO_DEADLINE:
        # The search rounds the ends of plans down to whole parts of the unit.
        bound = Fraction(deadline.time)
        if deadline.inclusive:
            bound = Fraction(bound * unit // 1 + 1, unit)
    search = _Search(task, unit, bound)
    while search.waiting:
        # The order of this search is not quite that of the prover's, so neither is its size.
        require(search.stored <= 16 * states + 1000, "it takes far more states than it says")
        evidence.means.progress("checking the states", min(search.stored / (states + 1), 1.0))
        search.expand()


class _Search:
    def __init__(self, task: TimedTask, unit: int, bound: "Number | None") -> None:
        task, read = useful(task)
        self._order = Order(forgetful(task))
        self._clock = [2 * int(time * unit) for time, _ in task.fixed]
        self._steps = Steps(self._order, read, unit)
        self._earliest = Earliest(self._order, self._clock, unit)
        facts = len(task.atoms) + len(task.activities)
        size = facts * max(facts, len(self._order.snaps))
        self._pairs = PairTimes(self._order, self._earliest.delays) if size <= LARGEST else None
        self._too_late = None if bound is None else -(-2 * unit * bound // 1)
        self._zones: dict[State, list[_Stored]] = {}
        self.waiting: list[tuple[int, int, State, _Stored]] = []
        self.stored = 0
        self._visit(self._steps.initial(), {ZERO: {ZERO: 0}})

    def expand(self) -> None:
        _, _, state, stored = heappop(self.waiting)
        zone = {source: dict(zip(keys, times)) for source, keys, times in stored}
        others = self._zones[state]
        place, outlooks = others.index(stored), self._outlooks(state, zone)
        if not outlooks or any(self._implies(outlooks, other) for other in others[place + 1 :]):
            del others[place]
            return
        if self._pairs:
            time = self._pairs.end(state, self._earliest.happenings(outlooks[ZERO]))
            if time == INFINITE or self._is_too_late(time << self._earliest.shift):
                return
        task = self._order.task
        if not state.running and state.fixed == len(task.fixed):
            is_goal = satisfied(task.goal, state.atoms, state.values)
            require(not is_goal, "its search reaches the goal before the bound")
        for steps in self._steps.beginnings(state):
            last, after = steps[-1], extend(self._order, self._clock, zone, steps, is_early=False)
            for end in self._steps.early_ends(last.state) if after else ():
                last = end
                after = after and extend(self._order, self._clock, after, [end], is_early=True)
            if after:
                self._visit(last.state, after)

    def _visit(self, state: State, zone: Zone) -> None:
        others = self._zones.get(state, [])
        if any(_is_within(zone, other) for other in others):
            return
        if not (outlooks := self._outlooks(state, zone)):
            return
        shift, needed = self._earliest.shift, outlooks[ZERO].needed
        end = max(needed[LAST] << shift, zone[ZERO].get(LAST, 0)) & ~1
        if self._is_too_late(end):
            return
        if any(self._implies(outlooks, other) for other in others):
            return
        # Forgetting a constraint loses no plan. Those that can still hold something up stay.
        stored = []
        for source, row in zone.items():
            needed = outlooks[source].needed
            keys = [key for key in row if key < 0 or needed[key] < INFINITE]
            if source == ZERO:
                keys = [key for key in keys if key < 0 or row[key] >= max(needed[key] << shift, 1)]
            stored.append((source, tuple(keys), tuple([row[key] for key in keys])))
        self._zones.setdefault(state, others).append(stored)
        self.stored += 1
        heappush(self.waiting, (end, self.stored, state, stored))

    def _is_too_late(self, end: int) -> bool:
        return self._too_late is not None and end & ~1 >= self._too_late

    def _outlooks(self, state: State, zone: Zone) -> dict[int, Outlook] | None:
        true, found = self._earliest.true_facts(state.atoms), {}
        for source, row in zone.items():
            if not (outlook := self._earliest.outlook(state, true, source, row)):
                return None
            found[source] = outlook
        return found

    def _implies(self, outlooks: dict[int, Outlook], stored: _Stored) -> bool:
        """Whether the plans with these outlooks all satisfy the stored zone."""
        for source, keys, times in stored:
            row, needed, _ = outlooks[source]
            for key, time in zip(keys, times):
                if row.get(key, time - 1) < time and (
                    key < 0 or INFINITE > needed[key] <= (time - 1) >> self._earliest.shift
                ):
                    return False
        return True


def _is_within(zone: Zone, stored: _Stored) -> bool:
    for source, keys, times in stored:
        row = zone[source]
        for key, time in zip(keys, times):
            if row.get(key, time - 1) < time:
                return False
    return True
