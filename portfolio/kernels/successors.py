"""The successor generator: a decision tree that finds the actions which apply in a state, as in
Fast Downward (Helmert, 2006). States and literals are as in `bits`.

A node is its numbers of leaves and of groups, then those. A *leaf* is an action, and the place in
its needs from which they are still to be tested. A *group* holds the children whose literals have
one sign and lie in one word: that word and sign, their bits, and where their list starts.
"""

from collections import Counter
from collections.abc import Sequence

from portfolio.kernels.bits import all_hold, place_of, popcount, trailing_zeros, words_for
from portfolio.kernels.rows import Rows, all_items, int32s, row_count, rows, translated
from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.gradual import fastest
from portfolio.trusted.literals import is_positive, literal_count, literal_of, node_of
from portfolio.trusted.task import Task

_FEW = 2  # actions, which are quicker tested one by one


def decision_tree(needs: Rows, words: int, ranked: Sequence[int]) -> Int64s:
    """It tests the `ranked` literals first, and sorts each action's `needs` in that order."""
    ranks = [len(ranked)] * literal_count(64 * words)
    for rank, literal in enumerate(ranked):
        ranks[literal] = rank
    actions = row_count(needs)
    tree: Int64s = zeros(Int64s, 6 * len(needs))
    work = zeros(Int64s, 130 * words + 4 * actions + 3)
    fastest(grow_tree, 20 * len(needs))(needs, actions, int32s(ranks), words, work, tree)
    return tree


def precondition_tree(task: Task) -> tuple[Int64s, Rows]:
    """The tree and the needs for states with a bit for every atom. Each action's `condition` is
    left for the caller to test."""
    codes = [literal_of(place_of(node_of(x)), is_positive(x)) for x in task.literals]
    needs = translated(len(task.actions), (rows([action.pre for action in task.actions]), codes))
    # A literal that is false at first is likely to be false in most states.
    true = {codes[literal] for literal in task.initial_literals()}
    uses = Counter(all_items(needs))
    ranked = sorted(uses, key=lambda literal: (literal in true, -uses[literal]))
    return decision_tree(needs, words_for(len(task.atoms)), ranked), needs


def find_applicable(
    tree: Int64s, needs: Rows, state: Int64s, stack: Int32s, found: Int32s, effort: Int64s
) -> int:
    """List the actions in `found`, and return their number. That and `stack` need a place for each
    action. The work is added to `effort[0]`."""
    stack[0], size, count, work = 0, 1, 0, 0
    while size:
        size -= 1
        node = stack[size]
        leaves, groups = tree[node], tree[node + 1]
        work += 6 + 4 * leaves + groups
        node += 2
        for _ in range(leaves):
            found[count] = tree[node]
            count += all_hold(state, needs, tree[node + 1], needs[tree[node] + 1])
            node += 2
        for _ in range(groups):
            bits = (state[tree[node] >> 1] ^ -(tree[node] & 1)) & tree[node + 1]
            while bits:
                lowest = bits & -bits
                stack[size] = tree[tree[node + 2] + popcount(tree[node + 1] & lowest - 1)]
                size += 1
                bits ^= lowest
            node += 3
    effort[0] += work
    return count


def grow_tree(
    needs: Rows, actions: int, ranks: Int32s, words: int, work: Int64s, tree: Int64s
) -> int:
    """Sort each row of `needs` by the ranks of its literals, and fill `tree`.

    `work` has room for 130 numbers a word and 4 an action, and is all zeros. Its lists of actions
    are linked by one more than their numbers.
    """
    masks, heads, links = 0, 2 * words, 130 * words
    stack = links + actions
    for action in range(actions):
        _sort(needs, needs[action], needs[action + 1], ranks)
        work[links + action] = action
    # Each pending node has its list, its depth, and the place that must point to it.
    work[stack], work[stack + 1], work[stack + 2] = actions, 0, 0
    size, top = 1, 0
    while size:
        size -= 1
        link, depth = work[stack + 3 * size], work[stack + 3 * size + 1]
        node = tree[work[stack + 3 * size + 2]] = top
        count, probe = 0, link
        while probe and count <= _FEW:
            count, probe = count + 1, work[links + probe - 1]
        top += 2
        groups = 0
        while link:
            action, link = link - 1, work[links + link - 1]
            index = needs[action] + depth
            if count <= _FEW or index == needs[action + 1]:
                tree[top], tree[top + 1] = action, index
                top += 2
                continue
            place = node_of(needs[index])
            group = 2 * (place >> 6) + (not is_positive(needs[index]))
            groups += work[masks + group] == 0
            work[masks + group] |= 1 << (place & 63)
            head = heads + 64 * group + (place & 63)
            work[links + action], work[head] = work[head], action + 1
        tree[node], tree[node + 1] = (top - node - 2) >> 1, groups
        node, top = top, top + 3 * groups
        for group in range(2 * words if groups else 0):
            bits, work[masks + group] = work[masks + group], 0
            if bits:
                tree[node], tree[node + 1], tree[node + 2] = group, bits, top
                node += 3
            while bits:
                head = heads + 64 * group + trailing_zeros(bits)
                pending = stack + 3 * size
                work[pending], work[pending + 1], work[pending + 2] = work[head], depth + 1, top
                work[head], size, top, bits = 0, size + 1, top + 1, bits & bits - 1
    return top


def _sort(literals: Int32s, first: int, end: int, ranks: Int32s) -> None:
    for index in range(first + 1, end):
        literal, place = literals[index], index
        while place > first and ranks[literals[place - 1]] > ranks[literal]:
            literals[place] = literals[place - 1]
            place -= 1
        literals[place] = literal


KERNELS = grow_tree, find_applicable
