"""Run the kernels within a budget of work and of memory."""

from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import NamedTuple

from portfolio.kernels.rows import int32s, rows
from portfolio.search.greedy.best_first import KINDS, QUEUES, Search, best_first
from portfolio.search.greedy.graph import (
    EXHAUSTED,
    FULL,
    VERTEX_BITS,
    VERTEX_BYTES,
    WORK,
    Graph,
    new_graph,
    path_to,
)
from portfolio.search.greedy.neighbourhood import Neighbourhood, shortcut
from portfolio.search.greedy.relaxation import new_relaxation
from portfolio.search.greedy.schedule import new_schedule
from portfolio.search.greedy.tables import coded, size_of, tables_of
from portfolio.trusted.compiled import Int8s, Int32s, Int64s, is_cached, zeros
from portfolio.trusted.gradual import bytes_to_load, fastest
from portfolio.trusted.literals import TRUE, literal_count
from portfolio.trusted.task import Task

TABLE_BYTES = 24  # for each literal of an operator
_SETUP = 20_000  # the work of allocating a search's buffers
_EDGES = 3  # for each vertex of a neighbourhood
UNBOUNDED = 1 << 30


class Form(NamedTuple):
    """As in `Search`."""

    by_width: bool = False
    lookahead: int = 0
    timed: bool = False
    weight: int = 0


class Outcome(NamedTuple):
    actions: list[int] | None
    exhausted: bool  # It ran out of states.
    full: bool  # It ran out of memory.


class Kernels:
    def __init__(self, task: Task, memory: int, random: Random) -> None:
        """Raises `MemoryError` if the task's tables alone would take `memory` bytes."""
        self.size = size_of(task)
        #: The bytes that are left for a search.
        self.memory = memory - TABLE_BYTES * self.size
        if self.memory <= 0:
            raise MemoryError
        #: How many searches share those.
        self.portions = 1
        self._task, self._random = task, random
        self._tables = tables_of(task)
        # Set aside now, since a search under way cannot give memory back.
        needed = max(bytes_to_load(best_first), bytes_to_load(shortcut))
        self._reserve = needed if needed <= self.memory * 3 // 4 else 0
        self.memory -= self._reserve
        #: The work so far: a measure of time that is the same on every machine.
        self.spent = 0

    def search(
        self,
        start: int,
        goal: Sequence[int],
        form: Form,
        budget: int,
        bound: int = UNBOUNDED,
        earlier: Sequence[int] = (),
    ) -> Outcome:
        """At most `bound` actions to `goal`, after which the task's goal is not plainly lost.

        A timed search takes the resources that the `earlier` actions use to be busy.
        """
        return self.begin(start, goal, form, budget, bound, earlier)(budget)

    def begin(
        self,
        start: int,
        goal: Sequence[int],
        form: Form,
        budget: int,
        bound: int = UNBOUNDED,
        earlier: Sequence[int] = (),
    ) -> Callable[[int], Outcome]:
        """The function that goes on with that search for some more work, up to about `budget`."""
        tables, literals = self._tables, self._coded([*goal, *self._task.goal])
        state_bytes = 8 * tables.words
        seen = max(1, min(budget // 8, self.portion // 4) // state_bytes) | 1
        graph = self._graph(start, budget, 12 * QUEUES + 5, 2 * state_bytes + 8)
        wanted = zeros(Int8s, literal_count(tables.nodes + 1))
        for literal in literals[: len(goal)]:
            wanted[literal] = 1
        search = Search(
            *form,
            bound,
            budget,
            len(goal),
            len(literals),
            seen,
            literals,
            wanted,
            zeros(Int64s, QUEUES * (graph.capacity + 2)),
            zeros(Int32s, QUEUES * (graph.capacity + 2)),
            zeros(Int8s, graph.capacity + 2),
            zeros(Int32s, KINDS),
            zeros(Int64s, seen * tables.words),
            zeros(Int64s, (graph.room + 2) * (tables.words + 1)),
        )
        parts = new_relaxation(tables), new_schedule(tables, graph.capacity, earlier)

        def advance(work: int) -> Outcome:
            before = graph.counters[WORK]
            kernel = fastest(best_first, self.spent + work, self._reserve)
            vertex = kernel(tables, graph, *parts, search._replace(budget=before + work))
            return self._outcome(graph, vertex, before)

        return advance

    def shortcut(
        self, start: int, plan: list[int], needs: list[set[int]], budget: int
    ) -> list[int]:
        """A plan that is no longer. The last `i` actions of `plan` work where `needs[i]` hold."""
        kernel = fastest(shortcut, self.spent + budget, self._reserve)
        graph = self._graph(start, budget, 9 + 8 * _EDGES, 8 * self._tables.words)
        size, edges = graph.capacity + 2, _EDGES * graph.capacity
        near = Neighbourhood(
            len(plan),
            budget,
            edges,
            int32s(plan),
            rows([self._coded(own) for own in needs]),
            self._coded([TRUE] * len(needs)),
            zeros(Int32s, size),
            zeros(Int32s, edges),
            zeros(Int32s, edges),
            zeros(Int32s, size),
            zeros(Int32s, size),
        )
        vertex = kernel(self._tables, graph, near)
        path = self._outcome(graph, vertex).actions
        return plan if path is None else path + plan[len(plan) + 1 - near.tail[vertex] :]

    def can_load(self, kernels: Iterable[Callable[..., int]]) -> bool:
        """Whether other kernels are compiled, and there is memory to load them."""
        return all(is_cached(each) and bytes_to_load(each) <= self._reserve for each in kernels)

    @property
    def portion(self) -> int:
        return self.memory // self.portions

    def _coded(self, literals: Iterable[int]) -> Int32s:
        return int32s(coded(self._task, literal) for literal in literals)

    def _graph(self, start: int, budget: int, vertex_bytes: int, state_bytes: int) -> Graph:
        """Vertices and states each get three eighths of the memory, or what the budget can fill."""
        share, most = self.portion * 3 // 8, budget // 40 + self._tables.actions + 2
        capacity = min(share // (VERTEX_BYTES + vertex_bytes), most, (1 << VERTEX_BITS) - 2)
        room = min(share // state_bytes, most)
        return new_graph(self._tables, start, capacity, room, self._random.randrange(1, 1 << 30))

    def _outcome(self, graph: Graph, vertex: int, before: int = 0) -> Outcome:
        self.spent += graph.counters[WORK] - before + _SETUP
        actions = path_to(graph, vertex) if vertex > 0 else None
        return Outcome(actions, vertex == EXHAUSTED, vertex == FULL)


KERNELS = best_first, shortcut
