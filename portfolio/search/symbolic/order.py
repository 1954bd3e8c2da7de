"""Put variables that act on each other close together (after Kissmann and Edelkamp, 2011)."""

from array import array
from itertools import product

from portfolio.search.partition import Variable
from portfolio.trusted.compiled import Int8s, Int32s, zeros
from portfolio.trusted.gradual import fastest
from portfolio.trusted.literals import node_of
from portfolio.trusted.task import Task

_STARTS, _SWAPS = 8, 400  # the latter for each variable
_MOST_WORK = 60_000_000


def ordered(task: Task, variables: list[Variable]) -> list[Variable]:
    """The best of a few local minima of the squared distances between linked variables."""
    count = len(variables)
    links = zeros(Int8s, count * count)
    for read, changed in _footprints(task, variables):
        for one, other in product(read | changed, changed):
            links[one * count + other] = links[other * count + one] = one != other
    swaps = min(_SWAPS * count, count**3, _MOST_WORK // (count + 1))
    starts = max(1, min(_STARTS, _MOST_WORK // (swaps * count + 1)))
    kernel = fastest(descend, starts * swaps * count)
    tried = []
    for seed in range(1, starts + 1):
        places = array("i", range(count))
        tried.append((kernel(links, memoryview(places), count, swaps, seed), places))
    return [variable for _, variable in sorted(zip(min(tried)[1], variables))]


def _footprints(
    task: Task, variables: list[Variable]
) -> set[tuple[frozenset[int], frozenset[int]]]:
    """The variables that each action or effect reads, and those that it changes."""
    behind: list[frozenset[int]] = [frozenset()] * len(task.atoms)  # by node
    for number, variable in enumerate(variables):
        for atom in variable.atoms:
            behind[atom] = frozenset([number])

    def of(nodes: list[int]) -> frozenset[int]:
        return frozenset().union(*[behind[node] for node in nodes if node >= 0])

    for gate in task.gates:
        behind.append(of([*map(node_of, gate)]))
    found = set()
    for action in task.actions:
        read = of([*map(node_of, (*action.pre, action.condition))])
        found.add((read, of([*action.add, *action.delete])))
        for effect in action.effects:
            found.add((read | of([node_of(effect.when)]), of([*effect.add, *effect.delete])))
    return found


def descend(links: Int8s, places: Int32s, count: int, swaps: int, seed: int) -> int:
    """A kernel. Shuffle, then swap variables where that helps. Returns the sum."""
    for turn in range(-count if seed > 1 else 0, swaps):
        seed = seed * 48271 % 2147483647
        one, other = seed % count, seed // count % count
        first, second, gain = places[one], places[other], 0
        for third in range(count):
            pull = links[one * count + third] - links[other * count + third]
            gain += pull * (first + second - 2 * places[third])
        # The link between the two keeps its length, but has been counted.
        gain = (first - second) * (gain - 2 * links[one * count + other] * (first - second))
        if gain > 0 or turn < 0:
            places[one], places[other] = second, first
    total = 0
    for one in range(count):
        for other in range(one):
            length = places[one] - places[other]
            total += links[one * count + other] * length * length
    return total


KERNELS = (descend,)
