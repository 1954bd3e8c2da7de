"""Machines that no operation can tell apart are one resource, with their number as its capacity."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from math import comb

from portfolio.timed.structure.holdings import Candidate, Holding


def pooled(candidates: list[Candidate], kinds: Mapping[int, Hashable]) -> list[Candidate]:
    """`kinds` has the steps of operations. Those of one kind differ only in what they hold."""
    alike: dict[Hashable, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        if candidate.hint[0] == "tokens":
            served = frozenset(kinds[place] for place in candidate.holders)
            alike[candidate.name.split()[0], served].append(candidate)
    for machines in alike.values():
        if len(machines) > 1:
            others = [x for x in candidates if not any(x is machine for machine in machines)]
            if pool := _pool(machines, others, kinds):
                candidates = [*others, pool]
    return candidates


def _pool(
    machines: list[Candidate], others: list[Candidate], kinds: Mapping[int, Hashable]
) -> Candidate | None:
    """None unless a step that takes some of the machines could as well take any others."""
    literals = [literal for machine in machines for literal in machine.hint[2]]
    if len(set(literals)) < len(literals):
        return None
    taken: dict[int, list[int]] = defaultdict(list)
    for number, machine in enumerate(machines):
        for place in machine.holders:
            taken[place].append(number)
    choices: dict[tuple[Hashable, int], set[tuple[int, ...]]] = defaultdict(set)
    for place, numbers in taken.items():
        rest = kinds[place], tuple(other.holders.get(place) for other in others)
        choices[rest, len(numbers)].add(tuple(numbers))
    if any(len(found) < comb(len(machines), size) for (_, size), found in choices.items()):
        return None
    holders = {place: Holding(len(numbers)) for place, numbers in taken.items()}
    name = " + ".join(machine.name for machine in machines)
    return Candidate(name, len(machines), holders, ("tokens", len(machines), sorted(literals)))
