"""Check that exchanges of atoms keep the moves, the goal and the mutexes.

Then a state and its image are equally far from the goal, and the image obeys the mutexes too.
"""

from collections import defaultdict

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.literals import negative, node_of, positive
from portfolio.trusted.verify.search.view import Literals, Move, Part, View


def check_symmetries(view: View, symmetries: list[list[list[int]]]) -> list[list[int]]:
    """Each symmetry's pairs of atoms, in rising order, end to end."""
    moves = set(view.moves if symmetries else ())
    users = defaultdict(list)
    for move in moves:
        literals = move.needs.union(*move.own, *(x for effect in move.effects for x in effect))
        for node in set(map(node_of, literals)):
            users[node].append(move)
    for pairs in symmetries:
        atoms = [atom for pair in pairs for atom in pair]
        valid = len(set(atoms)) == len(atoms) and all(a < b < view.atoms for a, b in pairs)
        require(valid, "one of its symmetries does not exchange atoms in pairs")
        _check(view, pairs, moves, users)
    return [[atom for pair in sorted(pairs) for atom in pair] for pairs in symmetries]


def _check(
    view: View, pairs: list[list[int]], moves: set[Move], users: dict[int, list[Move]]
) -> None:
    image: dict[int, int] = {}  # of the literals that move

    def send(node: int, to: int) -> None:
        image.update({positive(node): positive(to), negative(node): negative(to)})

    def of(literals: Literals) -> Literals:
        return literals and frozenset(map(image.get, literals, literals))

    for one, other in pairs:
        send(one, other)
        send(other, one)
    moved = mask(image)
    # Mutexes are symmetric, so this covers each pair in which either literal moves.
    for literal, target in image.items():
        own = view.mutexes[literal]
        mapped = own & ~moved | mask([image[x] for x in members(own & moved)])
        require(mapped == view.mutexes[target], "one of its symmetries changes the mutexes")
    for inputs, node in view.gates.items():
        if of(inputs) != inputs:  # A gate that has no image gets a node that nothing mentions.
            send(node, view.gates.get(of(inputs), view.atoms + len(view.gates)))
    require(of(view.goal) == view.goal, "one of its symmetries changes the goal")
    for move in {move for node in set(map(node_of, image)) for move in users[node]}:
        effects = frozenset(Part(*map(of, effect)) for effect in move.effects)
        counterpart = Move(of(move.needs), Part(*map(of, move.own)), effects)
        require(counterpart in moves, "one of its symmetries maps an action to none")
