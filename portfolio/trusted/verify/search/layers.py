"""A replay: search breadth first, on several threads, for a plan that a proof rules out."""

from concurrent.futures import ThreadPoolExecutor

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.compiled import Bytes, Int32s, Int64s, zeros
from portfolio.trusted.gradual import fastest
from portfolio.trusted.literals import literal_count, true_nodes
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.search import kernels
from portfolio.trusted.verify.search.estimates import NEVER, Databases, Marks, Relaxation
from portfolio.trusted.verify.search.kernels import Desk, Rules, Seen
from portfolio.trusted.verify.search.tables import blank, packed, rules_of
from portfolio.trusted.verify.search.view import View

CROWD = 200_000  # states, up to which none is forgotten
_STATES_FOR_A_THREAD = 64
_PIECE = 4096  # states for one call


def exhaust(
    view: View,
    swaps: list[list[int]],
    bases: Databases,
    relaxed: Relaxation | None,
    bound: int | None,
    most: int,
    means: Means,
) -> None:
    """Returns only if no plan has fewer steps than `bound`, and `most` states show it."""
    require(0 < most < 1 << 30, "its number of states is out of range")
    rules, relaxed = rules_of(view, swaps), relaxed or blank(Relaxation)
    effort = 2 * most * (rules.moves + rules.nodes)
    expand = fastest(kernels.expand, effort)
    store, forget = fastest(kernels.store, effort), fastest(kernels.forget, effort)
    slots = 1 << (most + most // 4).bit_length()
    seen = Seen(slots, zeros(Int32s, slots), zeros(Int64s, most * rules.words), zeros(Bytes, most))
    start = packed(view, true_nodes(filter(view.is_read, view.init)))
    kernels.sort_state(rules, start, 0)
    stored = store(seen, start, 1, rules.words, 0, most)
    desks = [_desk(rules, bases) for _ in range(max(means.cores, 1))]
    # Estimates of dead ends stay above this, however deep the search goes.
    left = NEVER // 2 if bound is None else min(bound, NEVER // 2)

    def work(desk: tuple[Desk, Marks], piece: tuple[int, int]) -> int:
        return expand(rules, bases, relaxed, seen, *desk, *piece, left)

    with ThreadPoolExecutor(len(desks)) as pool:
        done, crowd = 0, max(CROWD, most // 64)
        while left and done < stored:
            if stored > crowd:
                # The limit only grows, so forgetting ends, and no cycle is passed for ever.
                if 2 * seen.forced[:done].tobytes().count(1) > stored:
                    waiting, stored = stored - done, forget(seen, rules.words, stored)
                    done = stored - waiting
                crowd = max(2 * stored, crowd + crowd // 16 + 1)
            size = min(_PIECE, max(_STATES_FOR_A_THREAD, -((done - stored) // len(desks))))
            pieces = [(x, min(x + size, stored)) for x in range(done, stored, size)]
            done = stored
            while pieces:
                means.progress("checking the search", stored / most)
                batch, pieces[-len(desks) :] = pieces[-len(desks) :], []
                ends = list((pool.map if len(batch) > 1 else map)(work, desks, batch))
                require(kernels.GOAL_MET not in ends, "there is a plan that it rules out")
                require(kernels.TOO_MANY_STEPS not in ends, "a state has too many steps to check")
                for (desk, _), (_, end), reached in zip(desks, batch, ends):
                    stored = store(seen, desk.new, desk.counts[0], rules.words, stored, most)
                    require(stored > 0, "the search needs more states than it says")
                    pieces += [(reached, end)] if reached < end else []
            left -= 1


def _desk(rules: Rules, bases: Databases) -> tuple[Desk, Marks]:
    literals, moves = literal_count(rules.nodes) + 1, rules.moves + 2
    deepest = min(moves, kernels.MOST_MOVES + 2)
    desk = Desk(
        truth=memoryview(bytearray(b"\0\1" * rules.nodes + b"\0")),
        shown=zeros(Int64s, rules.words),
        moves=zeros(Int32s, 2 * moves),
        claimed=zeros(Int64s, 4 * literals),
        lists=zeros(Int32s, moves + deepest * deepest),
        frames=zeros(Int32s, 3 * deepest),
        results=zeros(Int64s, deepest * rules.words),
        new=zeros(Int64s, (kernels.BATCH + kernels.MOST_STEPS) * rules.words),
        counts=zeros(Int64s, 2),
    )
    marks = Marks(
        numbers=zeros(Int32s, bases.variables + bases.patterns),
        levels=zeros(Int64s, literals),
        waiting=zeros(Bytes, literals),
        ring=zeros(Int32s, literals),
        zone=zeros(Int32s, literals),
        zoned=zeros(Int64s, literals),
        free=zeros(Bytes, moves),
        watched=zeros(Int32s, moves),
        fresh=zeros(Int32s, moves),
    )
    return desk, marks


KERNELS = kernels.expand, kernels.store, kernels.forget
