"""Allocate a solver's memory, or take it over from one that has had its day.

The first write to a page costs far more than to clear it, and an easy horizon does little else.
"""

import ctypes
from typing import Any

from portfolio.solvers.cdcl import state
from portfolio.solvers.cdcl.state import State
from portfolio.trusted.compiled import zeros

MOST_EXPORTS = 1 << 16  # numbers
#: A code takes up to five bytes, and one upkeep may add and delete all of the arena.
PROOF_FACTOR = 17
#: These are written before they are read.
_AS_THEY_ARE = {"arena", "pool", "proof", "levels", "reasons", "places", "heap", "trail"}
#: These are touched all over. The others stay mostly untouched, or are read by the next solver.
_CLEARED = {"spans", "limits", "values", "phases", "marks", "heap_places"}
_GROWTH, _MOST_SPARE = 3, 1 << 22  # the items kept free for a larger formula: a factor, and a limit

Store = dict[str, Any]  # whole buffers, by their fields in `State`


def new_state(variables: int, room: int, proving: bool, store: Store) -> State:
    """`room` is the arena's. The state that `store` last served is of no more use."""
    size = variables + 1
    counts = dict.fromkeys(State._fields, size) | {
        "n": state.COUNTERS,
        "bump": 1,
        "arena": room,
        "pool": state.POOL_FACTOR * room,
        "spans": 8 * size,
        "limits": 4 * size,
        "values": 2 * size,
        "level_starts": 2 * size,
        "level_stamps": 2 * size,
        "lemma": size + 1,
        "stack": 2 * size,
        "proof": PROOF_FACTOR * room * proving,
        "exports": MOST_EXPORTS,
        "known": state.KNOWN,
    }
    return State(**{name: _buffer(name, count, store) for name, count in counts.items()})


def _buffer(name: str, count: int, store: Store) -> Any:
    kind = State.__annotations__[name]
    if not count or name not in _AS_THEY_ARE | _CLEARED:
        return zeros(kind, count)
    if len(store.get(name, ())) < count:
        store[name] = zeros(kind, count + min(_GROWTH * count, _MOST_SPARE))
    elif name in _CLEARED:
        whole = store[name]
        ctypes.memset((ctypes.c_char * 0).from_buffer(whole), 0, count * whole.itemsize)
    return store[name][:count]
