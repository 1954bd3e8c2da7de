"""No plan is shorter than the bound, since no numbers of runs of the actions would add up.

Each flow and landmark says that a weighted sum of those numbers is at least so much, and each
clique that one is at most so much. Their weighted total must be impossible. Steps may be empty, so
the plan is taken to have just `bound - 1` steps. docs/internals/counting.md has the argument.

A *part* is one of `Mutexes.actions`, or after those a conditional effect, which fires at most once
for each run of its action. Sets of parts are bit sets.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, reduce
from operator import and_, or_
from typing import Any, NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.definitions import parse_sets
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import count, hexadecimal, integer, list_of, row, text
from portfolio.trusted.literals import TRUE, is_positive, literal_of, node_of, opposite, positive
from portfolio.trusted.task import Task
from portfolio.trusted.verify.invariant import Mutexes, atom_numbers, made, may_make
from portfolio.trusted.verify.proofs import Evidence

_ROWS = list_of(row(integer, list_of(count)))
FIELDS = {
    "atoms": list_of(text),
    "mutexes": list_of(hexadecimal),
    "actions": list_of(row(text, count)),
    "flows": _ROWS,
    "landmarks": _ROWS,
    "roundings": list_of(row(integer, _ROWS, _ROWS)),
    "cliques": _ROWS,
}


def check(task: Task, evidence: Evidence) -> None:
    head, bound = evidence.head, evidence.bound
    require(not evidence.data.read(1), "its definitions go on after their first line")
    counts = _Counts(task, Mutexes(task, head["atoms"], parse_sets(head["mutexes"])))
    literals = [literal_of(x, v) for x in atom_numbers(task, head["atoms"]) for v in (True, False)]
    numbers = {(a.name, a.ordinal): number for number, a in enumerate(counts.actions)}
    for name, ordinal in head["actions"]:
        require((name, ordinal) in numbers, f"it counts {name!r:.200}, which no plan can use")
    actions = [numbers[name, ordinal] for name, ordinal in head["actions"]]

    def total(flows: list[Any], landmarks: list[Any]) -> tuple[list[int], int]:
        return counts.total(_rows(flows, literals), _rows(landmarks, literals))

    gains, demand = total(head["flows"], head["landmarks"])
    for weight, flows, landmarks in head["roundings"]:
        require(weight > 0, "one of its weights is not positive")
        shares, least = total(flows, landmarks)
        # No run gives more than the largest share, and runs come in whole numbers.
        demand += weight * -(-least // max([1, *shares]))
        gains = [gain + weight * (share > 0) for gain, share in zip(gains, shares)]
    if bound is None:
        require(not head["cliques"], "a clique cannot show that no plan exists")
        require(max(gains, default=0) <= 0 < demand, "its counts allow a plan")
        return
    first, end = counts.first_steps(bound - 1), counts.end_steps(bound - 1)
    for weight, clique in _rows(head["cliques"], actions):
        require(clique and counts.exclusive(clique), "one of its cliques can share a step")
        demand -= weight * max(0, max(end[n] for n in clique) - min(first[n] for n in clique))
        for number in set(clique):
            gains[number] -= weight
    # An action runs at most once a step.
    most = sum(max(0, gain) * max(0, e - f) for gain, f, e in zip(gains, first, end))
    require(most < demand, f"its counts allow a plan of {bound - 1} steps")


def _rows(rows: list[Any], items: list[int]) -> list[tuple[int, list[int]]]:
    for weight, places in rows:
        require(weight > 0, "one of its weights is not positive")
        require(
            max(places, default=-1) < len(items), "it refers to something that it does not name"
        )
    return [(weight, [items[place] for place in places]) for weight, places in rows]


def _union(sets: Iterable[int]) -> int:
    return reduce(or_, sets, 0)


def _index(lists: Iterable[Iterable[int]]) -> dict[int, int]:
    """For each literal, the set of the lists that have it."""
    found = defaultdict(list)
    for number, literals in enumerate(lists):
        for literal in literals:
            found[literal].append(number)
    return defaultdict(int, {literal: mask(numbers) for literal, numbers in found.items()})


class _Part(NamedTuple):
    owner: int
    reads: tuple[int, ...]  # the literals, of gates too, that hold when it runs
    makes: list[int]


class _Counts:
    def __init__(self, task: Task, mutexes: Mutexes) -> None:
        self.task, self.mutexes, self.actions = task, mutexes, mutexes.actions
        self.initial = set(task.initial_literals())
        self.goal = mutexes.against(self._implied(task.goal))
        self.parts = [_Part(n, (*a.pre, a.condition), made(a)) for n, a in enumerate(self.actions)]
        self.parts += [
            _Part(n, (*a.pre, a.condition, e.when), made(e))
            for n, a in enumerate(self.actions)
            for e in a.effects
            if made(e)
        ]
        self.needing = _index(self._implied(part.reads) for part in self.parts)
        self.making = _index(part.makes for part in self.parts)
        # A lock interferes with what is needed outright, but not with what a condition implies.
        self.using = _index((*action.pre, *made(action)) for action in self.actions)
        self.locking = _index(map(positive, action.lock) for action in self.actions)
        #: The parts whose action may make a literal true, by any of its parts.
        possible = [set(may_make(action)) for action in self.actions]
        self.may_make = _index(possible[part.owner] for part in self.parts)
        literal_at = {place: literal for literal, place in mutexes.bit.items()}

        def excluded_by(index: dict[int, int]) -> Callable[[int], int]:
            return cache(
                lambda x: _union(index[literal_at[y]] for y in members(mutexes.against([x])))
            )

        #: The parts before which, and after which, a literal is surely false.
        self.false_before, self.false_after = excluded_by(self.needing), excluded_by(self.making)

    def _implied(self, literals: Iterable[int]) -> list[int]:
        return [x for literal in literals for x in self.task.implied(literal)]

    def total(
        self, flows: list[tuple[int, list[int]]], landmarks: list[tuple[int, list[int]]]
    ) -> tuple[list[int], int]:
        """Each action's gain, and a demand that the gains of a plan's runs must reach."""
        gains, demand = [0] * len(self.parts), sum(weight for weight, _ in landmarks)
        for weight, conjunction in flows:
            producers, consumers, change = self.flow(conjunction)
            demand += weight * change
            for chosen, gain in (producers, weight), (consumers, -weight):
                for number in chosen:
                    gains[number] += gain
        for number, entered in enumerate(self.entries([zone for _, zone in landmarks])):
            gains[number] += sum(landmarks[place][0] for place in members(entered))
        while len(gains) > len(self.actions):
            gain = gains.pop()
            gains[self.parts[len(gains)].owner] += max(0, gain)
        return gains, demand

    def flow(self, literals: list[int]) -> tuple[list[int], Iterable[int], int]:
        """Who may make the conjunction true, who surely ends it, and its least net change."""
        require(literals, "one of its flows has no literal")
        held = [self.false_before(opposite(x)) for x in literals]
        starts = _union(self.making[x] & ~true for x, true in zip(literals, held))
        fails = _union(
            self.false_after(x) | self.false_before(x) & ~self.may_make[x] for x in literals
        )
        at_end = all(self.goal & self.mutexes.set_of([opposite(x)]) for x in literals)
        change = at_end - self.initial.issuperset(literals)
        # A run ends it just once, so only the first such part of an action counts.
        ends = {self.parts[n].owner: n for n in reversed(members(reduce(and_, held) & fails))}
        return members(starts & ~fails), ends.values(), change

    def entries(self, zones: list[list[int]]) -> Iterator[int]:
        """For each part, the zones in which it may be the first to make a literal true."""
        false: dict[int, int] = defaultdict(int)  # in which zones, until they are entered
        for place, zone in enumerate(zones):
            require(self.initial.isdisjoint(zone), "one of its landmarks is reached at the start")
            for literal in zone:
                false[literal] |= 1 << place
        every = (1 << len(zones)) - 1
        for node, inputs in enumerate(self.task.gates, len(self.task.atoms)):
            false[literal_of(node, True)] = _union(false[x] for x in inputs)
            false[literal_of(node, False)] = reduce(
                and_, (false[opposite(x)] for x in inputs), every
            )
        needed = _union(false[x] for x in self.task.goal) == every
        require(needed, "the goal can do without one of its landmarks")
        for _, reads, makes in self.parts:
            yield _union(false[x] for x in makes) & ~_union(false[x] for x in reads)

    def exclusive(self, clique: list[int]) -> bool:
        """In a step of two, what either needs or makes holds with what the other does."""
        if self.task.semantics == "sequential":
            return True
        everyone = mask(clique)
        for number in clique:
            action, rivals = self.actions[number], 1 << number
            for x in self._implied(self.parts[number].reads) + made(action):
                rivals |= self.false_before(x) | self.false_after(x)
            for x in (*action.pre, *made(action)):
                rivals |= self.locking[x]
            for x in map(positive, action.lock):
                rivals |= self.using[x]
            if everyone & ~rivals:
                return False
        return True

    def first_steps(self, horizon: int) -> list[int]:
        """For each part, a step before which it cannot run, even if nothing is ever undone."""
        first = [horizon] * len(self.parts)
        waiting, reached = set(range(len(first))), {TRUE, *self.initial}
        for step in range(horizon):
            for node, inputs in enumerate(self.task.gates, len(self.task.atoms)):
                if reached.issuperset(inputs):
                    reached.add(literal_of(node, True))
                if not reached.isdisjoint(map(opposite, inputs)):
                    reached.add(literal_of(node, False))
            if not (ready := [n for n in waiting if reached.issuperset(self.parts[n].reads)]):
                break
            waiting.difference_update(ready)
            for number in ready:
                first[number] = step
                reached.update(self.parts[number].makes)
        return first

    def end_steps(self, horizon: int) -> list[int]:
        """For each action, a step from which it is too late to help, and so can be left out."""
        end, atoms = [0] * len(self.actions), len(self.task.atoms)
        seen = {x for x in self.initial if not self.may_make[opposite(x)]}  # always true
        wanted, placed = list(self.task.goal), -1 << len(end)  # Effects get no step.
        while wanted and horizon > 0:
            makers = 0
            while wanted:
                if (literal := wanted.pop()) >= 0 and literal not in seen:
                    seen.add(literal)
                    makers |= self.may_make[literal]
                    if node_of(literal) >= atoms:
                        inputs = self.task.inputs(literal)
                        wanted += inputs if is_positive(literal) else map(opposite, inputs)
            for number in members(makers & ~placed):
                action, end[number] = self.actions[number], horizon
                wanted += (*action.pre, action.condition)
                wanted += [x for e in action.effects for x in (e.when, opposite(e.when))]
            placed |= makers
            horizon -= 1
        return end
