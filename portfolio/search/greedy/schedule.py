"""About when the actions of the path to a vertex would run, each as early as it can: for a kernel.

Conditions are ignored, as the times only guide the search.
"""

from typing import NamedTuple

from portfolio.search.greedy.graph import WORK, Graph
from portfolio.search.greedy.tables import Tables
from portfolio.trusted.compiled import Int32s, zeros

LATEST = 1023  # Later times count as this one.


class Schedule(NamedTuple):
    changed: Int32s  # by node: the time after its last change
    used: Int32s  # by node: the time after the last action that needs or changes it
    path: Int32s


def new_schedule(tables: Tables, capacity: int) -> Schedule:
    nodes = tables.nodes + 1
    return Schedule(zeros(Int32s, nodes), zeros(Int32s, nodes), zeros(Int32s, capacity))


def earliest(t: Tables, c: Schedule, action: int) -> int:
    time = 0
    for place in range(t.need_start[action], t.need_start[action + 1]):
        time = max(time, c.changed[t.needs[place] >> 1])
    for place in range(t.make_start[action], t.make_start[action + 1]):
        time = max(time, c.used[t.makes[place] >> 1])
    return time


def replay(t: Tables, g: Graph, c: Schedule, vertex: int) -> None:
    for node in range(t.atoms):
        c.changed[node] = c.used[node] = 0
    length = 0
    while vertex != 1:
        c.path[length] = g.action[vertex]
        vertex = g.parent[vertex]
        length += 1
    g.counters[WORK] += 20 * length
    while length:
        length -= 1
        action = c.path[length]
        time = min(earliest(t, c, action) + 1, LATEST)
        for place in range(t.need_start[action], t.need_start[action + 1]):
            c.used[t.needs[place] >> 1] = max(time, c.used[t.needs[place] >> 1])
        for place in range(t.make_start[action], t.make_start[action + 1]):
            c.changed[t.makes[place] >> 1] = c.used[t.makes[place] >> 1] = time
