"""Simulated annealing on the order of a project's operations, with double justification.

The serial generation scheme starts each operation, in the given order, as early as it can. Doing so
again backwards, and then forwards, closes gaps (Valls, Ballestín and Quintanilla, 2005). On a large
project this finds short solutions far sooner than a search that learns from conflicts.
"""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from math import exp
from random import Random
from typing import NamedTuple

from portfolio.kernels.heap import pop, push
from portfolio.kernels.rows import Rows, int64s, rows
from portfolio.scheduling.encoding import is_usable
from portfolio.scheduling.solver import Solution
from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.gradual import Gradual, fastest
from portfolio.trusted.schedule_model import ScheduleModel

MOST_MOVES = 4  # operations that one step moves in the order
REACH = 0.25  # of a move, in parts of the makespan
TEMPERATURE = 0.004  # in parts of the makespan
NEVER = 1 << 62


class Project(NamedTuple):
    """Operation `i` is the node `2 * i`, and the node `2 * i + 1` when time runs backwards."""

    operations: int
    resources: int
    durations: Int64s
    releases: Int64s  # by node. Backwards, a tail is a release.
    arcs_of: Rows  # by node: those that leave it
    arcs: Int64s  # each has the operation that it enters, and the least time between the starts
    uses_of: Rows  # by operation
    uses: Int64s  # each has a resource, and the greatest load to which its amount can be added
    capacities: Int64s
    priorities: Int64s  # the lowest goes first
    starts: Int64s
    waiting: Int32s  # for each operation, how many of its predecessors have no start yet
    heap_keys: Int64s
    heap: Int32s
    #: The loads over time, as a linked list of segments: when each begins, the next, and its loads.
    times: Int64s
    following: Int32s
    loads: Int64s


def earliest_fit(p: Project, operation: int) -> int:
    """Move its start past what is in its way. Returns the segment in which it starts."""
    start, duration, first = p.starts[operation], p.durations[operation], 0
    while p.times[p.following[first]] <= start:
        first = p.following[first] + 0
    segment = first
    while p.times[segment] < start + duration:
        following = p.following[segment] + 0
        for place in range(p.uses_of[operation], p.uses_of[operation + 1]):
            use = 2 * p.uses_of[place]
            if p.loads[segment * p.resources + p.uses[use]] > p.uses[use + 1]:
                first, start = following, p.times[following]
                break
        segment = following
    p.starts[operation] = start
    return first


def split(p: Project, segment: int, time: int, count: int) -> int:
    """Let a segment begin at a time within this one. Returns the new count of segments."""
    p.times[count] = time
    p.following[count] = p.following[segment]
    p.following[segment] = count
    for resource in range(p.resources):
        p.loads[count * p.resources + resource] = p.loads[segment * p.resources + resource]
    return count + 1


def occupy(p: Project, operation: int, count: int) -> int:
    """Returns the new count of segments."""
    segment = earliest_fit(p, operation)
    end = p.starts[operation] + p.durations[operation]
    if p.times[segment] < p.starts[operation]:
        count = split(p, segment, p.starts[operation], count)
        segment = count - 1
    while p.times[segment] < end:
        if p.times[p.following[segment]] > end:
            count = split(p, segment, end, count)
        for place in range(p.uses_of[operation], p.uses_of[operation + 1]):
            resource, room = p.uses[2 * p.uses_of[place]], p.uses[2 * p.uses_of[place] + 1]
            p.loads[segment * p.resources + resource] += p.capacities[resource] - room
        segment = p.following[segment] + 0
    return count


def generate(p: Project, backwards: int) -> int:
    """The serial scheme. Returns the makespan, and sets the priorities for the other direction."""
    p.times[0], p.times[1], p.following[0] = 0, NEVER, 1
    for resource in range(p.resources):
        p.loads[resource] = 0
    for operation in range(p.operations):
        other = 2 * operation + 1 - backwards
        p.starts[operation] = p.releases[2 * operation + backwards]
        p.waiting[operation] = p.arcs_of[other + 1] - p.arcs_of[other]
        if not p.waiting[operation]:
            push(p.heap_keys, p.heap, 0, p.priorities[operation], operation)
    count, makespan = 2, 0
    while p.heap[0]:
        operation = pop(p.heap_keys, p.heap, 0) + 0
        node = 2 * operation + backwards
        if p.durations[operation]:
            count = occupy(p, operation, count)
        start = p.starts[operation]
        p.priorities[operation] = -start - p.durations[operation]
        makespan = max(makespan, start + p.durations[operation] + p.releases[node ^ 1])
        for place in range(p.arcs_of[node], p.arcs_of[node + 1]):
            after, delay = p.arcs[2 * p.arcs_of[place]], p.arcs[2 * p.arcs_of[place] + 1]
            p.starts[after] = max(p.starts[after], start + delay)
            p.waiting[after] -= 1
            if not p.waiting[after]:
                push(p.heap_keys, p.heap, 0, p.priorities[after], after)
    return makespan


def is_plain_project(model: ScheduleModel) -> bool:
    """Whether every order of the operations gives a solution, in any modes that are usable."""
    if not all(any(is_usable(model, mode) for mode in modes) for _, modes in model.operations):
        return False
    modes = (mode for operation in model.operations for mode in operation.modes)
    if any(closes is not None for mode in modes for _, closes in mode.windows):
        return False
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for precedence in model.precedences:
        sorter.add(precedence.after, precedence.before)
    try:
        sorter.prepare()
    except CycleError:
        return False
    return not any(resource.travel for resource in model.resources)


class Annealer:
    """It keeps the modes of the solution from which it starts."""

    def __init__(self, model: ScheduleModel, first: Solution, random: Random) -> None:
        self.modes, self._random = first.modes, random
        self._project = _project(model, first.modes)
        self._generate = Gradual(generate, 100 * len(first.starts) ** 2, self._project)
        self.best = self._current = first

    def adopt(self, solution: Solution) -> None:
        self.best = self._current = solution

    def step(self) -> None:
        random, project, (length, starts, _) = self._random, self._project, self._current
        project.priorities[:] = int64s(starts)
        for _ in range(random.randint(1, MOST_MOVES)):
            move = round(random.uniform(-REACH, REACH) * length)
            project.priorities[random.randrange(len(starts))] += move
        for backwards in 0, 1, 0:
            makespan = self._generate(backwards)
        if random.random() < exp(min(0, length - makespan) / (TEMPERATURE * max(1, length))):
            self._current = Solution(makespan, project.starts.tolist(), self.modes)
            if makespan < self.best.makespan:
                self.best = self._current


def justified(model: ScheduleModel, modes: Sequence[int]) -> Solution:
    """A first solution. Those operations go first that have the longest way to the end."""
    unlimited = tuple(x._replace(capacity=NEVER) for x in model.resources)
    relaxed, project = _project(model._replace(resources=unlimited), modes), _project(model, modes)
    run = fastest(generate, 100 * len(modes) ** 2)
    run(relaxed, 1)
    project.priorities[:] = relaxed.priorities
    return Solution(run(project, 0), project.starts.tolist(), modes)


def _project(model: ScheduleModel, chosen: Sequence[int]) -> Project:
    modes = [operation.modes[mode] for operation, mode in zip(model.operations, chosen)]
    if not all(is_usable(model, mode) for mode in modes):  # The kernel would run past its buffers.
        raise ValueError("the serial scheme was given a mode that can never be used")
    count, capacities = len(modes), [resource.capacity for resource in model.resources]
    arcs: list[int] = []
    arcs_of: list[list[int]] = [[] for _ in range(2 * count)]
    for before, after, lag, from_end in model.precedences:
        delay = lag + (modes[before].duration if from_end else 0)
        arcs_of[2 * before].append(len(arcs) // 2)
        arcs_of[2 * after + 1].append(len(arcs) // 2 + 1)
        arcs += after, delay, before, delay + modes[after].duration - modes[before].duration
    uses: list[int] = []
    uses_of = []
    for mode in modes:
        uses_of.append(range(len(uses) // 2, len(uses) // 2 + len(mode.uses)))
        for use in mode.uses:
            uses += use.resource, capacities[use.resource] - use.amount
    segments = 2 * count + 2
    return Project(
        operations=count,
        resources=len(capacities),
        durations=int64s(mode.duration for mode in modes),
        releases=int64s(time for mode in modes for time in (mode.windows[0][0], mode.tail)),
        arcs_of=rows(arcs_of),
        arcs=int64s(arcs),
        uses_of=rows(uses_of),
        uses=int64s(uses),
        capacities=int64s(capacities),
        priorities=zeros(Int64s, count),
        starts=zeros(Int64s, count),
        waiting=zeros(Int32s, count),
        heap_keys=zeros(Int64s, count + 1),
        heap=zeros(Int32s, count + 1),
        times=zeros(Int64s, segments),
        following=zeros(Int32s, segments),
        loads=zeros(Int64s, segments * len(capacities)),
    )


KERNELS = (generate,)
