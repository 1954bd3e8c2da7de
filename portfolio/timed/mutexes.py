"""Pairs of *items* that never hold together between two happenings.

The items are the atoms, and then "it runs" for each activity. Any happening can be taken apart into
its ends in the order of their *ranks*, its instant events, and its starts in the order of theirs.
Good ranks let an event count on its action's invariant, and h² on those events gives the pairs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from portfolio.trusted.bits import mask, members
from portfolio.trusted.timed_task import Activity, Event, TimedTask


class Mutexes(NamedTuple):
    sets: list[int]  # for each item. One that never holds is in its own.
    ranks: list[tuple[int, int]]  # of each activity's start and end
    possible: list[bool]  # whether each activity can start


class _Rule(NamedTuple):
    needs: list[int]
    need_set: int
    absent: int  # false before it, or after it
    adds: list[int]
    add_set: int


def find_mutexes(task: TimedTask) -> Mutexes:
    size = len(task.atoms) + len(task.activities)
    order = _Order(task.activities)
    rules = list(order.rules(task))
    with_it = [0] * size  # what each item has been seen with
    for atom in members(task.init):
        with_it[atom] = task.init
    fired = [False] * len(rules)
    reached, changed = task.init, True
    while changed:
        changed = False
        for number, (needs, need_set, absent, adds, add_set) in enumerate(rules):
            beside = reached
            for item in needs:
                beside &= with_it[item]
            if beside & need_set != need_set:
                continue
            fired[number] = True
            beside = beside & ~absent | add_set
            for item in adds:
                if with_it[item] | beside != with_it[item]:
                    with_it[item] |= beside
                    changed = True
            reached |= add_set
        with_it = _symmetric(with_it)
    everything = (1 << size) - 1
    sets = [everything ^ seen for seen in with_it]
    return Mutexes(sets, order.ranks, fired[: len(task.activities)])


def _symmetric(rows: list[int]) -> list[int]:
    width = (len(rows) + 7) // 8
    data = np.frombuffer(b"".join(row.to_bytes(width, "little") for row in rows), np.uint8)
    bits = np.unpackbits(data.reshape(len(rows), width), 1, len(rows), "little")
    columns = np.packbits(bits.T, 1, "little")
    return [row | int.from_bytes(column.tobytes(), "little") for row, column in zip(rows, columns)]


class _Order:
    def __init__(self, activities: Sequence[Activity]) -> None:
        self._holders: dict[int, list[int]] = defaultdict(list)  # by the atom of an invariant
        self._openers: dict[int, list[int]] = defaultdict(list)  # whose start may add it
        self._closers: dict[int, list[int]] = defaultdict(list)  # whose end may delete it
        for place, activity in enumerate(activities):
            if activity.end:
                for table, atoms in (
                    (self._holders, activity.invariant.true),
                    (self._openers, activity.start.may_add),
                    (self._closers, activity.end.may_delete),
                ):
                    for atom in members(atoms):
                        table[atom].append(place)
        self.ranks = list(
            zip(
                _depths(len(activities), self._openers, self._holders),
                _depths(len(activities), self._holders, self._closers),
            )
        )

    def rules(self, task: TimedTask) -> Iterator[_Rule]:
        """Those of the starts come first."""
        first, ranks = len(task.atoms), self.ranks
        holding = {atom: mask(places) << first for atom, places in self._holders.items()}

        def rule(event: Event, needs: int, broken: int, add: int, delete: int) -> _Rule:
            needs |= event.condition.true
            broken |= event.condition.false
            add |= event.may_add
            return _Rule(
                members(needs), needs, broken | delete | event.must_delete, members(add), add
            )

        def holders(event: Event) -> int:
            found = 0
            for atom in members(event.must_delete):
                found |= holding.get(atom, 0)
            return found

        for place, activity in enumerate(task.activities):
            runs = 1 << first + place if activity.end else 0
            sure = [
                atom
                for atom in members(activity.invariant.true)
                if all(ranks[other][0] < ranks[place][0] for other in self._openers[atom])
            ]
            yield rule(activity.start, mask(sure), holders(activity.start) | runs, runs, 0)
        earlier = {
            rank: mask([place for place, other in enumerate(ranks) if other[1] < rank]) << first
            for rank in {rank for _, rank in ranks}
        }
        for place, activity in enumerate(task.activities):
            if activity.end:
                runs, rank = 1 << first + place, ranks[place][1]
                sure = [
                    atom
                    for atom in members(activity.invariant.true)
                    if all(x == place or ranks[x][1] > rank for x in self._closers[atom])
                ]
                ended = holders(activity.end) & earlier[rank]
                yield rule(activity.end, mask(sure) | runs, ended, 0, runs)
        for _, event in task.fixed:
            yield rule(event, 0, holders(event), 0, 0)


def _depths(count: int, first: dict[int, list[int]], then: dict[int, list[int]]) -> list[int]:
    """Ranks that put each atom's `first` activities before its `then` ones, but for cycles."""
    from fast_downward.translate.sccs import get_sccs_adjacency_list

    atoms = sorted(first.keys() & then.keys())
    arcs: list[list[int]] = [[] for _ in range(count)] + [then[atom] for atom in atoms]
    for node, atom in enumerate(atoms, count):
        for place in first[atom]:
            arcs[place].append(node)
    ranks = [0] * len(arcs)
    for component in get_sccs_adjacency_list(arcs):
        depth = max(ranks[node] for node in component)
        for node in component:
            for other in arcs[node]:
                ranks[other] = max(ranks[other], depth + 1)
        for node in component:
            ranks[node] = depth
    return ranks[:count]
