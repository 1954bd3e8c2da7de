"""A model as variables, clauses, edges and tasks.

A proof names them by number, so their order is part of its format. The checker makes them again, in
`trusted/verify/scheduling/constraints.py`, which says why each holds.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

from portfolio.scheduling.redundant import choose_pools, greedy_cliques, least_need
from portfolio.scheduling.state import MAKESPAN, TRUE, VIEW_MASK, at_least, at_most, negated
from portfolio.trusted.schedule_model import Mode, Operation, ScheduleModel, Use

#: Beyond these, a literal or a resource's energy would not fit in 64 bits.
LONGEST_HORIZON, MOST_ENERGY = 1 << 36, 1 << 59
#: Resources that would add more pairs are left to time-tabling. A pair whose modes are optional
#: takes several times the memory.
MOST_PAIRS, OPTIONAL_FACTOR = 120_000, 3
MOST_CLIQUES = 3  # besides the machines with travel times


class TooLarge(Exception):
    """The model's numbers or its size are beyond the solver."""


class Option(NamedTuple):
    """One mode of one operation."""

    operation: int
    mode: int  # its place in the model
    rank: int  # and among the operation's options
    start: int  # a view
    presence: int  # a literal
    duration: int


class Task(NamedTuple):
    presence: int
    start: int
    duration: int
    amount: int


class Encoding:
    def __init__(self, model: ScheduleModel) -> None:
        self.model = model
        self.horizon = _horizon(model)
        #: The greatest value of each variable. The least is 0.
        self.highest = [0, self.horizon]
        self.clauses: list[Sequence[int]] = []
        #: A condition, a source, a target and a weight. Each edge is followed by its mirror image.
        self.edges: list[tuple[int, int, int, int]] = []
        #: By operation: the views of its start and of its choice of mode, and its options with the
        #: shortest first. Its end is a view plus a constant.
        self.starts: list[int] = []
        self.choices: list[int] = []
        self.options: list[list[Option]] = []
        self._ends: list[tuple[int, int]] = []
        #: By resource.
        self.users: list[list[tuple[Option, Use]]] = [[] for _ in model.resources]
        #: The literal that puts one option before another, and the least time between their starts.
        self.before: dict[tuple[Option, Option], int] = {}
        self._delays: dict[tuple[Option, Option], int] = {}
        for operation in model.operations:
            self._add_operation(operation)
        for first, second, lag, from_end in model.precedences:
            source, offset = self._ends[first] if from_end else (self.starts[first], 0)
            self._add_edge(TRUE, source, self.starts[second], offset + lag)
        #: The variables from this view on order pairs.
        self.first_pair = 2 * len(self.highest)
        self.paired = self._choose_paired()
        for resource in self.paired:
            self._add_pairs(resource)
        self.pools = choose_pools(model)
        #: The capacity and the tasks of each resource, then of each pool, and then of each clique.
        self.loads = [*map(self._load, range(len(self.users))), *map(self._pool, self.pools)]
        self.cliques = self._choose_cliques()
        self.loads += map(self._clique, self.cliques)
        amounts = [size + sum(task.amount for task in tasks) for size, tasks in self.loads]
        if max(amounts, default=0) * (self.horizon + 1) > MOST_ENERGY:
            raise TooLarge("its capacities are too large")
        if self.horizon > LONGEST_HORIZON or 2 * len(self.highest) > VIEW_MASK:
            raise TooLarge("it has too many units of time or too many variables")

    def needs_timetable(self, resource: int) -> bool:
        """Whether the order of pairs may fail to keep a resource's load within its capacity."""
        capacity, tasks = self.loads[resource]
        amounts = sorted(task.amount for task in tasks)
        if resource >= len(self.users) or sum(amounts) <= capacity:
            return False
        return resource not in self.paired or sum(amounts[:2]) <= capacity

    def _new_view(self, highest: int) -> int:
        self.highest.append(highest)
        return 2 * len(self.highest) - 2

    def _add_edge(self, condition: int, source: int, target: int, weight: int) -> None:
        self.edges += (
            (condition, source, target, weight),
            (condition, target ^ 1, source ^ 1, weight),
        )

    def _add_operation(self, operation: Operation) -> None:
        modes = sorted(enumerate(operation.modes), key=lambda entry: entry[1].duration)
        start = self._new_view(self.horizon)
        if len(modes) > 1:
            end, offset, choice = self._new_view(self.horizon), 0, self._new_view(len(modes) - 1)
        else:
            end, offset, choice = start, sum(mode.duration for _, mode in modes), 0
        if not modes:
            self.clauses.append(())
        tail = min((mode.tail for _, mode in modes), default=0)
        self._add_edge(TRUE, end, MAKESPAN, offset + tail)
        options = []
        for rank, (place, mode) in enumerate(modes):
            presence = TRUE
            if choice:
                presence = at_least(self._new_view(1), 1)
                self.clauses += (
                    (negated(presence), at_least(choice, rank)),
                    (negated(presence), at_most(choice, rank)),
                    (presence, at_most(choice, rank - 1), at_least(choice, rank + 1)),
                )
                self._add_edge(at_least(choice, rank), start, end, mode.duration)
            if mode.tail > tail:
                self._add_edge(presence, end, MAKESPAN, mode.tail)
            options.append(Option(len(self.starts), place, rank, start, presence, mode.duration))
            self._add_mode(options[-1], mode)
        self.starts.append(start)
        self.choices.append(choice)
        self.options.append(options)
        self._ends.append((end, offset))

    def _add_mode(self, option: Option, mode: Mode) -> None:
        absent, start = negated(option.presence), option.start
        for use in mode.uses:
            self.users[use.resource].append((option, use))
        if not is_usable(self.model, mode):
            self.clauses.append((absent,))
            return

        def by(time: int | None) -> int:
            return at_most(start, self.horizon if time is None else min(time, self.horizon))

        self.clauses.append((absent, at_least(start, mode.windows[0][0])))
        for (_, closes), (opens, _) in pairwise(mode.windows):
            self.clauses.append((absent, by(closes), at_least(start, opens)))
        self.clauses.append((absent, by(mode.windows[-1][1])))

    def _choose_paired(self) -> list[int]:
        """Machines with travel times come first. Without pairs those times are ignored, so that
        bounds still hold, but a solution may leave too little time for travel."""
        resources, paired, count = self.model.resources, [], 0
        for place in sorted(range(len(resources)), key=lambda place: not resources[place].travel):
            pairs = len(self.users[place]) * (len(self.users[place]) - 1) // 2
            if any(option.presence != TRUE for option, _ in self.users[place]):
                pairs *= OPTIONAL_FACTOR
            if count + pairs <= MOST_PAIRS:
                paired.append(place)
                count += pairs
        return paired

    def _rivals(self, resource: int) -> Iterator[tuple[Option, Option, int, int]]:
        """Options that cannot overlap, and the least times from each one's start to the other's."""
        _, capacity, travel = self.model.resources[resource]
        for (one, use), (two, other) in combinations(self.users[resource], 2):
            if one.operation == two.operation:
                continue
            if travel:
                there, back = travel[use.leaves][other.enters], travel[other.leaves][use.enters]
                yield one, two, one.duration + there, two.duration + back
                continue
            is_clash = use.amount + other.amount > capacity and one.duration and two.duration
            if is_clash and (one, two) not in self.before:
                yield one, two, one.duration, two.duration

    def _add_pairs(self, resource: int) -> None:
        for one, two, there, back in self._rivals(resource):
            forward = at_least(self._new_view(1), 1)
            backward = not_forward = negated(forward)
            if optional := [x for x in (one.presence, two.presence) if x != TRUE]:
                backward = at_least(self._new_view(1), 1)
                not_backward = negated(backward)
                self.clauses.append((forward, backward, *map(negated, optional)))
                self.clauses.append((not_forward, not_backward))
                for presence in optional:
                    self.clauses += (not_forward, presence), (not_backward, presence)
            self._add_edge(forward, one.start, two.start, there)
            self._add_edge(backward, two.start, one.start, back)
            self.before[one, two], self.before[two, one] = forward, backward
            self._delays[one, two], self._delays[two, one] = there, back

    def _load(self, resource: int) -> tuple[int, list[Task]]:
        tasks = [
            Task(x.presence, x.start, x.duration, use.amount) for x, use in self.users[resource]
        ]
        return self.model.resources[resource].capacity, [
            x for x in tasks if x.duration and x.amount
        ]

    def _pool(self, pool: list[int]) -> tuple[int, list[Task]]:
        needs = (least_need(operation, pool) for operation in self.model.operations)
        tasks = [Task(TRUE, start, *need) for start, need in zip(self.starts, needs) if all(need)]
        return sum(self.model.resources[resource].capacity for resource in pool), tasks

    def _choose_cliques(self) -> list[list[Option]]:
        machines, rivals = [], defaultdict[Option, set[Option]](set)
        for resource in self.paired:
            options = [option for option, _ in self.users[resource]]
            if self.model.resources[resource].travel:
                machines.append(options)
            elif self.needs_timetable(resource):
                for one, two in permutations([x for x in options if x.presence == TRUE], 2):
                    if (one, two) in self.before:
                        rivals[one].add(two)
        cliques = greedy_cliques(sorted(rivals, key=lambda option: -option.duration), rivals)
        cliques.sort(key=lambda clique: -sum(option.duration for option in clique))
        return machines + cliques[:MOST_CLIQUES]

    def _clique(self, options: list[Option]) -> tuple[int, list[Task]]:
        """Each option holds the machine until any other could start."""
        tasks = []
        for one in options:
            delays = (self._delays[one, two] for two in options if two.operation != one.operation)
            if delay := min(delays, default=0):
                tasks.append(Task(one.presence, one.start, delay, 1))
        return 1, tasks


def is_usable(model: ScheduleModel, mode: Mode) -> bool:
    fits = all(use.amount <= model.resources[use.resource].capacity for use in mode.uses)
    return bool(mode.windows) and (fits or not mode.duration)


def _horizon(model: ScheduleModel) -> int:
    """If there is a solution, there is one that ends by then."""
    modes = [mode for operation in model.operations for mode in operation.modes]
    gaps = [max(row, default=0) for resource in model.resources for row in resource.travel]
    gap = max([0, *gaps, *(precedence.lag for precedence in model.precedences)])
    work = sum(max((x.duration for x in each.modes), default=0) + gap for each in model.operations)
    opens = max((opens for mode in modes for opens, _ in mode.windows), default=0)
    return opens + work + max((mode.tail for mode in modes), default=0)
