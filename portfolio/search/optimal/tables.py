"""Flat buffers, as kernels take them."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any

from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.gradual import Gradual

LEFT_OUT = -1


def int32s(items: Iterable[int]) -> Int32s:
    return memoryview(array("i", [*items, 0]))


def int64s(items: Iterable[int]) -> Int64s:
    return memoryview(array("q", [*items, 0]))


def rows(lists: Sequence[Sequence[int]]) -> Int32s:
    """Row `i` of the result `r` lies from `r[i]` up to `r[i + 1]`."""
    starts = accumulate(map(len, lists), initial=len(lists) + 1)
    return int32s(chain(starts, chain.from_iterable(lists)))


def unused(group: Any) -> Any:
    """A kernel's named tuple with all its counts 0."""
    return group(*(0 if kind is int else zeros(kind, 1) for kind in group.__annotations__.values()))


def translated(count: int, *fields: tuple[Int32s, Sequence[int]]) -> Int32s:
    """Join `count` rows of each field, with each item replaced by its code unless that is
    `LEFT_OUT`."""
    items = sum(table[count] - table[0] for table, _ in fields)
    joined: Int32s = zeros(Int32s, count + items + 2)
    for table, codes in fields:
        if table[count] > table[0]:
            before, joined = joined, zeros(Int32s, len(joined))
            Gradual(append_rows, count + items)(count, before, table, int32s(codes), joined)
    return joined


def append_rows(count: int, before: Int32s, items: Int32s, codes: Int32s, after: Int32s) -> int:
    top = count + 1
    for row in range(count):
        after[row] = top
        for index in range(before[row], before[row + 1]):
            after[top] = before[index]
            top += 1
        for index in range(items[row], items[row + 1]):
            after[top] = codes[items[index]]
            top += after[top] != LEFT_OUT
    after[count] = top
    return top


KERNELS = (append_rows,)
