"""The order in which to join the atoms of a rule. It decides the time, and not the result."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from math import log

from portfolio.trusted.read.model import Atom


def join_order(
    head: Atom,
    body: Sequence[Atom],
    sizes: Sequence[int],
    widths: Mapping[str, int],
    names: Iterator[str],
) -> Iterator[tuple[Atom, Atom, Atom]]:
    """Each join's result and its two sides. The last result is the head.

    Joins that only filter come first and products last. Otherwise the smallest comes first, as
    judged by each atom's number of rows and each variable's number of values, all above zero.
    """
    uses = Counter(term for _, terms in (head, *body) for term in terms)
    atoms: list[Atom] = []
    unjoined: dict[int, tuple[set[str], float]] = {}  # variables, and the logarithm of the size
    pairs: list[tuple[bool, bool, float, int, int]] = []

    def offer(atom: Atom, size: float) -> None:
        own = set(atom[1])
        for number, (other, other_size) in unjoined.items():
            shared = own & other
            joint = size + other_size - sum([log(widths[name]) for name in shared])
            grows = shared != own and shared != other
            heappush(pairs, (grows, grows and not shared, joint, number, len(atoms)))
        unjoined[len(atoms)] = own, size
        atoms.append(atom)

    for atom, rows in zip(body, sizes):
        offer(atom, log(rows))
    while len(unjoined) > 2:
        *_, size, one, other = heappop(pairs)
        if one in unjoined and other in unjoined:
            del unjoined[one], unjoined[other]
            variables = atoms[one][1] + atoms[other][1]
            uses.subtract(variables)
            result = next(names), tuple([name for name in dict.fromkeys(variables) if uses[name]])
            uses.update(result[1])
            yield result, atoms[one], atoms[other]
            offer(result, size)
    one, other = unjoined
    yield head, atoms[one], atoms[other]
