"""A view as flat buffers. Every number in them is a literal, a move or a place that exists."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.literals import (
    false_nodes,
    is_negative,
    literal_count,
    literals_of,
    node_of,
    opposite,
    positive,
    true_nodes,
)
from portfolio.trusted.verify.search.estimates import REMAINDERS, WIDTH, Relaxation
from portfolio.trusted.verify.search.kernels import Rules
from portfolio.trusted.verify.search.view import Part, View


def buffer(numbers: Iterable[int]) -> Int32s:
    return memoryview(array("i", [*numbers, 0]))


def in_rows(rows: Sequence[Iterable[int]]) -> Int32s:
    table = [0] * (len(rows) + 1)
    for number, row in enumerate(rows):
        table[number] = len(table)
        table += row
    table[len(rows)] = len(table)
    return buffer(table)


def packed(view: View, *states: Iterable[int]) -> Int64s:
    """States end to end, each given by its true atoms."""
    count = view.atoms // WIDTH + 1
    words = array("q", [0] * (count * len(states)))
    for number, atoms in enumerate(states):
        for atom in atoms:
            words[number * count + atom // WIDTH] |= 1 << atom % WIDTH
    return memoryview(words)


def blank(kind: Any) -> Any:
    """A kernel's named tuple with all its counts 0."""
    return kind(*(0 if x is int else zeros(x, 1) for x in kind.__annotations__.values()))


def rules_of(view: View, swaps: list[list[int]]) -> Rules:
    # The order of needs and of claims is only a matter of speed.
    rarity = {x: (is_negative(x), -view.mutexes[x].bit_count(), x) for x in range(view.size)}
    needs = [[*sorted(move.needs, key=rarity.__getitem__), *move.own.when] for move in view.moves]
    runs = [node_of(x) if x < view.size and not is_negative(x) else view.atoms for x, *_ in needs]
    order = sorted(range(len(needs)), key=lambda number: (runs[number], needs[number]))
    sizes, places = Counter(runs), {(1 << place) % REMAINDERS: place for place in range(WIDTH)}
    needs = [needs[number] for number in order]
    skips = [[number + 1] * len(row) for number, row in enumerate(needs)]
    for number in reversed(range(len(needs) - 1)):
        for place, (one, other) in enumerate(zip(needs[number], needs[number + 1])):
            if one != other:
                break
            skips[number][place] = skips[number + 1][place]
    parts: list[Part] = []
    firsts = [0]
    for number in order:
        parts += view.moves[number].own, *view.moves[number].effects
        firsts.append(len(parts))
    claims = [
        literals_of(
            [*part.uses, *(view.size + x for x in part.guards)],
            [*part.spoils, *(view.size + x for x in part.breaks)],
        )
        for part in parts
    ]
    counts = Counter(opposite(claim) for row in claims for claim in row)
    nodes = view.atoms + len(view.gates)
    goal = [literal for literal in view.goal if literal < view.size]
    return Rules(
        words=view.atoms // WIDTH + 1,
        atoms=view.atoms,
        nodes=nodes,
        inputs=in_rows([x if view.is_read(positive(n)) else () for x, n in view.gates.items()]),
        goal=in_rows([view.goal]),
        goal_words=packed(view, true_nodes(goal), false_nodes(goal)),
        wanted=memoryview(bytearray(x in view.wanted for x in range(literal_count(nodes)))),
        parallel=view.parallel,
        moves=len(needs),
        needs=in_rows(needs),
        skips=in_rows(skips),
        runs=buffer(accumulate((sizes[run] for run in range(view.atoms + 1)), initial=0)),
        places=buffer(places.get(remainder, 0) for remainder in range(REMAINDERS)),
        parts=buffer(firsts),
        when=buffer(literal for part in parts for literal in part.when),
        makes=in_rows([filter(view.is_read, part.makes) for part in parts]),
        claims=in_rows([sorted(filter(counts.get, x), key=lambda c: -counts[c]) for x in claims]),
        symmetries=len(swaps),
        swaps=in_rows(swaps),
    )


def relaxation(view: View) -> Relaxation:
    """Gates are taken to hold, and every effect to fire."""
    true = positive(view.atoms)
    conditions = [*(move.needs for move in view.moves), view.goal]
    needs = [sorted(x for x in each if x < view.size) or [true] for each in conditions]
    makes = [
        view.wanted & move.own.makes.union(*(effect.makes for effect in move.effects))
        for move in view.moves
    ]
    needers: list[list[int]] = [[] for _ in range(true + 1)]
    makers: list[list[int]] = [[] for _ in range(true + 1)]
    for number, (needed, made) in enumerate(zip(needs, makes)):
        for literal in needed:
            needers[literal].append(number)
        for literal in made:
            makers[literal].append(number)
    return Relaxation(
        true + 1, len(makes), in_rows(needs), in_rows(makes), in_rows(needers), in_rows(makers)
    )
