"""Run the kernels on one repertoire of moves, within a budget of work and of memory."""

from array import array
from typing import Any, NamedTuple, TypeVar

from portfolio.kernels.rows import all_items
from portfolio.timed.forward.clock import Clock
from portfolio.timed.forward.layout import (
    COUNTERS,
    FINISH,
    FIXED,
    MOST_STEPS,
    SEED,
    WAYS,
    WORK,
    World,
)
from portfolio.timed.forward.moves import Repertoire
from portfolio.timed.forward.operators import operators_of
from portfolio.timed.forward.programs import Programs
from portfolio.timed.forward.relaxation import SIZES, Relaxation
from portfolio.timed.forward.search import mend
from portfolio.timed.forward.slopes import Trends
from portfolio.timed.forward.tables import moves_of
from portfolio.timed.forward.tree import Form, Tree
from portfolio.timed.forward.trimming import trim
from portfolio.trusted.compiled import Int32s, zeros
from portfolio.trusted.gradual import fastest
from portfolio.trusted.timed_task import TimedTask

Group = TypeVar("Group", World, Relaxation, Tree)
_VERTEX_BYTES, _MOST_VERTICES = 49, 1 << 23
_CALL = 20_000  # the work of preparing a call


class Plan(NamedTuple):
    """Its times are in ticks."""

    moves: list[int]
    begins: list[int]
    ends: list[int]
    finish: int
    load: int  # the sum of the ends


class Meter:
    """The work so far: a measure of time that is the same on every machine."""

    def __init__(self, memory: int) -> None:
        self.spent = 0
        self.memory = memory  # that may be used to get machine code


class Engine:
    def __init__(
        self,
        task: TimedTask,
        clock: Clock,
        trends: Trends,
        repertoire: Repertoire,
        meter: Meter,
        memory: int,
    ) -> None:
        """Its searches take at most `memory` bytes. Raises `MemoryError` if that is too little."""
        self.moves, self._meter = repertoire.moves, meter
        room = 1 << max(1, min(memory // _VERTEX_BYTES, _MOST_VERTICES)).bit_length() - 1
        if room < 4 * len(self.moves) + 16:
            raise MemoryError
        programs = Programs(clock.timetabled)
        self.operators = o = operators_of(task, clock, trends, repertoire, programs)
        self._tables = m = moves_of(task, clock, repertoire, programs)
        #: About the work of one relaxed plan.
        self.size = 3 * len(all_items(o.needs)) + 10 * o.total + 10 * o.facts + 200
        depth = programs.longest + 2
        self._world = _buffers(
            World,
            MOST_STEPS + 1,
            counters=COUNTERS,
            truth=o.facts,
            guards=m.literals,
            values=m.fluents,
            stack=depth,
            effects=depth,
            amounts=depth,
            ready=WAYS * m.variables,
            latest=len(self.moves) + 1,
        )
        self._world.truth[m.literals] = 1
        heap = len(all_items(o.makes)) + 2
        self._relaxation = _buffers(
            Relaxation, max(o.total, o.facts), sizes=SIZES, heap_keys=heap, heap_items=heap
        )
        self._tree = _buffers(Tree, room, keys=2 * room, items=2 * room, closest=m.literals)
        self._scratch = zeros(Int32s, MOST_STEPS), zeros(Int32s, o.facts)

    def mend(self, draft: list[int], form: Form, bound: int, budget: int, seed: int) -> Plan | int:
        """As the kernel of that name."""
        self._world.counters[SEED] = seed
        # A small search keeps to a small hash table, which stays in the cache.
        room = min(self._tree.room, 1 << (budget // 16 + 4 * len(self.moves) + 16).bit_length())
        parts = self._relaxation, self._tree._replace(room=room), form
        steps = memoryview(array("i", draft))
        return self._call(mend, budget, *parts, steps, len(draft), bound)

    def trim(self, budget: int) -> Plan | int:
        """The plan that `mend` has just found, without needless moves."""
        return self._call(trim, budget, *self._scratch)

    def _call(self, kernel: Any, budget: int, *arguments: Any) -> Plan | int:
        w = self._world
        w.counters[WORK] = 0
        kernel = fastest(kernel, self._meter.spent + budget, self._meter.memory)
        length: int = kernel(self._tables, self.operators, w, *arguments, budget)
        self._meter.spent += w.counters[WORK] + _CALL
        if length < 0:
            return length
        moves, begins, ends = (each[:length].tolist() for each in (w.path, w.begins, w.ends))
        load = sum(end for move, end in zip(moves, ends) if self._tables.part[move] != FIXED)
        return Plan(moves, begins, ends, w.counters[FINISH], load)


def _buffers(group: type[Group], size: int, **sizes: int) -> Group:
    """A number among its fields is `size`, and so is a buffer's length unless `sizes` has it."""
    kinds = group.__annotations__.items()
    fields: list[Any] = [size if x is int else zeros(x, sizes.get(name, size)) for name, x in kinds]
    return group(*fields)


KERNELS = mend, trim
