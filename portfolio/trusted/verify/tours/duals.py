"""No routes shorter than the bound cover all stops, by branch and bound with dual solutions.

Suppose there were such routes. Close each with the entry back to 0, and let `x[kind][i][j]` count
the agents of a kind that go from `i` straight to `j`. These are the *arcs*, numbered in that order.
An idle agent has the arc from 0 to 0. Then:

- the entries of a kind's arcs add up to at most `bound - 1` for each of its agents;
- each stop is entered once;
- each kind leaves a stop as often as it enters it, and leaves 0 once for each of its agents;
- each set of stops is entered from outside. These *cuts* rule out subtours.

The tree is listed in preorder. A branch is a set of arcs: in its first subtree none of them is
used, and in its second at least one. A leaf is null, and has multipliers for the constraints above
and for those of its branches. Their weighted sum must be one that no `x` in range can satisfy.
"""

from typing import NamedTuple

import numpy as np

from portfolio.trusted.certificate.rejection import require

Path = list[tuple[list[int], bool]]  # the branches above a node, and whether one arc is used


class Dual(NamedTuple):
    weights: list[int]  # of each kind's length
    entering: list[int]  # for each stop
    leaving: list[list[int]]  # for each kind: at 0, and at each stop
    cuts: list[tuple[list[int], int]]
    branches: list[int]  # from the root down


def check_tree(
    matrices: list[list[list[int]]],
    counts: list[int],
    bound: int,
    tree: list[list[int] | None],
    duals: list[Dual],
) -> None:
    """`counts` has the number of agents of each kind."""
    arcs = len(matrices) * len(matrices[0]) ** 2
    require(tree.count(None) == len(duals), "its leaves do not match its multipliers")
    unused = iter(duals)
    waiting: list[Path] = [[]]
    for branch in tree:
        require(bool(waiting), "its tree goes on after its last leaf")
        path = waiting.pop()
        if branch is None:
            _check_leaf(matrices, counts, bound, path, next(unused))
        else:
            require(all(arc < arcs for arc in branch), "it branches on an arc that does not exist")
            branch = sorted(set(branch))
            waiting += [*path, (branch, True)], [*path, (branch, False)]
    require(not waiting, "its tree lacks a leaf")


def _check_leaf(
    matrices: list[list[list[int]]], counts: list[int], bound: int, path: Path, dual: Dual
) -> None:
    kinds, nodes = len(matrices), len(matrices[0])
    sizes = [len(dual.weights), len(dual.entering), len(dual.branches), *map(len, dual.leaving)]
    expected = [kinds, nodes - 1, len(path)] + [nodes] * kinds
    require(sizes == expected, "a leaf has the wrong number of multipliers")
    signed = [*dual.weights, *dual.branches, *(multiplier for _, multiplier in dual.cuts)]
    require(min(signed) >= 0, "a leaf has a negative multiplier for an inequality")
    # The weighted sum says that `reduced · x + excess` is at most 0. Python's integers are exact.
    reduced = np.array(matrices, object)
    excess = sum(dual.entering)
    for own, count, weight, leaving in zip(reduced, counts, dual.weights, dual.leaving):
        own *= weight
        own -= np.array(leaving, object)[:, None]
        own[:, 1:] += np.array(leaving[1:], object) - np.array(dual.entering, object)
        excess += count * (leaving[0] - weight * (bound - 1))
    for stops, multiplier in dual.cuts:
        is_of_stops = bool(stops) and all(0 < stop < nodes for stop in stops)
        require(is_of_stops, "a cut is not a set of stops")
        inside = np.zeros(nodes, bool)
        inside[stops] = True
        reduced[:, np.outer(~inside, inside)] -= multiplier
        excess += multiplier
    for (arcs, is_used), multiplier in zip(path, dual.branches):
        reduced.reshape(-1)[arcs] -= multiplier if is_used else -multiplier
        excess += multiplier if is_used else 0
    # An arc is used at most once, but for the idle agents'. None leads from a stop to itself.
    most = np.array([1 - np.eye(nodes, dtype=int)] * kinds, object)
    most[:, 0, 0] = counts
    least = excess + (np.minimum(reduced, 0) * most).sum()
    require(least > 0, "a leaf allows routes that are shorter than its bound")
