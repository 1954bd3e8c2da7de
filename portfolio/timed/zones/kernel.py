"""Dijkstra's algorithm for rules that fire when the last of their facts is reached."""

from array import array
from collections.abc import Iterable
from itertools import accumulate, chain
from typing import NamedTuple

from portfolio.trusted.compiled import Bytes, Int64s

NEVER = 1 << 62


class Graph(NamedTuple):
    ports: int  # They are the first facts, and no rule gives them.
    facts: int
    rules: int
    literals: Int64s  # for each fact, twice its atom plus its truth, or -1
    counts: Int64s  # of each rule's facts, without ports
    delays: Int64s
    # Tables of rows:
    waiting: Int64s  # the rules that require each fact
    gives: Int64s
    users: Int64s  # the rules of the events that may need each port


class Desk(NamedTuple):
    reached: Int64s  # when each fact is
    missing: Int64s
    fired: Int64s  # when each rule is
    usable: Int64s  # when each port is next needed
    heap: Int64s  # times and facts in turn, from place 2 on


def longs(items: Iterable[int]) -> Int64s:
    return memoryview(array("q", items))


def rows(lists: list[list[int]]) -> Int64s:
    """Row `n` stands between the places that items `n` and `n + 1` name."""
    return longs(chain(accumulate(map(len, lists), initial=len(lists) + 1), *lists))


def spread(graph: Graph, desk: Desk, atoms: Bytes, count: int, given: Int64s) -> int:
    """`given` has `count` facts, and then their times. Negative facts are skipped."""
    reached, missing, fired, waiting = desk.reached, desk.missing, desk.fired, graph.waiting
    for rule in range(graph.rules):
        missing[rule] = graph.counts[rule]
        fired[rule] = 0
    for fact in range(graph.ports, graph.facts):
        reached[fact] = NEVER
    size = 0
    for place in range(count):
        fact, time = given[place], max(given[count + place], 0)
        if fact >= graph.ports:
            reached[fact] = time
            size = _push(desk.heap, size, time, fact)
        elif fact >= 0:
            for edge in range(waiting[fact], waiting[fact + 1]):
                fired[waiting[edge]] = max(fired[waiting[edge]], time)
    for fact in range(graph.ports, graph.facts):
        literal = graph.literals[fact]
        if literal >= 0 and atoms[literal >> 4] >> (literal >> 1 & 7) & 1 == literal & 1:
            reached[fact] = 0
            for edge in range(waiting[fact], waiting[fact + 1]):
                missing[waiting[edge]] -= 1
    for rule in range(graph.rules):
        if missing[rule] == 0:
            size = _fire(graph, desk, size, rule)
    while size:
        time, fact = desk.heap[2], desk.heap[3]
        size = _pop(desk.heap, size)
        if time == reached[fact]:
            for edge in range(waiting[fact], waiting[fact + 1]):
                rule = waiting[edge]
                missing[rule] -= 1
                if missing[rule] == 0:
                    fired[rule] = max(fired[rule], time)
                    size = _fire(graph, desk, size, rule)
    for rule in range(graph.rules):
        if missing[rule]:
            fired[rule] = NEVER
    for port in range(graph.ports):
        time = NEVER
        for edge in range(graph.users[port], graph.users[port + 1]):
            time = min(time, fired[graph.users[edge]])
        desk.usable[port] = time
    return 0


def _fire(graph: Graph, desk: Desk, size: int, rule: int) -> int:
    time = min(desk.fired[rule] + graph.delays[rule], NEVER - 1)
    for edge in range(graph.gives[rule], graph.gives[rule + 1]):
        fact = graph.gives[edge]
        if time < desk.reached[fact]:
            desk.reached[fact] = time
            size = _push(desk.heap, size, time, fact)
    return size


def _push(heap: Int64s, size: int, time: int, fact: int) -> int:
    hole = size + 1
    while hole > 1 and heap[hole & -2] > time:
        heap[2 * hole], heap[2 * hole + 1] = heap[hole & -2], heap[hole | 1]
        hole >>= 1
    heap[2 * hole], heap[2 * hole + 1] = time, fact
    return size + 1


def _pop(heap: Int64s, size: int) -> int:
    time, fact, hole = heap[2 * size], heap[2 * size + 1], 1
    while 2 * hole < size:
        child = 2 * hole
        if child + 1 < size and heap[2 * child + 2] < heap[2 * child]:
            child += 1
        if heap[2 * child] >= time:
            break
        heap[2 * hole], heap[2 * hole + 1] = heap[2 * child], heap[2 * child + 1]
        hole = child
    heap[2 * hole], heap[2 * hole + 1] = time, fact
    return size - 1
