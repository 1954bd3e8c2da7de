"""About when the actions of the path to a vertex would run, each as early as it can: for a kernel.

Conditions are ignored, as the times only guide the search.
"""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from portfolio.search.greedy.graph import WORK, Graph
from portfolio.search.greedy.tables import Tables
from portfolio.trusted.compiled import Int32s, zeros

LATEST = 1023  # Later times count as this one.


class Schedule(NamedTuple):
    changed: Int32s  # by node: the time after its last change
    used: Int32s  # by node: the time after the last action that needs or changes it
    path: Int32s
    earlier: int  # how many actions came before the search's start. `path` begins with them.


def new_schedule(tables: Tables, capacity: int, earlier: Sequence[int]) -> Schedule:
    nodes = tables.nodes + 1
    path = zeros(Int32s, capacity + len(earlier))
    path[: len(earlier)] = array("i", earlier)
    return Schedule(zeros(Int32s, nodes), zeros(Int32s, nodes), path, len(earlier))


def earliest(t: Tables, c: Schedule, action: int) -> int:
    time = 0
    for place in range(t.needs[action], t.needs[action + 1]):
        time = max(time, c.changed[t.needs[place] >> 1])
    for place in range(t.makes[action], t.makes[action + 1]):
        time = max(time, c.used[t.makes[place] >> 1])
    return time


def replay(t: Tables, g: Graph, c: Schedule, vertex: int) -> None:
    for node in range(t.atoms):
        c.changed[node] = c.used[node] = 0
    length = c.earlier
    while vertex != 1:
        c.path[length] = g.action[vertex]
        vertex = g.parent[vertex]
        length += 1
    g.counters[WORK] += 20 * length
    for index in range(length):  # The search's own actions are listed last first.
        action = c.path[index if index < c.earlier else length - 1 + c.earlier - index]
        time = min(earliest(t, c, action) + 1, LATEST)
        for place in range(t.needs[action], t.needs[action + 1]):
            c.used[t.needs[place] >> 1] = max(time, c.used[t.needs[place] >> 1])
        for place in range(t.makes[action], t.makes[action + 1]):
            c.changed[t.makes[place] >> 1] = c.used[t.makes[place] >> 1] = time
