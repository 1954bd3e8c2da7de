"""Binary heaps of vertices, as a part of a kernel. Among equals, the oldest vertex goes first.

A heap begins at some place of a buffer, which holds its size.
"""

from portfolio.search.greedy.graph import VERTEX_BITS
from portfolio.trusted.compiled import Int64s


def push(heaps: Int64s, first: int, priority: int, vertex: int) -> None:
    entry = priority << VERTEX_BITS | vertex
    heaps[first] += 1
    place = heaps[first]
    while place > 1 and heaps[first + (place >> 1)] > entry:
        heaps[first + place] = heaps[first + (place >> 1)]
        place >>= 1
    heaps[first + place] = entry


def pop(heaps: Int64s, first: int) -> int:
    top, size = heaps[first + 1], heaps[first]
    last = heaps[first + size]
    heaps[first] = size - 1
    place = 2
    while place < size:
        if place + 1 < size and heaps[first + place + 1] < heaps[first + place]:
            place += 1
        if heaps[first + place] >= last:
            break
        heaps[first + (place >> 1)] = heaps[first + place]
        place *= 2
    heaps[first + (place >> 1)] = last
    return top & (1 << VERTEX_BITS) - 1
