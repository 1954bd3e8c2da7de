"""Choose further resources, which a model implies and on which edge finding sees more.

A *pool* joins resources among which operations choose. A *clique* is a machine for modes of which
no two can overlap, because of travel times or because they would exceed some capacity.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from portfolio.trusted.schedule_model import Operation, ScheduleModel

MOST_POOLS, CLIQUE_SEEDS = 3, 30
Node = TypeVar("Node")


def least_need(operation: Operation, pool: Sequence[int]) -> tuple[int, int]:
    """The duration and the amount of a pool's resources that it takes in every mode."""
    amounts = (sum(x.amount for x in mode.uses if x.resource in pool) for mode in operation.modes)
    return min((mode.duration for mode in operation.modes), default=0), min(amounts, default=0)


def choose_pools(model: ScheduleModel) -> list[list[int]]:
    """The most loaded of the sets of resources among which operations choose, or their union."""
    candidates: dict[frozenset[int], list[Operation]] = {}
    for operation in model.operations:
        used = [frozenset(use.resource for use in mode.uses) for mode in operation.modes]
        if used:
            pool = frozenset.union(*used) - frozenset.intersection(*used) or used[0]
            candidates.setdefault(pool, []).append(operation)
    pools = {pool for pool, users in candidates.items() if any(len(x.modes) > 1 for x in users)}
    pools.add(frozenset().union(*pools))

    def load(pool: list[int]) -> float:
        members = set(pool)
        users = (x for used, own in candidates.items() if used <= members for x in own)
        needs = (least_need(operation, pool) for operation in users)
        capacity = sum(model.resources[resource].capacity for resource in pool)
        return sum(duration * amount for duration, amount in needs) / max(1, capacity)

    return sorted(sorted(sorted(x) for x in pools if len(x) > 1), key=load)[-MOST_POOLS:]


def greedy_cliques(nodes: Sequence[Node], rivals: Mapping[Node, set[Node]]) -> list[list[Node]]:
    """Grow a clique greedily from each of the first nodes, which should be the longest."""
    cliques: list[list[Node]] = []
    for seed in nodes[:CLIQUE_SEEDS]:
        clique, allowed = {seed}, rivals[seed]
        for node in nodes:
            if node in allowed:
                clique.add(node)
                allowed = allowed & rivals[node]
        members = [node for node in nodes if node in clique]
        if len(members) > 2 and members not in cliques:
            cliques.append(members)
    return cliques
