"""Check that a `ScheduleModel` has no solution whose makespan is below a bound.

A refutation starts with a line of JSON, which chooses among the constraints of `constraints.py`.
Blocks of records follow, each after its length in four bytes, the lowest first. `steps.py` replays
them. They must end in a contradiction with the assumption that the makespan is below the bound.
"""

from array import array
from collections.abc import Iterable
from itertools import accumulate, chain
from typing import BinaryIO

from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.certificate.schema import conform, count, list_of, load, row
from portfolio.trusted.compiled import Int64s, zeros
from portfolio.trusted.gradual import fastest
from portfolio.trusted.schedule_model import ScheduleModel
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.scheduling import steps
from portfolio.trusted.verify.scheduling.constraints import MAKESPAN, Constraints

_CHOICES = {
    "paired": list_of(count),
    "pools": list_of(list_of(count)),
    "cliques": list_of(list_of(row(count, count))),
}
_NAME = "its refutation"
_WORK_PER_BYTE = 10


def check_refutation(model: ScheduleModel, bound: int | None, data: BinaryIO, means: Means) -> None:
    """Raises `Rejected` unless `data` shows that no solution has a makespan below the bound. With
    None, it must show that there is no solution at all."""
    start = data.tell()
    total = data.seek(0, 2) - start
    data.seek(start)
    choices = load(data.readline(), _NAME)
    conform(choices, _CHOICES, _NAME)
    constraints = Constraints(model, **choices)
    if bound is not None and bound <= 0:
        return
    memory = _memory(constraints, bound)
    replay = fastest(steps.replay, _WORK_PER_BYTE * total)
    while head := data.read(4):
        size = int.from_bytes(head, "little")
        require(size <= steps.LONGEST_BLOCK, f"{_NAME} has a block that is too long")
        block = bytearray(data.read(size))
        require(len(head) == 4 and 0 < size == len(block), f"{_NAME} has a block that is cut short")
        # Each number that a lemma stores takes at least a byte of its record.
        memory = memory._replace(
            clause_ends=_with_room(memory.clause_ends, memory.n[steps.CLAUSES] + size + 1),
            literals=_with_room(
                memory.literals, memory.clause_ends[memory.n[steps.CLAUSES]] + size
            ),
        )
        outcome = replay(memory, memoryview(block), size)
        if outcome == steps.CONTRADICTION:
            return
        if outcome != steps.GOING_ON:
            raise Rejected(f"{_NAME} {steps.FAULTS[outcome]}")
        means.progress("checking the refutation", (data.tell() - start) / total)
    raise Rejected(f"{_NAME} shows only a bound of {memory.low[MAKESPAN]} units")


def _memory(constraints: Constraints, bound: int | None) -> steps.Memory:
    low = [end for highest in constraints.highest for end in (0, -highest)]
    if bound is not None:
        low[MAKESPAN + 1] = max(low[MAKESPAN + 1], 1 - bound)
    clauses, loads = constraints.clauses, constraints.loads
    tasks = [task for _, own in loads for task in own]
    firsts = accumulate((len(own) for _, own in loads), initial=0)
    sizes = len(low), len(clauses), len(constraints.edges), len(loads), constraints.horizon
    return steps.Memory(
        n=_buffer([*sizes, *[0] * (steps.COUNTERS - len(sizes))]),
        low=_buffer(low),
        root_low=_buffer(low),
        raised=zeros(Int64s, len(low)),
        clause_ends=_buffer(accumulate((2 * len(clause) for clause in clauses), initial=0)),
        literals=_buffer(chain.from_iterable(chain.from_iterable(clauses))),
        edges=_buffer(chain.from_iterable(constraints.edges)),
        loads=_buffer(
            x for first, (size, own) in zip(firsts, loads) for x in (first, len(own), size)
        ),
        tasks=_buffer(chain.from_iterable(tasks)),
        task_stamps=zeros(Int64s, len(tasks)),
        clause=zeros(Int64s, 6 * len(tasks)),
    )


def _buffer(numbers: Iterable[int]) -> Int64s:
    return memoryview(array("q", numbers))


def _with_room(buffer: Int64s, size: int) -> Int64s:
    if size <= len(buffer):
        return buffer
    larger: Int64s = zeros(Int64s, 2 * size)
    larger[: len(buffer)] = buffer
    return larger
