"""The solver as Python sees it: its buffers, its settings, and one search at a time."""

import json
from array import array
from collections.abc import Sequence
from itertools import chain
from random import Random
from typing import BinaryIO, NamedTuple

from portfolio.kernels.rows import int32s, int64s, rows
from portfolio.scheduling import state
from portfolio.scheduling.clauses import rebuild
from portfolio.scheduling.encoding import Encoding, TooLarge
from portfolio.scheduling.search import OUT_OF_ROOM, PROOF_BLOCK, search
from portfolio.scheduling.state import MAKESPAN, VIEW_MASK, State, assign, at_most
from portfolio.trusted.compiled import Bytes, Floats, Int32s, Int64s, zeros
from portfolio.trusted.gradual import Gradual
from portfolio.trusted.schedule_model import ScheduleModel

_LEMMA_ROOM, _NOTES_ROOM, _LEAST_EVENTS = 1 << 22, 1 << 21, 1 << 16
_REBUILD_EVERY, _PATIENCE = 1000, 2000  # conflicts
_WORK_PER_VARIABLE = 1000  # of one search, for the choice between interpreting and machine code


class Solution(NamedTuple):
    makespan: int
    starts: Sequence[int]
    modes: Sequence[int]


def solution(model: ScheduleModel, starts: Sequence[int], modes: Sequence[int]) -> Solution:
    chosen = (operation.modes[mode] for operation, mode in zip(model.operations, modes))
    ends = (start + mode.duration + mode.tail for start, mode in zip(starts, chosen))
    return Solution(max(ends, default=0), starts, modes)


class Solver:
    def __init__(self, encoding: Encoding, seed: int = 0, proof: BinaryIO | None = None) -> None:
        self.encoding, self._proof = encoding, proof
        self._state = s = _new_state(encoding, Random(seed))
        s.n[state.PROVING] = proof is not None
        work = _WORK_PER_VARIABLE * len(encoding.highest)
        self._search, self._rebuild = Gradual(search, work, s), Gradual(rebuild, work, s)
        self._next_rebuild = 0
        if proof:
            cliques = [[(x.operation, x.rank) for x in clique] for clique in encoding.cliques]
            choices = {"paired": encoding.paired, "pools": encoding.pools, "cliques": cliques}
            proof.write(json.dumps(choices).encode() + b"\n")

    @property
    def lower_bound(self) -> int:
        """No solution within the limit is shorter."""
        return self._state.root_low[MAKESPAN]

    @property
    def conflicts(self) -> int:
        return self._state.n[state.CONFLICTS]

    def limit(self, makespan: int) -> None:
        """From now on, consider only solutions that are at most so long."""
        assign(
            self._state, at_most(MAKESPAN, min(makespan, self.encoding.horizon)), state.DECIDED, 0
        )

    def follow(self, guide: Solution) -> None:
        """Try the values of this solution first."""
        values, encoding = self._state.guide, self.encoding
        for operation, options in enumerate(encoding.options):
            values[encoding.starts[operation] >> 1] = guide.starts[operation]
            for rank, option in enumerate(options if len(options) > 1 else ()):
                is_chosen = option.mode == guide.modes[operation]
                values[(option.presence & VIEW_MASK) >> 1] = is_chosen
                if is_chosen:
                    values[encoding.choices[operation] >> 1] = rank

    def search(self, conflicts: int, assumptions: Sequence[int] = (), greedy: bool = False) -> int:
        """Returns one of the outcomes in `search.py`. If `greedy`, it branches by time first."""
        s = self._state
        is_crowded = 2 * s.n[state.POOL] > s.n[state.POOL_ROOM]
        is_crowded |= 4 * s.n[state.ARENA] > 3 * s.n[state.ARENA_ROOM]
        if (self.conflicts >= self._next_rebuild or is_crowded) and not s.n[state.FAILED]:
            self._rebuild(_PATIENCE)
            self._next_rebuild = self.conflicts + _REBUILD_EVERY
        s.assumptions[: len(assumptions)] = memoryview(array("q", assumptions))
        s.n[state.ASSUMED], s.n[state.GREEDY] = len(assumptions), greedy
        outcome = self._search(conflicts)
        if outcome == OUT_OF_ROOM:
            raise TooLarge("its search has outgrown the solver's buffers")
        if self._proof and (size := s.n[state.PROOF]):
            self._proof.write(size.to_bytes(4, "little"))
            self._proof.write(s.proof[:size])
            s.n[state.PROOF] = 0
        return outcome

    def found(self) -> Solution:
        """The solution with which the last search ended."""
        values, encoding = self._state.guide, self.encoding
        starts = [values[view >> 1] for view in encoding.starts]
        ranks = (values[view >> 1] for view in encoding.choices)
        modes = [options[rank].mode for options, rank in zip(encoding.options, ranks)]
        return solution(encoding.model, starts, modes)


def _new_state(encoding: Encoding, random: Random) -> State:
    variables, operations = len(encoding.highest), len(encoding.starts)
    events = _LEAST_EVENTS + 16 * variables + 4 * operations**2
    clauses = array("q")
    for number, clause in enumerate(encoding.clauses):
        clauses.extend((len(clause), 0, number, 0, *clause))
    n = zeros(Int64s, state.COUNTERS)
    n[state.VARIABLES], n[state.OPERATIONS] = variables, operations
    n[state.RESOURCES], n[state.CLAUSES] = len(encoding.loads), len(encoding.clauses)
    n[state.TRAIL] = n[state.HEAD] = state.EVENT_SIZE
    n[state.TRAIL_ROOM], n[state.NOTES_ROOM] = state.EVENT_SIZE * events, _NOTES_ROOM
    n[state.ARENA], n[state.ARENA_ROOM] = len(clauses), 2 * len(clauses) + _LEMMA_ROOM
    n[state.POOL_ROOM] = 4 * n[state.ARENA_ROOM]
    low = list(chain.from_iterable((0, -highest) for highest in encoding.highest))
    resources, tasks, resources_of = _resource_tables(encoding)
    places = range(0, len(tasks), state.TASK_SIZE)
    assumptions = 4 * operations + len(places) + 1
    s = State(
        n=n,
        low=int64s(low),
        root_low=int64s(low),
        latest=zeros(Int64s, 2 * variables),
        edges_of=_edges_by_view(encoding),
        watch_lists=zeros(Int64s, 6 * variables),
        pool=zeros(Int64s, n[state.POOL_ROOM]),
        arena=zeros(Int64s, n[state.ARENA_ROOM]),
        edges=int64s(chain.from_iterable(encoding.edges)),
        tasks=int64s(tasks),
        resources=int64s(resources),
        resources_of=rows(resources_of),
        task_orders=int32s(chain.from_iterable(zip(places, places))),
        operations=int32s(chain.from_iterable(zip(encoding.starts, encoding.choices))),
        trail=zeros(Int64s, n[state.TRAIL_ROOM]),
        marks=zeros(Bytes, events),
        levels=zeros(Int64s, 2 * (events + assumptions)),
        level_counts=zeros(Int32s, events + assumptions),
        notes=zeros(Int64s, _NOTES_ROOM),
        scratch=zeros(Int64s, events + len(tasks)),
        marked=zeros(Int64s, events),
        assumptions=zeros(Int64s, assumptions),
        activities=zeros(Floats, variables),
        heap=zeros(Int32s, variables + 1),
        heap_places=int32s([-1] * variables),
        splits=int64s([1] * variables),
        guide=zeros(Int64s, variables),
        ordered=zeros(Int32s, 4 * variables),
        # One lemma and the root's record may follow the last test of the proof's size.
        proof=zeros(Bytes, PROOF_BLOCK + 64 * events + 16 * _NOTES_ROOM),
    )
    s.arena[: len(clauses)] = memoryview(clauses)
    _prepare_branching(s, encoding, random)
    s.low[0] = -1  # An event of the constant makes the first search visit all edges.
    assign(s, state.TRUE, state.DECIDED, 0)
    return s


def _edges_by_view(encoding: Encoding) -> Int32s:
    lists: list[list[int]] = [[] for _ in range(2 * len(encoding.highest))]
    for number, (condition, source, _, _) in enumerate(encoding.edges):
        lists[source].append(number)
        lists[condition & VIEW_MASK].append(number)
    lists[0] = list(range(len(encoding.edges)))
    return rows(lists)


def _resource_tables(encoding: Encoding) -> tuple[list[int], list[int], list[set[int]]]:
    resources: list[int] = []
    tasks: list[int] = []
    resources_of: list[set[int]] = [set() for _ in encoding.highest]
    for number, (capacity, own) in enumerate(encoding.loads):
        first = len(tasks)
        for task in own:
            tasks += *task, 0, 0, 0, 0
            for view in task.start, task.presence & VIEW_MASK:
                resources_of[view >> 1].add(len(resources))
        resources += first, len(tasks), capacity, encoding.needs_timetable(number), 1, 0, 0
    return resources, tasks, resources_of


def _prepare_branching(s: State, encoding: Encoding, random: Random) -> None:
    """It branches on modes, on the order of pairs, and on the starts that time-tabling moves."""
    views = [x.presence & VIEW_MASK for options in encoding.options for x in options if x.presence]
    for number, (_, tasks) in enumerate(encoding.loads):
        if encoding.needs_timetable(number):
            views += (task.start for task in tasks)
    random.shuffle(views)
    for (one, two), literal in encoding.before.items():
        if not literal & 1:
            entry = 2 * (literal & VIEW_MASK)
            s.ordered[entry], s.ordered[entry + 1] = one.start, two.start
            s.ordered[entry + 2] = one.presence & VIEW_MASK
            s.ordered[entry + 3] = two.presence & VIEW_MASK
    views += range(encoding.first_pair, 2 * len(encoding.highest), 2)
    for place, view in enumerate(dict.fromkeys(views), 1):
        s.heap[place], s.heap_places[view >> 1] = view >> 1, place
        s.n[state.HEAP] = place
    s.activities[0] = 1.0
