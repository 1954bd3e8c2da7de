"""Dijkstra's algorithm for rules that fire when the last of their facts is reached."""

from typing import NamedTuple

from portfolio.kernels.heap import pop, push
from portfolio.kernels.rows import Rows
from portfolio.trusted.compiled import Bytes, Int32s, Int64s

NEVER = 1 << 62


class Graph(NamedTuple):
    ports: int  # They are the first facts, and no rule gives them.
    facts: int
    rules: int
    literals: Int64s  # for each fact, twice its atom plus its truth, or -1
    counts: Int64s  # of each rule's facts, without ports
    delays: Int64s
    waiting: Rows  # the rules that require each fact
    gives: Rows
    users: Rows  # the rules of the events that may need each port


class Scratch(NamedTuple):
    reached: Int64s  # when each fact is
    missing: Int64s
    fired: Int64s  # when each rule is
    usable: Int64s  # when each port is next needed
    heap_keys: Int64s  # times
    heap_items: Int32s  # facts


def spread(graph: Graph, scratch: Scratch, atoms: Bytes, count: int, given: Int64s) -> int:
    """`given` has `count` facts, and then their times. Negative facts are skipped."""
    reached, missing, fired, waiting = (
        scratch.reached,
        scratch.missing,
        scratch.fired,
        graph.waiting,
    )
    for rule in range(graph.rules):
        missing[rule] = graph.counts[rule]
        fired[rule] = 0
    for fact in range(graph.ports, graph.facts):
        reached[fact] = NEVER
    for place in range(count):
        fact, time = given[place], max(given[count + place], 0)
        if fact >= graph.ports:
            reached[fact] = time
            push(scratch.heap_keys, scratch.heap_items, 0, time, fact)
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
            _fire(graph, scratch, rule)
    while scratch.heap_items[0]:
        time = scratch.heap_keys[1]
        fact = pop(scratch.heap_keys, scratch.heap_items, 0)
        if time == reached[fact]:
            for edge in range(waiting[fact], waiting[fact + 1]):
                rule = waiting[edge]
                missing[rule] -= 1
                if missing[rule] == 0:
                    fired[rule] = max(fired[rule], time)
                    _fire(graph, scratch, rule)
    for rule in range(graph.rules):
        if missing[rule]:
            fired[rule] = NEVER
    for port in range(graph.ports):
        time = NEVER
        for edge in range(graph.users[port], graph.users[port + 1]):
            time = min(time, fired[graph.users[edge]])
        scratch.usable[port] = time
    return 0


def _fire(graph: Graph, scratch: Scratch, rule: int) -> None:
    time = min(scratch.fired[rule] + graph.delays[rule], NEVER - 1)
    for edge in range(graph.gives[rule], graph.gives[rule + 1]):
        fact = graph.gives[edge]
        if time < scratch.reached[fact]:
            scratch.reached[fact] = time
            push(scratch.heap_keys, scratch.heap_items, 0, time, fact)
