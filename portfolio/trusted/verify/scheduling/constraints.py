"""The clauses, edges and loads that a solution of a model satisfies, in the order of their numbers.

Every variable is an integer from 0 up to its greatest value. The variable `v` has the *view*
`2 * v`, and its negative the view `2 * v + 1`. A *literal* says that a view is at least a bound.
Where a variable is made, a comment says which value it takes in a solution.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.schedule_model import Mode, ScheduleModel, Use

Literal = tuple[int, int]
#: The first variable is 0, and the second is the makespan.
TRUE, MAKESPAN = (0, 0), 2
#: Within these, no sum in `steps.py` overflows.
LONGEST_HORIZON, MOST_ENERGY = 1 << 36, 1 << 59


class _Holder(NamedTuple):
    """A mode that uses a resource."""

    start: int
    rank: int
    chosen: Literal
    duration: int
    use: Use


def horizon_of(model: ScheduleModel) -> int:
    """If there is a solution, a shortest one ends by then.

    Let each operation cover the time from its start to its end plus the longest lag or travel time.
    If a moment after the last window has opened is not covered, all that starts later can start a
    unit sooner. So some shortest solution has no such moment before its last start.
    """
    pause = max((precedence.lag for precedence in model.precedences), default=0)
    for resource in model.resources:
        pause = max([pause, *(time for row in resource.travel for time in row)])
    covered = opening = tail = 0
    for _, modes in model.operations:
        covered += pause + max((mode.duration for mode in modes), default=0)
        opening = max([opening, *(opens for mode in modes for opens, _ in mode.windows)])
        tail = max([tail, *(mode.tail for mode in modes)])
    return opening + covered + tail


def _not(literal: Literal) -> Literal:
    return literal[0] ^ 1, 1 - literal[1]


def _at_most(view: int, bound: int) -> Literal:
    return view ^ 1, -bound


class Constraints:
    def __init__(
        self,
        model: ScheduleModel,
        paired: Sequence[int],
        pools: Sequence[Sequence[int]],
        cliques: Sequence[Sequence[Sequence[int]]],
    ) -> None:
        """Pairs on the `paired` resources are put in order. Each pool of resources acts as one
        more resource, and so does each clique of modes, which are given as operations and ranks."""
        self._model, self.horizon = model, horizon_of(model)
        require(self.horizon <= LONGEST_HORIZON, "its problem has too many units of time")
        for resources in paired, *pools:
            require(len(set(resources)) == len(resources), "its refutation names a resource twice")
            is_known = all(resource < len(model.resources) for resource in resources)
            require(is_known, "its refutation names a resource that the problem lacks")
        self.highest = [0, self.horizon]
        self.clauses: list[Sequence[Literal]] = []
        #: If the literal in the first two numbers holds, the fourth view is at least the third plus
        #: the last number.
        self.edges: list[tuple[int, int, int, int, int]] = []
        #: A capacity, and tasks: a literal, a start's view, a duration and an amount. The tasks
        #: whose literals hold never use more than the capacity.
        self.loads: list[tuple[int, list[tuple[int, int, int, int, int]]]] = []
        self._holders: list[list[_Holder]] = [[] for _ in model.resources]
        #: For each operation, its start and the literals of its modes, from the shortest on.
        self._modes: list[tuple[int, list[Literal]]] = []
        #: For the starts and ranks of a pair, the least time from the one's start to the other's.
        self._delays: dict[tuple[int, int, int, int], int] = {}
        times = [self._add_operation(modes) for _, modes in model.operations]
        for before, after, lag, from_end in model.precedences:
            start, end, length = times[before]
            source, weight = (end, length + lag) if from_end else (start, lag)
            self._add_edge(TRUE, source, times[after][0], weight)
        for resource in paired:
            self._add_pairs(resource)
        for (_, capacity, _), holders in zip(model.resources, self._holders):
            self._add_load(
                capacity, [(*x.chosen, x.start, x.duration, x.use.amount) for x in holders]
            )
        for pool in pools:
            self._add_pool(set(pool))
        for clique in cliques:
            self._add_clique(clique)

    def _add_variable(self, highest: int) -> int:
        self.highest.append(highest)
        return 2 * (len(self.highest) - 1)

    def _add_edge(self, condition: Literal, source: int, target: int, weight: int) -> None:
        self.edges.append((*condition, source, target, weight))
        self.edges.append((*condition, target ^ 1, source ^ 1, weight))

    def _add_operation(self, modes: Sequence[Mode]) -> tuple[int, int, int]:
        """Returns the view of its start, and a view and a constant whose sum is its end."""
        modes = sorted(modes, key=lambda mode: mode.duration)
        start = end = self._add_variable(self.horizon)
        length = modes[0].duration if len(modes) == 1 else 0
        if len(modes) > 1:  # Its end, and the rank of its mode among them.
            end, choice = self._add_variable(self.horizon), self._add_variable(len(modes) - 1)
        if not modes:
            self.clauses.append([])
        least_tail = min((mode.tail for mode in modes), default=0)
        self._add_edge(TRUE, end, MAKESPAN, length + least_tail)
        self._modes.append((start, []))
        for rank, mode in enumerate(modes):
            chosen = TRUE
            if len(modes) > 1:
                chosen = self._add_variable(1), 1  # 1 just if this is its mode.
                self.clauses.append([_not(chosen), (choice, rank)])
                self.clauses.append([_not(chosen), _at_most(choice, rank)])
                self.clauses.append([chosen, _at_most(choice, rank - 1), (choice, rank + 1)])
                self._add_edge((choice, rank), start, end, mode.duration)
            self._modes[-1][1].append(chosen)
            if mode.tail > least_tail:
                self._add_edge(chosen, end, MAKESPAN, mode.tail)
            for use in mode.uses:
                self._holders[use.resource].append(_Holder(start, rank, chosen, mode.duration, use))
            self._add_windows(start, chosen, mode)
        return start, end, length

    def _add_windows(self, start: int, chosen: Literal, mode: Mode) -> None:
        fits = all(use.amount <= self._model.resources[use.resource].capacity for use in mode.uses)
        if not mode.windows or (mode.duration > 0 and not fits):
            self.clauses.append([_not(chosen)])
            return
        windows = [
            (opens, self.horizon if closes is None else min(closes, self.horizon))
            for opens, closes in mode.windows
        ]
        self.clauses.append([_not(chosen), (start, windows[0][0])])
        for (_, closes), (opens, _) in pairwise(windows):
            self.clauses.append([_not(chosen), _at_most(start, closes), (start, opens)])
        self.clauses.append([_not(chosen), _at_most(start, windows[-1][1])])

    def _add_pairs(self, resource: int) -> None:
        _, capacity, travel = self._model.resources[resource]
        for one, two in combinations(self._holders[resource], 2):
            if one.start == two.start:
                continue
            is_new = (one.start, one.rank, two.start, two.rank) not in self._delays
            is_too_much = one.use.amount + two.use.amount > capacity
            if travel:
                there = travel[one.use.leaves][two.use.enters]
                self._add_pair(one, two, there, travel[two.use.leaves][one.use.enters])
            elif is_new and is_too_much and min(one.duration, two.duration) > 0:
                self._add_pair(one, two, 0, 0)

    def _add_pair(self, one: _Holder, two: _Holder, there: int, back: int) -> None:
        """If both modes are chosen, one comes first, with that much time before the other."""
        first = self._add_variable(1), 1  # 1 just if both are chosen and `one` comes first.
        second = _not(first)
        if optional := [holder.chosen for holder in (one, two) if holder.chosen != TRUE]:
            second = self._add_variable(1), 1  # 1 just if both are chosen and the last is 0.
            self.clauses.append([first, second, *map(_not, optional)])
            self.clauses.append([_not(first), _not(second)])
            for chosen in optional:
                self.clauses += [_not(first), chosen], [_not(second), chosen]
        self._add_edge(first, one.start, two.start, one.duration + there)
        self._add_edge(second, two.start, one.start, two.duration + back)
        self._delays[one.start, one.rank, two.start, two.rank] = one.duration + there
        self._delays[two.start, two.rank, one.start, one.rank] = two.duration + back

    def _add_pool(self, pool: set[int]) -> None:
        """Whatever its mode, an operation takes its least amount for its least duration."""
        tasks = []
        for (start, _), (_, modes) in zip(self._modes, self._model.operations):
            amounts = [sum(use.amount for use in x.uses if use.resource in pool) for x in modes]
            duration = min((mode.duration for mode in modes), default=0)
            tasks.append((*TRUE, start, duration, min(amounts, default=0)))
        self._add_load(sum(self._model.resources[resource].capacity for resource in pool), tasks)

    def _add_clique(self, clique: Sequence[Sequence[int]]) -> None:
        """Any two of its modes are a pair or exclude each other. So each has a machine to itself
        for its least delay."""
        members = {}
        for operation, rank in clique:
            is_known = operation < len(self._modes) and rank < len(self._modes[operation][1])
            require(is_known, "its refutation names a mode that the problem lacks")
            start, literals = self._modes[operation]
            members[start, rank] = literals[rank]
        tasks = []
        for one, chosen in members.items():
            pairs = [(*one, *two) for two in members if two[0] != one[0]]
            is_clique = all(pair in self._delays for pair in pairs)
            require(is_clique, "its refutation has a clique of modes that may overlap")
            tasks.append((*chosen, one[0], min((self._delays[x] for x in pairs), default=0), 1))
        self._add_load(1, tasks)

    def _add_load(self, capacity: int, tasks: list[tuple[int, int, int, int, int]]) -> None:
        tasks = [task for task in tasks if task[-2] > 0 and task[-1] > 0]
        energy = (capacity + sum(task[-1] for task in tasks)) * (self.horizon + 1)
        require(energy <= MOST_ENERGY, "its scheduling problem has too large a capacity")
        self.loads.append((capacity, tasks))
