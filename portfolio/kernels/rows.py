"""Lists of lists of integers in compressed sparse row (CSR) form, and plain buffers of integers.

The offsets and the items share one buffer: row `i` of `table` is `table[table[i] : table[i + 1]]`.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate, chain
from struct import Struct
from typing import Any

from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.gradual import fastest

Rows = Int32s
LEFT_OUT = -1


def int32s(items: Iterable[int]) -> Int32s:
    return _buffer("i", tuple(items))  # type: ignore[no-any-return]


def int64s(items: Iterable[int]) -> Int64s:
    return _buffer("q", tuple(items))  # type: ignore[no-any-return]


def _buffer(code: Any, items: tuple[int, ...]) -> Any:
    # This is three times as fast as `array`.
    return memoryview(bytearray(Struct(f"{len(items)}{code}").pack(*items))).cast(code)


def rows(lists: Collection[Collection[int]], code: str = "i") -> Rows:
    """With the code "q", the result is of `Int64s`."""
    return split(_buffer(code, tuple(chain.from_iterable(lists))), list(map(len, lists)))


def split(items: Int32s, lengths: Collection[int]) -> Rows:
    """Cut the items into rows of these lengths."""
    code: Any = items.format
    table = bytearray(_buffer(code, tuple(accumulate(lengths, initial=len(lengths) + 1))))
    table += items
    return memoryview(table).cast(code)


def row_count(table: Rows) -> int:
    return table[0] - 1


def all_items(table: Rows) -> Int32s:
    return table[table[0] : table[row_count(table)]]


def transposed(table: Rows, count: int) -> Rows:
    """For each item below `count`, the rows that have it, in rising order."""
    size = count + 1 + len(all_items(table))
    result: Rows = zeros(Rows, size)
    fastest(transpose, 4 * size)(table, count, result)
    return result


def transpose(table: Rows, count: int, result: Rows) -> int:
    """A counting sort. Each offset is first set to the end of its row, and then counts down."""
    for index in range(table[0], table[row_count(table)]):
        result[table[index]] += 1
    end = count + 1
    for item in range(count + 1):
        end += result[item]
        result[item] = end
    for row in range(row_count(table) - 1, -1, -1):
        for index in range(table[row], table[row + 1]):
            result[table[index]] -= 1
            result[result[table[index]]] = row
    return end


def translated(count: int, *fields: tuple[Rows, Sequence[int]]) -> Rows:
    """Join `count` rows of each field, with each item replaced by its code unless that is
    `LEFT_OUT`."""
    size = count + 1 + sum(len(all_items(table)) for table, _ in fields)
    joined = rows([()] * count)
    for table, codes in fields:
        if all_items(table):
            before, joined = joined, zeros(Rows, size)
            fastest(append_rows, 4 * size)(before, table, int32s(codes), joined)
    return joined


def append_rows(before: Rows, items: Rows, codes: Int32s, after: Rows) -> int:
    top = before[0] + 0
    for row in range(row_count(before)):
        after[row] = top
        for index in range(before[row], before[row + 1]):
            after[top] = before[index]
            top += 1
        for index in range(items[row], items[row + 1]):
            after[top] = codes[items[index]]
            top += after[top] != LEFT_OUT
    after[row_count(before)] = top
    return top


KERNELS = transpose, append_rows
