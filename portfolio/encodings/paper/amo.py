"""Three ways to say that at most one member of a clique is true.

A clique is a list of slots. Members of different slots exclude each other, and those of one slot
do not. A member is a conjunction, given as the clause that denies it: `(-x,)` for a variable `x`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

Denial = tuple[int, ...]
Clique = Sequence[Sequence[Denial]]
Fresh = Callable[[], int]


def clique_of(variables: Iterable[int]) -> Clique:
    return [[(-variable,)] for variable in variables]


def at_most_one(cliques: Iterable[Clique], method: str, fresh: Fresh) -> Iterable[Denial]:
    """The clauses for all the cliques. `fresh` gives auxiliary variables."""
    if method == "pairwise":
        # Cliques overlap, and a pair needs its clause only once.
        return dict.fromkeys(chain.from_iterable(map(pairwise, cliques)))
    encode = logarithmic if method == "log" else sequential_counter
    return chain.from_iterable(
        pairwise(clique) if _is_small(len(clique), sum(map(len, clique))) else encode(clique, fresh)
        for clique in cliques
    )


def clause_count(sizes: Sequence[int], method: str) -> int:
    """How many clauses a clique takes whose slots have these sizes."""
    slots, total = len(sizes), sum(sizes)
    if method == "pairwise" or _is_small(slots, total):
        return (total * total - sum(size * size for size in sizes)) // 2
    if method == "log":
        return total * (slots - 1).bit_length()
    return 2 * total - sizes[0] - sizes[-1] + slots - 2


def _is_small(slots: int, members: int) -> bool:
    return slots < 2 or members == 2


def pairwise(clique: Clique) -> Iterator[Denial]:
    earlier: list[Denial] = []
    for slot in clique:
        for member in slot:
            yield from [other + member for other in earlier]
        earlier += slot


def logarithmic(clique: Clique, fresh: Fresh) -> Iterator[Denial]:
    """Section 6.1, corrected: a member implies the bits of its slot, and no bits imply a member."""
    bits = [fresh() for _ in range((len(clique) - 1).bit_length())]
    for code, slot in enumerate(clique):
        for place, bit in enumerate(bits):
            for member in slot:
                yield (*member, bit if code >> place & 1 else -bit)


def sequential_counter(clique: Clique, fresh: Fresh) -> Iterator[Denial]:
    """One variable between each two slots, true if a member before it is."""
    before = 0
    for number, slot in enumerate(clique, 1):
        after = fresh() if number < len(clique) else 0
        for member in slot:
            if before:
                yield (*member, -before)
            if after:
                yield (*member, after)
        if before and after:
            yield -before, after
        before = after
