"""The states that a kernel has met, and the *current* one, which it is looking at.

A *vertex* is a state with the last action of the shortest known path to it. Its atoms are stored
only once it is entered. States with one hash count as one: at worst, that loses a plan.
These loops are hot, so their literal arithmetic is inline.
"""

from typing import NamedTuple

from portfolio.kernels.bits import BITS, trailing_zeros, write_words
from portfolio.kernels.successors import find_applicable
from portfolio.search.greedy.tables import Tables
from portfolio.trusted.compiled import Int8s, Int32s, Int64s, zeros

#: The counters. `WORK` is about the number of array items touched.
WORK, VERTICES, STORED, SEED, COUNTERS = range(5)
#: What a search returns in place of a vertex.
EXHAUSTED, SPENT, FULL = -1, -2, -3
VERTEX_BITS = 26
VERTEX_BYTES = 40  # without its atoms


class Graph(NamedTuple):
    capacity: int  # in vertices
    room: int  # in stored states
    bucket_mask: int
    counters: Int64s
    buckets: Int32s
    hashes: Int64s  # This and the next four are by vertex. The start is vertex 1.
    parent: Int32s
    action: Int32s
    depth: Int32s
    slot: Int32s  # of its atoms in `states`, or 0
    states: Int64s  # Slot 0 holds the current state.
    truth: Int8s  # of each literal in the current state
    applicable: Int32s
    stack: Int32s  # the successor generator's
    changes: Int32s  # the literals that `find_changes` found
    changing: Int8s  # by atom; all 0 between calls


def new_graph(tables: Tables, start: int, capacity: int, room: int, seed: int) -> Graph:
    """`start` is a state as `States` has them."""
    buckets = 1 << (capacity + capacity // 2).bit_length()
    graph = Graph(
        capacity,
        room,
        buckets - 1,
        zeros(Int64s, COUNTERS),
        zeros(Int32s, buckets),
        zeros(Int64s, capacity + 2),
        zeros(Int32s, capacity + 2),
        zeros(Int32s, capacity + 2),
        zeros(Int32s, capacity + 2),
        zeros(Int32s, capacity + 2),
        zeros(Int64s, (room + 2) * tables.words),
        memoryview(bytearray(b"\0\1" * tables.nodes + b"\1\0")).cast("b"),
        zeros(Int32s, tables.actions),
        zeros(Int32s, tables.actions),
        zeros(Int32s, tables.atoms),
        zeros(Int8s, tables.atoms),
    )
    write_words(start, graph.states[tables.words : 2 * tables.words])
    graph.counters[VERTICES] = graph.counters[STORED] = graph.slot[1] = graph.buckets[0] = 1
    graph.counters[SEED] = seed
    return graph


def path_to(graph: Graph, vertex: int) -> list[int]:
    backwards = []
    while vertex != 1:
        backwards.append(graph.action[vertex])
        vertex = graph.parent[vertex]
    return backwards[::-1]


def draw(counters: Int64s, limit: int) -> int:
    """A random number below `limit`, by Lehmer's generator."""
    counters[SEED] = counters[SEED] * 48271 % 2147483647
    return counters[SEED] * limit >> 31


def can_run(t: Tables, truth: Int8s, operator: int) -> bool:
    place, end = t.needs[operator], t.needs[operator + 1]
    while place < end and truth[t.needs[place]]:
        place += 1
    return place == end


def find_changes(t: Tables, g: Graph, action: int) -> int:
    """How many atoms the action changes in the current state."""
    count = 0
    operator, following, end = action, t.effect_start[action], t.effect_start[action + 1]
    g.counters[WORK] += 10 + end - following
    while True:
        for place in range(t.makes[operator], t.makes[operator + 1]):
            literal = t.makes[place]
            if not g.truth[literal] and not g.changing[literal >> 1]:
                g.changing[literal >> 1] = 1
                g.changes[count] = literal
                count += 1
        while following < end and not g.truth[t.needs[t.needs[following]]]:
            following += 1
        if following == end:
            break
        operator = following
        following += 1
    for place in range(count):
        g.changing[g.changes[place] >> 1] = 0
    return count


def follow(t: Tables, g: Graph, vertex: int, action: int, changes: int) -> int:
    """The vertex that these changes lead to from the current one. It is added if it is new."""
    key = g.hashes[vertex]
    for place in range(changes):
        key ^= t.keys[g.changes[place] >> 1]
    bucket = key & g.bucket_mask
    while g.buckets[bucket] and g.hashes[g.buckets[bucket]] != key:
        bucket = bucket + 1 & g.bucket_mask
    child = g.buckets[bucket]
    if not child:
        g.counters[VERTICES] += 1
        child = g.buckets[bucket] = g.counters[VERTICES]
        g.hashes[child] = key
        g.depth[child] = 1 << 30
    if g.depth[vertex] + 1 < g.depth[child]:
        g.parent[child] = vertex
        g.action[child] = action
        g.depth[child] = g.depth[vertex] + 1
    g.counters[WORK] += 40
    return child


def enter(t: Tables, g: Graph, vertex: int) -> None:
    """Make the vertex's state the current one, by way of its parent's if it is not yet stored."""
    source = vertex if g.slot[vertex] else g.parent[vertex]
    while True:
        for word in range(t.words):
            wanted = g.states[g.slot[source] * t.words + word]
            different = wanted ^ g.states[word]
            g.states[word] = wanted
            while different:
                atom = word * BITS + trailing_zeros(different)
                different &= different - 1
                g.truth[2 * atom] ^= 1
                g.truth[2 * atom + 1] ^= 1
        for node in range(t.atoms, t.nodes):
            value = can_run(t, g.truth, t.first_gate + node - t.atoms)
            g.truth[2 * node] = value
            g.truth[2 * node + 1] = not value
        g.counters[WORK] += 40 + 2 * t.words + 3 * (t.nodes - t.atoms)
        if source == vertex:
            return
        g.counters[STORED] += 1
        g.slot[vertex] = g.counters[STORED]
        first = g.slot[vertex] * t.words
        for word in range(t.words):
            g.states[first + word] = g.states[word]
        for place in range(find_changes(t, g, g.action[vertex])):
            atom = g.changes[place] >> 1
            g.states[first + atom // BITS] ^= 1 << atom % BITS
        source = vertex


def list_applicable(t: Tables, g: Graph) -> int:
    """How many actions can run in the current state. They are listed in random order."""
    count = 0
    found = find_applicable(t.tree, t.tree_needs, g.states, g.stack, g.applicable, g.counters)
    for index in range(found):
        action = g.applicable[index]
        if g.truth[t.needs[t.needs[action + 1] - 1]]:  # The tree does not test its condition.
            other = draw(g.counters, count + 1)
            g.applicable[count] = g.applicable[other]
            g.applicable[other] = action
            count += 1
    return count


def count_open(g: Graph, goal: Int32s, goals: int) -> int:
    count = 0
    for place in range(goals):
        count += 1 - g.truth[goal[place]]
    return count
