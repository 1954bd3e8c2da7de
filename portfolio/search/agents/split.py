"""Divide a STRIPS task among agents, which meet only at shared resources.

A needed literal either *links* the actions that need it or change its atom, which then belong to
one agent, or it is a *resource*, which any agent may take and give back. Literals that seldom hold
at first, such as a robot's position, are the likeliest to link. Those that mostly do, such as a
cell's being clear, are the likeliest to be resources.

Each atom has a value *at rest*, which for a resource is the needed one. An agent *holds* the
opposite literal from when it makes that true until it undoes it. A state of the task is then the
state of rest with all that the agents hold. These choices only decide which plans can be found.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from portfolio.analysis.levels import start_level
from portfolio.trusted.literals import is_positive, literals_of, node_of, opposite
from portfolio.trusted.task import Task

#: Of the actions. With more, one agent's search is nearly that of the whole task.
LARGEST_PART = 0.75
_NOBODY = -1


class Agent(NamedTuple):
    actions: list[int]
    start: set[int]  # the literals that it holds at first
    goals: set[int]  # those that it must hold in the end


class Split(NamedTuple):
    agents: list[Agent]
    resting: list[bool]  # for each literal, whether it is true at rest
    shared: set[int]  # the atoms that several agents use


def splits(task: Task, levels: list[int]) -> Iterator[Split]:
    """Ever coarser ones, for as long as no agent has nearly all the actions."""
    groups = _Groups(task)
    last_count = 0
    for literals in _by_predicate(task, groups.needed()):
        groups.link(literals)
        if groups.largest > LARGEST_PART * len(task.actions):
            return
        if groups.loose or len(groups.members) == last_count:
            continue
        last_count = len(groups.members)
        if split := _split(task, levels, groups):
            yield split


def _by_predicate(task: Task, needed: set[int]) -> list[list[int]]:
    """The literals of each predicate and sign, by the part of them that holds at first."""
    alike = defaultdict(list)
    for literal in sorted(needed):
        predicate = task.atoms[node_of(literal)].partition(" ")[0]
        alike[predicate, is_positive(literal)].append(literal)
    initial = set(task.initial_literals())
    return sorted(alike.values(), key=lambda some: len(initial.intersection(some)) / len(some))


class _Groups:
    """The sets of actions that the literals so far have linked. Each has a number as its label."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.needers: list[list[int]] = [[] for _ in task.literals]
        self.changers: list[list[int]] = [[] for _ in task.atoms]
        for number, action in enumerate(task.actions):
            for literal in action.pre:
                self.needers[literal].append(number)
            for atom in action.add + action.delete + action.lock:
                self.changers[atom].append(number)
        self.labels = [_NOBODY] * len(task.actions)
        self.members: dict[int, list[int]] = {}
        #: How many actions are in no group yet.
        self.loose = len(task.actions)
        #: The size of the largest group.
        self.largest = 0
        #: For each literal that links, one of the actions that it links.
        self.links: dict[int, int] = {}

    def needed(self) -> set[int]:
        return {x for x, needers in enumerate(self.needers) if needers}.union(self._task.goal)

    def linked_by(self, literal: int) -> int:
        return self.labels[self.links[literal]] if literal in self.links else _NOBODY

    def link(self, literals: list[int]) -> None:
        labels, members = self.labels, self.members
        for literal in literals:
            users = self.needers[literal] + self.changers[node_of(literal)]
            if not users:
                continue
            self.links[literal] = users[0]
            present = set(map(labels.__getitem__, users)) - {_NOBODY}
            joining = list({number for number in users if labels[number] == _NOBODY})
            self.loose -= len(joining)
            largest = max(present, key=lambda label: len(members[label]), default=users[0])
            for label in present - {largest}:
                joining += members.pop(label)
            for number in joining:
                labels[number] = largest
            members.setdefault(largest, []).extend(joining)
            self.largest = max(self.largest, len(members[largest]))


def _split(task: Task, levels: list[int], groups: _Groups) -> Split | None:
    """None if a goal is neither true at rest nor any one agent's."""
    agents = {label: Agent(sorted(own), set(), set()) for label, own in groups.members.items()}
    resting = [False] * len(task.literals)
    needed, links = groups.needed(), groups.links
    resources = needed.difference(links)
    for literal in task.initial_literals():
        other, holder = opposite(literal), _NOBODY
        if literal in links and other not in links:
            holder = groups.linked_by(literal)
        elif other in resources and literal not in resources:
            holder = _first_to_make(other, task, levels, groups)
        if holder == _NOBODY:
            resting[literal] = True
        else:
            resting[other] = True
            agents[holder].start.add(literal)
    for goal in task.goal:
        if not resting[goal]:
            if goal not in links:
                return None
            agents[groups.linked_by(goal)].goals.add(goal)
    return Split(list(agents.values()), resting, _shared(task, groups))


def _first_to_make(literal: int, task: Task, levels: list[int], groups: _Groups) -> int:
    actions = task.actions
    changers = groups.changers[node_of(literal)]
    makers = [n for n in changers if literal in literals_of(actions[n].add, actions[n].delete)]
    first = min(makers, key=lambda number: start_level(actions[number], levels), default=None)
    return _NOBODY if first is None else groups.labels[first]


def _shared(task: Task, groups: _Groups) -> set[int]:
    shared = set()
    for atom, changers in enumerate(groups.changers):
        both = literals_of([atom], [atom])
        unlinked = [groups.needers[literal] for literal in both if literal not in groups.links]
        if len(unlinked) == len(both) or any(unlinked):
            users = chain(changers, *unlinked, *(groups.needers[x][:1] for x in both))
            if len(set(map(groups.labels.__getitem__, users))) > 1:
                shared.add(atom)
    return shared
