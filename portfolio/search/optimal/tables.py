"""Flat buffers, as kernels take them."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain

from portfolio.trusted.compiled import Int32s, Int64s


def int32s(items: Iterable[int]) -> Int32s:
    return memoryview(array("i", [*items, 0]))


def int64s(items: Iterable[int]) -> Int64s:
    return memoryview(array("q", [*items, 0]))


def rows(lists: Sequence[Sequence[int]]) -> Int32s:
    """Row `i` of the result `r` lies from `r[i]` up to `r[i + 1]`."""
    starts = accumulate(map(len, lists), initial=len(lists) + 1)
    return int32s(chain(starts, chain.from_iterable(lists)))
