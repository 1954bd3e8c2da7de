"""Kernels on the graph of a pattern's abstract states, whose edges are labelled."""

from typing import NamedTuple

from portfolio.search.optimal.databases import DEAD
from portfolio.trusted.compiled import Bytes, Int32s, Int64s

IMPOSSIBLE = 2  # an abstract state with a mutex


class Graph(NamedTuple):
    size: int
    reached: Bytes  # 1, 0 or `IMPOSSIBLE`
    last: Int32s  # of each state, the last edge into it; edges count from 1
    edges: Int32s  # a source, a label, and the edge before it into the same state


class Labels(NamedTuple):
    """A label has a bit field for each variable."""

    variables: int
    sizes: Int64s
    shifts: Int64s
    #: Of the labels that need each value of each variable first, then of those that need none.
    starts: Int64s
    masks: Int64s
    needs: Int64s
    changes: Int32s  # by label and variable, the value that it gives, or -1


def explore(labels: Labels, graph: Graph, start: int, room: int, work: Int32s) -> int:
    """Find the edges that `start` reaches. Returns their number, or -1 if it exceeds `room`."""
    count = labels.variables
    values, queue = 0, count  # places in `work`
    work[queue], graph.reached[start] = start, 1
    done, found, edges = 0, 1, 0
    while done < found:
        state = rest = work[queue + done]
        done += 1
        code = 0
        for variable in range(count):
            work[values + variable] = rest % labels.sizes[variable]
            rest //= labels.sizes[variable]
            code |= work[values + variable] << labels.shifts[variable]
        offset = 0
        for first in range(count + 1):
            key = offset + (work[values + first] if first < count else 0)
            offset += labels.sizes[first] if first < count else 0
            for label in range(labels.starts[key], labels.starts[key + 1]):
                if code & labels.masks[label] != labels.needs[label]:
                    continue
                after, stride = state, 1
                for variable in range(count):
                    value = labels.changes[label * count + variable]
                    if value >= 0:
                        after += (value - work[values + variable]) * stride
                    stride *= labels.sizes[variable]
                if after == state or graph.reached[after] == IMPOSSIBLE:
                    continue
                edges += 1
                if edges > room:
                    return -1
                graph.edges[3 * edges], graph.edges[3 * edges + 1] = state, label
                graph.edges[3 * edges + 2], graph.last[after] = graph.last[after], edges
                if not graph.reached[after]:
                    graph.reached[after], work[queue + found] = 1, after
                    found += 1
    return edges


def measure(graph: Graph, costs: Int32s, table: Bytes, needed: Int32s, work: Int32s) -> int:
    """Turn `table`, which is 0 at goals and `DEAD` elsewhere, into distances.

    `needed` gets the least cost of each label that keeps them. `work` has four numbers a state,
    and the first two are left as the label and the end of a best edge from it.
    """
    size, edges = graph.size, graph.edges
    queued, queue = 2 * size, 3 * size
    head = tail = 0
    for state in range(size):
        work[queued + state] = 0
        work[2 * state] = -1
        if graph.reached[state] == IMPOSSIBLE:
            table[state] = DEAD
        elif not graph.reached[state]:
            table[state] = 0  # No edge leads here, and then none from here needs any cost.
        elif table[state] == 0:
            work[queued + state], work[queue + tail] = 1, state
            tail += 1
    while head != tail:
        state, head = work[queue + head], (head + 1 if head < size else 0)
        work[queued + state] = 0
        edge = graph.last[state]
        while edge:
            source, label = edges[3 * edge], edges[3 * edge + 1]
            distance = min(table[state] + costs[label], DEAD - 1)
            if distance < table[source]:
                table[source], work[2 * source], work[2 * source + 1] = distance, label, state
                if not work[queued + source]:
                    work[queued + source], work[queue + tail] = 1, source
                    tail = tail + 1 if tail < size else 0
            edge = edges[3 * edge + 2]
    for state in range(size):
        edge = graph.last[state] if table[state] != DEAD else 0
        while edge:
            source, label = edges[3 * edge], edges[3 * edge + 1]
            if table[source] > table[state] + needed[label]:  # Bytes have no negative difference.
                needed[label] = table[source] - table[state]
            edge = edges[3 * edge + 2]
    return 0
