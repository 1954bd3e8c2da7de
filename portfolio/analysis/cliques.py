"""Cover the mutexes with few sets, so that they cost few clauses."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import literals_of, opposite, positive
from portfolio.trusted.task import Task

#: A clique of so many atoms takes a tenth of the clauses that its pairs would.
LARGE = 48


def variable_cliques(
    task: Task, mutexes: list[int], crossing: bool = False
) -> tuple[list[list[int]], list[int]]:
    """Sets of atoms that act as the values of a variable, and the set that each atom belongs to.

    A set grows along the changes that actions make, as long as its atoms are pairwise mutex.
    Sets may overlap. With `crossing`, large sets that are no atom's own follow the others.
    """
    changes: list[set[int]] = [set() for _ in task.atoms]
    for action in task.actions:
        for old in action.delete:
            if 2 * old in action.pre:  # positive literals, here and below: inline in hot loops
                changes[old].update(action.add)
    neighbours: list[list[int]] = [[] for _ in task.atoms]
    for old, added in enumerate(changes):
        for new in sorted(added):
            if mutexes[2 * old] >> 2 * new & 1:
                neighbours[old].append(new)
                neighbours[new].append(old)
    cliques: list[list[int]] = []
    home = [-1] * len(task.atoms)
    # An atom that is mutex with few others is likely to belong to just one variable.
    for seed in sorted(range(len(home)), key=lambda atom: mutexes[positive(atom)].bit_count()):
        if home[seed] >= 0:
            continue
        clique = _grown(seed, neighbours.__getitem__, mutexes)
        for atom in clique:
            if home[atom] < 0:
                home[atom] = len(cliques)
        cliques.append(clique)
    if crossing:
        cliques += _crossing(neighbours, home, cliques, mutexes)
    return cliques, home


def _grown(seed: int, neighbours: Callable[[int], list[int]], mutexes: list[int]) -> list[int]:
    clique, common, tried = [seed], mutexes[positive(seed)], {seed}
    for atom in clique:
        for other in neighbours(atom):
            if other not in tried:
                tried.add(other)
                if common >> positive(other) & 1:
                    clique.append(other)
                    common &= mutexes[positive(other)]
    return sorted(clique)


def _crossing(
    neighbours: list[list[int]], home: list[int], cliques: list[list[int]], mutexes: list[int]
) -> list[list[int]]:
    """Large sets with at most one atom of each variable. If the variables say which robot is on a
    cell, these say on which cell a robot is."""
    if len(cliques) < LARGE:
        return []
    found = []
    seen: set[int] = set()

    def across(atom: int) -> list[int]:
        return [x for x in neighbours[atom] if home[x] != home[atom] and x not in seen]

    for seed in range(len(home)):
        if seed not in seen and mutexes[positive(seed)].bit_count() >= LARGE:
            clique = _grown(seed, across, mutexes)
            seen.update(clique)
            if LARGE <= len(clique) == len({home[atom] for atom in clique}):
                found.append(clique)
    return found


def bicliques(
    mutexes: list[int], cliques: list[list[int]]
) -> Iterator[tuple[list[int], list[int]]]:
    """Pairs of sets of literals, each mutex with all of the other, that cover what is left."""
    left = [others & ~(1 << x | 1 << opposite(x)) for x, others in enumerate(mutexes)]
    sets = [mask(literals_of(clique)) for clique in cliques]
    for clique, inside in zip(cliques, sets):
        for atom in clique:
            left[positive(atom)] &= ~inside
    for clique, inside in sorted(zip(cliques, sets), key=lambda pair: -len(pair[0])):
        outside = 0
        for atom in clique:
            outside |= left[positive(atom)]
        alike: dict[int, list[int]] = defaultdict(list)
        for literal in members(outside):
            values = left[literal] & inside
            alike[values].append(literal)
            left[literal] ^= values
        for atom in clique:
            left[positive(atom)] = 0
        for values, literals in alike.items():
            yield members(values), literals
    for literal, others in enumerate(left):
        if others >> literal:
            yield [literal], members(others >> literal << literal)
