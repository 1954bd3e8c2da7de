"""A binary min-heap of items by their keys, which may be integers or floats.

A heap begins at the place `first` of both its buffers, so that several can share them. There,
`items` holds its size. Its least key is `keys[first + 1]`.
"""

from typing import Any

from portfolio.trusted.compiled import Int32s


def push(keys: Any, items: Int32s, first: int, key: float, item: int) -> None:
    items[first] += 1
    place = items[first] + 0
    while place > 1 and keys[first + (place >> 1)] > key:
        keys[first + place] = keys[first + (place >> 1)]
        items[first + place] = items[first + (place >> 1)]
        place >>= 1
    keys[first + place], items[first + place] = key, item


def pop(keys: Any, items: Int32s, first: int) -> int:
    """Remove an item with the least key, and return it."""
    top, size = items[first + 1], items[first]
    key, item = keys[first + size], items[first + size]
    items[first] = size - 1
    place = 2
    while place < size:
        if place + 1 < size and keys[first + place + 1] < keys[first + place]:
            place += 1
        if keys[first + place] >= key:
            break
        keys[first + (place >> 1)] = keys[first + place]
        items[first + (place >> 1)] = items[first + place]
        place *= 2
    keys[first + (place >> 1)], items[first + (place >> 1)] = key, item
    return top
