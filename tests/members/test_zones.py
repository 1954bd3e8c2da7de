import os
from fractions import Fraction
from types import SimpleNamespace

import pytest

from portfolio.protocol import Retired, TimedNews, Unsolvable
from portfolio.timed.zones import estimate
from portfolio.trusted import gradual
from portfolio.trusted.verify.zones import earliest
from tests.support.random_timed import model_of, timed_model
from tests.support.tangled_timed import tangled_model
from tests.support.timed_oracle import shortest
from tests.support.timed_texts import durative, instant, task
from tests.support.zones import is_accepted, run

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 25)))
A_LITTLE = Fraction(1, 10**9)


def is_exactly(model, best, folder):
    """The member finds and proves `best`, and the checker takes no more, in whatever unit."""
    found = run(model, folder)
    assert found.duration == best
    assert isinstance(found.last, Unsolvable) if best is None else found.bound == best
    assert all(is_accepted(model, *proof) for proof in found.proofs[-2:])
    if best is not None:
        is_not_fooled(model, best)


def is_not_fooled(model, best):
    for unit in ("1", "7", "12c"):
        assert not is_accepted(model, best + A_LITTLE, {"unit": unit, "states": 10**6})
    assert not is_accepted(model, None)


@pytest.mark.parametrize("make", [timed_model, tangled_model])
@pytest.mark.parametrize("coarse", [False, True])
def test_it_agrees_with_the_oracle(make, coarse, tmp_path, monkeypatch):
    """Half of the runs have machine code, and estimates that are rounded as for huge numbers."""
    monkeypatch.setattr(gradual, "LOADING", 0 if coarse else 100_000)
    if coarse:
        monkeypatch.setattr(estimate, "PRECISION", 2)
        monkeypatch.setattr(earliest, "BITS", 2)
    for seed in SEEDS[coarse::2]:
        model = make(seed)
        answer = shortest(model, 150)
        if answer.exhaustive:
            is_exactly(model, answer.duration, tmp_path)
        elif answer.duration is not None:
            found = run(model, tmp_path)
            assert found.bound <= found.duration <= answer.duration, seed
            assert all(is_accepted(model, *proof) for proof in found.proofs[-1:]), seed
            is_not_fooled(model, found.duration)


ONCE = "(at start (r))"
WINDOW = durative("open", 2, ONCE, "(at start (p)) (at start (not (r))) (at end (not (p)))")
FLEXIBLE = "(and (>= ?duration 1) (<= ?duration 9))"
CHARGE = durative(
    "charge", FLEXIBLE, ONCE, "(at start (not (r))) (at end (increase (x) ?duration))"
)
CORNERS = {
    "an invariant can use all of a window": (
        task([WINDOW, durative("a", 2, "(over all (p))", "(at end (q))")], "(r)", "(q)"),
        2,
    ),
    "conditions at both ends cannot": (
        task(
            [WINDOW, durative("a", 2, "(at start (p)) (at end (p))", "(at end (q))")], "(r)", "(q)"
        ),
        None,
    ),
    "starts establish each other's invariants": (
        task(
            [
                durative("a", 2, "(over all (q))", "(at start (p)) (at end (r))"),
                durative("b", 3, "(over all (p))", "(at start (q))"),
            ],
            goal="(r)",
        ),
        3,
    ),
    "ends break each other's invariants": (
        task(
            [
                durative("a", 2, "(over all (q))", "(at end (not (p)))"),
                durative("b", 3, "(over all (p))", "(at end (not (q)))"),
            ],
            "(p) (q)",
            "(not (p)) (not (q))",
        ),
        3,
    ),
    "an action starts again as it ends, to keep a level": (
        task(
            [
                durative("hold", 1, "", "(at start (increase (x) 1)) (at end (decrease (x) 1))"),
                durative("work", 3, "(over all (= (x) 1))", "(at end (q))"),
            ],
            goal="(q)",
        ),
        3,
    ),
    "a long chain of instant actions takes no time": (
        task([instant("count", "(< (x) 60)", "(increase (x) 1)"), WINDOW], goal="(= (x) 60)"),
        0,
    ),
    "an end that would be undone must wait": (
        task(
            [
                durative("a", 5, "", "(at end (p))"),
                durative("b", 1, "", "(at end (not (p))) (at end (q))"),
            ],
            goal="(p) (q)",
        ),
        5,
    ),
    "a late timed literal does not lengthen the plan": (
        task([durative("a", 1.5, "", "(at end (q))")], "(at 7 (p))", "(p) (q)"),
        Fraction(3, 2),
    ),
    "durations outgrow the unit": (
        task(
            [durative("a", "(= ?duration (/ 1 (+ (x) 1)))", "", "(at end (increase (x) 1))")],
            goal="(= (x) 5)",
        ),
        Fraction(137, 60),
    ),
    "actions that repeat for ever do not help": (
        task(
            [
                durative("a", 2, "(over all (not (q)))", "(at start (p)) (at end (not (p)))"),
                durative("b", 3, "(at start (p))", "(at start (q)) (at end (not (q)))"),
            ],
            goal="(p) (q)",
        ),
        None,
    ),
}


@pytest.mark.parametrize("name", CORNERS)
def test_corners_of_the_rule(name, tmp_path):
    texts, best = CORNERS[name]
    is_exactly(model_of(*texts), best, tmp_path)


def test_a_chosen_duration_gives_a_tight_plan_but_only_a_true_bound(tmp_path):
    use = durative("use", 1, "(at start (>= (* 2 (x)) 7))", "(at end (q))")
    model = model_of(*task([CHARGE, use], "(r)", "(q)"))
    found = run(model, tmp_path)
    assert 0 < found.bound < found.duration == Fraction(9, 2)
    assert is_accepted(model, *found.proofs[-1])
    is_not_fooled(model, found.duration)


def test_a_plan_that_needs_a_smaller_separation_still_caps_the_bound(tmp_path):
    inner = durative("a", 1.9999, "(at start (p)) (at end (p))", "(at end (q))")
    model = model_of(*task([WINDOW, inner], "(r)", "(q)"))
    found = run(model, tmp_path)
    assert (found.duration, found.bound, type(found.last)) == (None, 2, Retired)
    assert run(model, tmp_path, epsilon=Fraction(1, 10**5)).duration == 2


def test_a_plan_whose_times_cannot_be_written_is_not_sent(tmp_path):
    grow = instant("grow", "(not (p))", "(p) (assign (x) 1e999)")
    wait = durative("a", "(= ?duration (* (x) (x) (x)))", "(at start (p))", "(at end (q))")
    found = run(model_of(*task([grow, wait], goal="(q)")), tmp_path)
    assert found.duration is None
    assert "more digits" in found.last.reason


def test_the_unit_changes_nothing(tmp_path):
    for seed in range(5):
        small, large = (run(timed_model(seed, scale=x), tmp_path) for x in (1, 1000))
        assert large.bound == 1000 * small.bound
        assert large.proofs[-1][1]["states"] == small.proofs[-1][1]["states"]


def test_it_proves_another_members_plan_shortest(tmp_path):
    model = model_of(*CORNERS["durations outgrow the unit"][0])
    news = TimedNews(1, 0, SimpleNamespace(duration=Fraction(137, 60)))
    found = run(model, tmp_path, news=news)
    assert (found.duration, found.bound) == (None, news.plan.duration)
    assert is_accepted(model, *found.proofs[-1])


ENDLESS = task([durative("a", 1, "", "(at end (increase (x) 2))")], goal="(= (x) 1)")


@pytest.mark.parametrize("memory", [1, 100_000])
def test_it_retires_when_memory_is_full(memory, tmp_path):
    found = run(model_of(*ENDLESS), tmp_path, memory=memory)
    assert found.last.limit == "memory"
    assert all(is_accepted(model_of(*ENDLESS), *proof) for proof in found.proofs[-1:])


def test_malformed_and_endless_proofs_are_rejected():
    model = model_of(*ENDLESS)
    assert is_accepted(model, 3)
    assert not is_accepted(model, 3, data=b"more")
    assert not is_accepted(model, 3, {"unit": "0", "states": 9})
    assert not is_accepted(model, None, {"unit": "1", "states": 9})
