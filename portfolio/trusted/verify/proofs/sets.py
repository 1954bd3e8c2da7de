"""No plan is shorter than the bound, since no state is that near both the start and the goal.

This is a *replay*. The proof says only how to code states, and how far to search from the goal.
docs/internals/symbolic.md has the fields and the argument.
"""

from collections.abc import Callable
from itertools import count as forever

from oxidd.bcdd import BCDDFunction as Diagram
from oxidd.util import BooleanOperator, DDMemoryError

from portfolio.trusted import address_space
from portfolio.trusted.certificate.definitions import parse_sets
from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.certificate.schema import count, flag, hexadecimal, list_of, row, text
from portfolio.trusted.task import Task
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.search.view import View
from portfolio.trusted.verify.sets.coding import MOST_NODES, NODE_BYTES, Coding
from portfolio.trusted.verify.sets.steps import Relation, relations

FIELDS = {
    "atoms": list_of(text),
    "mutexes": list_of(hexadecimal),
    "variables": list_of(row(list_of(count), flag)),
    "backward": count,
}
Image = Callable[[Diagram], Diagram]


def check(task: Task, evidence: Evidence) -> None:
    bound, head, data, _, means = evidence
    require(not data.read(1), "its definitions go on after their first line")
    view = View(task, head["atoms"], parse_sets(head["mutexes"]), [])
    backward = head["backward"] if bound is None else min(head["backward"], bound - 1)
    address_space.conserve()
    nodes = address_space.affordable(MOST_NODES * NODE_BYTES) // NODE_BYTES
    try:
        means.progress("checking the steps", 0.0)
        coding = Coding(view, head["variables"], nodes)
        images = [_images(coding, relation) for relation in relations(view, coding)]
        means.progress("checking the search", 0.0)
        goal, invariants = coding.holding(view.goal), coding.invariants()
        late, closed = _within(backward, coding, goal, [x for _, x in images], invariants)
        means.progress("checking the search", 0.5)
        forward = 0 if closed else None if bound is None else bound - 1 - backward
        early, _ = _within(forward, coding, coding.initial(), [x for x, _ in images], [])
        require(not (early & late).satisfiable(), "there may be a plan that it rules out")
    except DDMemoryError:
        if nodes < MOST_NODES:
            raise MemoryError from None
        raise Rejected("its sets of states are too large to check") from None


def _images(coding: Coding, relation: Relation) -> tuple[Image, Image]:
    """The states after some states, and those before."""
    bits = [bit for number in relation.fields for bit in coding.fields[number].bits]
    earlier, later = (coding.all_of(coding.bit(bit + x) for bit in bits) for x in (0, 1))
    back = Diagram.make_substitution([(bit + 1, coding.bit(bit)) for bit in bits])
    ahead = Diagram.make_substitution([(bit, coding.bit(bit + 1)) for bit in bits])
    both, pairs = BooleanOperator.AND, relation.pairs
    return (
        lambda states: states.apply_exists(both, pairs, earlier).substitute(back),
        lambda states: states.substitute(ahead).apply_exists(both, pairs, later),
    )


def _within(
    steps: int | None, coding: Coding, new: Diagram, images: list[Image], invariants: list[Diagram]
) -> tuple[Diagram, bool]:
    """The states within so many steps of `new`, and whether more steps would add none."""
    seen = coding.false
    for depth in forever():
        for invariant in invariants:
            new &= invariant
        reached, new = new, new & ~seen
        seen |= new
        if depth == steps or not new.satisfiable():
            break
        # Each of these holds the new states, and no others but seen ones.
        last, new = min(new, reached, seen, key=Diagram.node_count), coding.false
        for image in images:
            new |= image(last)
            coding.collect()
    return seen, not new.satisfiable()
