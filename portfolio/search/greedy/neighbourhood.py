"""The kernel that finds the fewest actions among the states near a plan (Nakhost and Müller, 2010).

It grows a graph breadth first from all the plan's states at once, then finds a shortest path in it
to a state from which a tail of the plan reaches the goal.
"""

from typing import NamedTuple

from portfolio.kernels.rows import Rows
from portfolio.search.greedy.graph import (
    STORED,
    VERTICES,
    WORK,
    Graph,
    enter,
    find_changes,
    follow,
    list_applicable,
)
from portfolio.search.greedy.tables import Tables
from portfolio.trusted.compiled import Int32s


class Neighbourhood(NamedTuple):
    length: int
    budget: int  # of work
    edges: int  # the most that fit
    plan: Int32s
    needs: Rows  # for each number of last actions, the literals from which they reach the goal
    blocker: Int32s  # the same: the literal that was last found false, or a true one
    edge_end: Int32s  # by vertex
    targets: Int32s  # by edge
    labels: Int32s  # by edge: its action
    tail: Int32s  # by vertex: 1 more than the fewest last actions that will do there, or 0
    queue: Int32s


def shortcut(t: Tables, g: Graph, n: Neighbourhood) -> int:
    """The best vertex at which to join the plan, or 0. The graph's parents give the path to it."""
    done = expanded = edges = 0
    vertex = 1
    while vertex <= g.counters[VERTICES] and g.counters[STORED] < g.room:
        enter(t, g, vertex)
        n.tail[vertex] = shortest_tail(g, n)
        on_plan = done < n.length
        count = 1 if on_plan else list_applicable(t, g)
        if g.counters[VERTICES] + count > g.capacity or edges + count > n.edges:
            break
        child = 0
        for place in range(count):
            action = n.plan[done] if on_plan else g.applicable[place]
            child = follow(t, g, vertex, action, find_changes(t, g, action))
            n.targets[edges + place] = child
            n.labels[edges + place] = action
        if on_plan:
            done += 1
            vertex = child
            if done == n.length:
                n.tail[child] = vertex = 1
            continue
        edges += count
        n.edge_end[vertex] = edges
        expanded = vertex
        vertex += 1
        if g.counters[WORK] > n.budget:
            break
    return best_join(g, n, expanded)


def shortest_tail(g: Graph, n: Neighbourhood) -> int:
    g.counters[WORK] += n.length // 2
    for tail in range(n.length + 1):
        if g.truth[n.blocker[tail]]:
            place, end = n.needs[tail], n.needs[tail + 1]
            while place < end and g.truth[n.needs[place]]:
                place += 1
            if place == end:
                return tail + 1
            n.blocker[tail] = n.needs[place]
    return 0


def best_join(g: Graph, n: Neighbourhood, expanded: int) -> int:
    for vertex in range(2, g.counters[VERTICES] + 1):
        g.parent[vertex] = 0
    g.parent[1] = n.queue[0] = end = 1
    head = best = 0
    while head < end:
        vertex = n.queue[head]
        head += 1
        if n.tail[vertex] and (
            not best or g.depth[vertex] + n.tail[vertex] <= g.depth[best] + n.tail[best]
        ):
            best = vertex
        for edge in range(n.edge_end[vertex - 1], n.edge_end[vertex] if vertex <= expanded else 0):
            child = n.targets[edge]
            if not g.parent[child]:
                g.parent[child] = vertex
                g.action[child] = n.labels[edge]
                g.depth[child] = g.depth[vertex] + 1
                n.queue[end] = child
                end += 1
    return best
