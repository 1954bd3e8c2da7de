"""What is claimed about plans in which an action overlaps itself, against the oracle."""

import os
from fractions import Fraction
from math import inf

import pytest

from portfolio.members.timed import copies
from portfolio.protocol import Unsolvable
from portfolio.timed.arrange import arrange
from portfolio.timed.earliest import earliest
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.timed_plan import NO_SELF_OVERLAP
from portfolio.trusted.verify.overlap import Overlap, assumptions
from tests.support.nearly_timed import SHAPES, nearly_model
from tests.support.random_timed import model_of
from tests.support.timed_oracle import shortest
from tests.support.timed_texts import durative, instant, task
from tests.support.zones import is_accepted, run

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 70)))
SMALL = 1 << 19  # bytes, so that a search without an end gives up soon

TAKES_P, TAKES_Q = (f"(at start ({atom})) " for atom in "pq")
COUNTS = "(at end (increase (x) 1))"
USE = instant("use", "(q)", "(not (q)) (increase (x) 1)")
KNEAD = durative("knead", 1, TAKES_P, "(at start (not (p))) (at end (p)) (at end (q))")
BAKE = durative("bake", 10, TAKES_Q, f"(at start (not (q))) {COUNTS}")
LOCKED = durative("work", 4, TAKES_P, f"(at start (not (p))) (at end (p)) {COUNTS}")
TRAYS = durative(
    "bake",
    4,
    "(at start (>= (y) 1))",
    f"(at start (decrease (y) 1)) (at end (increase (y) 1)) {COUNTS}",
)


def test_the_usual_structures_need_no_assumption():
    found = [assumptions(ground_timed(nearly_model(n, edits=0))) for n in range(len(SHAPES))]
    assert found == [()] * (len(SHAPES) - 1) + [(NO_SELF_OVERLAP,)]


NEAR_MISSES = {
    "another action gives the lock back": ([LOCKED, instant("free", does="(p)")], "(p)"),
    "a timed literal gives the lock back": ([LOCKED], "(p) (at 1 (p))"),
    "the start puts the lock back": (
        [durative("work", 4, TAKES_P, f"(at start (not (p))) (at start (p)) {COUNTS}")],
        "(p)",
    ),
    "a ring has two tokens": (
        [
            durative("go", 4, TAKES_P, f"(at start (not (p))) (at end (q)) {COUNTS}"),
            durative("back", 1, TAKES_Q, "(at start (not (q))) (at end (p))"),
        ],
        "(p) (q)",
    ),
    "a counter has room for two": ([TRAYS], "(= (y) 2)"),
    "a counter can be raised": (
        [TRAYS, instant("buy", "(< (y) 1)", "(assign (y) 1)")],
        "(= (y) 1)",
    ),
    "what it gives is used up while it runs": ([durative("make", 4, "", "(at end (q))"), USE], ""),
    "ends that must coincide both count": (
        [
            durative("drop", 4, "(over all (p))", f"(at end (not (p))) {COUNTS}"),
            durative("lift", 1, "", "(at end (p))"),
        ],
        "(p)",
    ),
    "what it gives back has been replaced meanwhile": (
        [
            durative("a", 4, "", "(at start (decrease (y) 1)) (at end (increase (y) 1))"),
            instant("reset", "(p)", "(not (p)) (assign (y) 0)"),
            instant("spend", "(>= (y) 2)", "(assign (x) 2)"),
        ],
        "(p) (= (y) 0)",
    ),
    "what it sets is spent while it runs": (
        [
            durative("fill", 4, "", "(at end (assign (y) 1))"),
            instant("spend", "(>= (y) 1)", "(decrease (y) 1) (increase (x) 1)"),
        ],
        "(= (y) 0)",
    ),
}


@pytest.mark.parametrize("name", NEAR_MISSES)
def test_where_overlap_helps_the_bound_names_its_assumption(name, tmp_path):
    model = model_of(*task(*NEAR_MISSES[name], "(>= (x) 2)"))
    found = run(model, tmp_path)
    bound = inf if isinstance(found.last, Unsolvable) else found.bound
    assert shortest(model, 200, copies=2).duration < bound
    assert found.assumes == {(NO_SELF_OVERLAP,)}


def test_no_plan_with_overlap_beats_what_is_said_to_cover_it(tmp_path):
    helped = free = 0
    for seed in SEEDS:
        model = nearly_model(seed)
        ground, answer = ground_timed(model), shortest(model, 60, copies=2)
        if (best := answer.duration) is None:
            continue
        assert arrange(model, answer.happenings, Fraction(1, 1000)).duration <= best, seed
        assert earliest(ground).bound <= best, seed
        apart = run(model, tmp_path, memory=SMALL)
        bound = inf if isinstance(apart.last, Unsolvable) else apart.bound
        assert min(bound, Overlap(ground).covered_until(1)) <= best, seed
        helped, free = helped + (best < bound), free + (not assumptions(ground))
        covering = run(model, tmp_path, memory=SMALL, member=copies)
        assert covering.bound <= best, seed
        assert not isinstance(covering.last, Unsolvable), seed
        assert all(is_accepted(model, *proof) for proof in covering.proofs[-1:]), seed
    assert helped > 3
    assert free > 10


@pytest.mark.parametrize(
    ("actions", "init", "loaves", "best"),
    [([KNEAD, BAKE], "(p)", 3, 13), ([TRAYS], "(= (y) 3)", 3, 4), ([TRAYS], "(= (y) 2)", 5, 12)],
)
def test_enough_copies_close_a_task_and_too_few_prove_nothing(
    actions, init, loaves, best, tmp_path
):
    model = model_of(*task(actions, init, f"(>= (x) {loaves})"))
    found = run(model, tmp_path, member=copies)
    assert (found.bound, found.assumes) == (best, {()})
    assert is_accepted(model, *found.proofs[-1])
    for number in 1, 2, 3, 1000:
        head = {"unit": "1", "states": 10**6, "overlap": number}
        assert not is_accepted(model, best + Fraction(1, 1000), head)
        assert not is_accepted(model, None, head)


def test_copies_that_share_what_they_remember_prove_nothing():
    """Had the two copies one atom for it, the first end would make the second forget its start."""
    does = "(at start (decrease (y) 1)) (when (at start (p)) (at end (increase (x) 1)))"
    actions = [durative("a", 4, "(at start (>= (y) 1))", does), instant("b", does="(not (p))")]
    model = model_of(*task(actions, "(p) (= (y) 2)", "(>= (x) 2)"))
    answer = shortest(model, copies=2)
    assert arrange(model, answer.happenings, Fraction(1, 1000)).duration == answer.duration == 4
    assert not is_accepted(model, 5, {"unit": "1", "states": 10**6, "overlap": 2})
