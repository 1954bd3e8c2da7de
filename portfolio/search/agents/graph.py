"""All that one agent could do if it were alone: the task's projection on what it holds."""

from collections import Counter, defaultdict
from itertools import chain
from typing import NamedTuple

from portfolio.analysis.levels import NEVER, start_level
from portfolio.search.agents.split import Agent, Split
from portfolio.trusted.literals import literals_of, node_of, opposite
from portfolio.trusted.task import Task

#: To build an agent's graph, each of its actions may be tried so many times on average: first with
#: all of them, then with the `_narrowed` ones. Beyond that it is a planning task of its own.
TRIES, NARROW_TRIES = 4, 16
SPARE_TRIES = 1000
EDGE_BYTES = 250


class Graph(NamedTuple):
    """Its nodes are numbered from 0, which is the start."""

    edges: list[list[tuple[int, int]]]  # from each node: an action, and the node that it leads to
    held: list[list[int]]  # the shared atoms that the agent holds in each node
    distances: list[int]  # to the nearest goal, or `NEVER`
    goals: list[int]

    def shortest_path(self) -> list[int]:
        """Its actions."""
        path, node = [], 0
        while self.distances[node]:
            number, node = min(self.edges[node], key=lambda edge: self.distances[edge[1]])
            path.append(number)
        return path


class TooLarge(Exception):
    """An agent has too many states to list."""


def graphs(task: Task, levels: list[int], split: Split, memory: int) -> list[Graph] | None:
    """One for each agent, or None if any has no way to its goals. Raises `TooLarge`."""
    found = []
    room, narrow = memory // EDGE_BYTES, False
    for agent in sorted(split.agents, key=lambda agent: -len(agent.actions)):
        size = len(agent.actions)
        graph = (
            None if narrow else _explore(task, split, agent, min(room, TRIES * size + SPARE_TRIES))
        )
        if graph is None:
            narrow = True  # The other agents are likely to be as large.
            most = min(room, NARROW_TRIES * size + SPARE_TRIES)
            graph = _explore(task, split, _narrowed(task, levels, split, agent), most)
        if graph is None:
            raise TooLarge
        if graph.distances[0] == NEVER:
            return None
        room -= sum(map(len, graph.edges))
        found.append(graph)
    return found


def _narrowed(task: Task, levels: list[int], split: Split, agent: Agent) -> Agent:
    """Keep the actions that change a shared atom, as they may make way for others, and those of a
    relaxed plan. A robot then no longer sets its load down wherever it can."""
    actions = task.actions
    first: dict[int, int] = {}
    for number in sorted(agent.actions, key=lambda number: start_level(actions[number], levels)):
        for literal in literals_of(actions[number].add, actions[number].delete):
            first.setdefault(literal, number)
    relaxed_plan: set[int] = set()
    wanted = list(task.goal)
    while wanted:
        literal = wanted.pop()
        if levels[literal] and literal in first and first[literal] not in relaxed_plan:
            relaxed_plan.add(first[literal])
            wanted += actions[first[literal]].pre
    kept = [
        number
        for number in agent.actions
        if number in relaxed_plan
        or not split.shared.isdisjoint(actions[number].add + actions[number].delete)
    ]
    return agent._replace(actions=kept)


def _triggers(task: Task, split: Split, agent: Agent) -> dict[int | None, list[int]]:
    """The agent's actions, each under the rarest literal that it needs the agent to hold."""
    needs = [task.actions[number].pre for number in agent.actions]
    uses = Counter(chain.from_iterable(needs))
    resting = split.resting
    triggers = defaultdict(list)
    for number, pre in zip(agent.actions, needs):
        rarest = None
        for literal in pre:
            if not resting[literal] and (rarest is None or uses[literal] < uses[rarest]):
                rarest = literal
        triggers[rarest].append(number)
    return triggers


def _explore(task: Task, split: Split, agent: Agent, most: int) -> Graph | None:
    """Breadth-first search. None if it would try more than `most` actions."""
    actions, resting, triggers = task.actions, split.resting, _triggers(task, split, agent)
    states = [frozenset(agent.start)]
    nodes = {states[0]: 0}
    edges: list[list[tuple[int, int]]] = []
    for state in states:  # The loop is hot, so its literal arithmetic is inline.
        leaving = []
        for number in chain(triggers[None], *map(triggers.__getitem__, state)):
            most -= 1
            action = actions[number]
            for literal in action.pre:
                if literal ^ 1 in state if resting[literal] else literal not in state:
                    break
            else:
                held = set(state)
                for atom in action.add:
                    if resting[2 * atom]:
                        held.discard(2 * atom + 1)
                    else:
                        held.add(2 * atom)
                for atom in action.delete:
                    if resting[2 * atom]:
                        held.add(2 * atom + 1)
                    else:
                        held.discard(2 * atom)
                after = frozenset(held)
                node = nodes.setdefault(after, len(states))
                if node == len(states):
                    states.append(after)
                leaving.append((number, node))
        edges.append(leaving)
        if most < 0:
            return None
    spoiling = set(map(opposite, task.goal))
    goals = [n for state, n in nodes.items() if agent.goals <= state and spoiling.isdisjoint(state)]
    shared = [list(split.shared.intersection(map(node_of, state))) for state in states]
    return Graph(edges, shared, _distances(edges, goals), goals)


def _distances(edges: list[list[tuple[int, int]]], goals: list[int]) -> list[int]:
    sources: list[list[int]] = [[] for _ in edges]
    for node, leaving in enumerate(edges):
        for _, target in leaving:
            sources[target].append(node)
    distances = [NEVER] * len(edges)
    for goal in goals:
        distances[goal] = 0
    queue = list(goals)
    for node in queue:
        for source in sources[node]:
            if distances[source] == NEVER:
                distances[source] = distances[node] + 1
                queue.append(source)
    return distances
