"""Split the atoms of a STRIPS task into state variables on which the step rule stays exact.

An atom may share a variable with others only if each action that mentions it makes one plain
transition of that variable. "Not p" on a many-valued variable is no transition, nor is a delete
that may or may not hit the present value, so such atoms get two-valued variables of their own.
"""

import heapq
from collections import defaultdict

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.paper.invariants import candidate_groups
from portfolio.trusted.bits import mask
from portfolio.trusted.literals import false_nodes, literals_of, negative, positive, true_nodes
from portfolio.trusted.task import Action


def choose_variables(analysis: Analysis) -> list[tuple[int, ...]]:
    """The atoms of each variable. The largest group goes first, as in Fast Downward."""
    task = analysis.task
    loose = _loose_uses(analysis)
    free = set(range(len(task.atoms))) - set(false_nodes(task.goal))
    groups = (_confirmed(group, analysis) for group in candidate_groups(analysis))
    queue = [(-len(group), group) for group in groups if len(group) > 1]
    heapq.heapify(queue)
    chosen: list[tuple[int, ...]] = []
    while queue:
        _, group = heapq.heappop(queue)
        usable = _usable(free.intersection(group), loose, analysis.mutexes)
        if len(usable) == len(group):
            chosen.append(group)
            free -= usable
        elif len(usable) > 1:
            heapq.heappush(queue, (-len(usable), tuple(sorted(usable))))
    covered = {atom for group in chosen for atom in group}
    return chosen + [(atom,) for atom in range(len(task.atoms)) if atom not in covered]


def _confirmed(group: list[int], analysis: Analysis) -> tuple[int, ...]:
    """The atoms that can hold, and that our own mutexes keep apart."""
    kept, literals = [], 0
    for atom in group:
        mutexes, bit = analysis.mutexes[positive(atom)], 1 << positive(atom)
        if not mutexes & bit and mutexes & literals == literals:
            kept.append(atom)
            literals |= bit
    return tuple(kept)


def _loose_uses(analysis: Analysis) -> dict[int, list[Action]]:
    """For each atom, the actions that need it false, or delete it without needing it."""
    uses = defaultdict(list)
    for action in analysis.task.actions:
        for atom in false_nodes(action.pre):
            uses[atom].append(action)
        for atom in action.delete:
            if positive(atom) not in action.pre:
                uses[atom].append(action)
    return uses


def _usable(group: set[int], loose: dict[int, list[Action]], mutexes: list[int]) -> set[int]:
    """What is left of a group without the atoms that need variables of their own."""

    def is_transition(action: Action, atom: int) -> bool:
        if not group.isdisjoint(true_nodes(action.pre)):
            return True  # another value holds, so the atom is false anyway
        if negative(atom) in action.pre:
            return False
        if not group.isdisjoint(action.add):
            return True
        gone = mask(literals_of(action.delete))
        for literal in action.pre:
            gone |= mutexes[literal]
        return gone & literals == literals

    while len(group) > 1:
        literals = mask(literals_of(group))
        unfit = {p for p in group if not all(is_transition(a, p) for a in loose.get(p, ()))}
        if not unfit:
            break
        group -= unfit
    return group
