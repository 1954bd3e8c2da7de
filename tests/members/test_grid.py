import os
from fractions import Fraction

import pytest

from portfolio.members.timed import grid, relaxed
from portfolio.protocol import Bounded, Scheduled, Unsolvable
from portfolio.trusted.verify.certificate import Means, verify
from tests.support.gridded import certificate, dense_model, events_of
from tests.support.random_timed import model_of, timed_model
from tests.support.timed_oracle import shortest
from tests.support.timed_texts import durative, instant, task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 25)))


def outcome(events):
    plans = [event.plan.duration for event in events if isinstance(event, Scheduled)]
    bounds = [event.bound for event in events if isinstance(event, Bounded)]
    return min(plans, default=None), max(bounds, default=0)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(grid, "STEERING", 0.02)


@pytest.mark.parametrize("models", [timed_model, dense_model])
@pytest.mark.parametrize("ticks", [60, 3], ids=["fine", "coarse"])
def test_bounds_and_plans_agree_with_the_oracle(models, ticks, tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "FIRST_TICKS", ticks)
    monkeypatch.setattr(grid, "EXACT", 1 + ticks // 6)
    solvable = closed = 0
    for seed in SEEDS:
        model = models(seed)
        known = shortest(model)
        looks = 9 if known.duration is None else 40
        strategy = ("upward", "downward")[seed % 2]
        (folder := tmp_path / str(seed)).mkdir()
        first = events_of(relaxed, model, folder)
        events = events_of(grid, model, folder, strategy, looks)
        duration, bound = outcome(first + events)
        for event in first + [x for x in events if isinstance(x, Bounded)][-2:]:
            claim = verify(str(certificate(folder, event)), model)
            assert claim.duration_bound == getattr(event, "bound", None), seed
        if known.duration is not None:
            assert bound <= known.duration and not isinstance(first[0], Unsolvable), seed
            solvable += 1
            closed += duration == bound
        if known.exhaustive and duration is not None:
            assert duration >= known.duration, seed
    assert closed > 0.5 * solvable


def test_the_unit_of_time_changes_nothing():
    for seed in range(8):
        models = [timed_model(seed, {"resources"}, scale) for scale in (1, 1000)]
        small, large = (outcome(events_of(grid, model, looks=40)) for model in models)
        assert [1000 * (x or 0) for x in small] == [x or 0 for x in large]


def turns(*lengths):
    """Actions that take turns on (p). Only the first gives it back at once."""
    take = "(at start (p))", "(at start (not (p))) (at end (p)) (at end ({}))"
    actions = [durative(x, n, take[0], take[1].format(x)) for x, n in zip("qr", lengths)]
    return model_of(*task(actions, "(p)", "(q) (r)"))


def test_awkward_durations_get_their_exact_bound():
    total = Fraction("21.02")
    assert outcome(events_of(grid, turns(17.32, 3.7))) == (total, total)
    assert outcome(events_of(relaxed, turns(17.32, 3.7))) == (None, total)


def test_durations_without_a_measure_in_reach_get_a_plan_and_a_close_bound(monkeypatch):
    monkeypatch.setattr(grid, "MOST_LITERALS", 200_000)
    events = events_of(grid, turns(17.3200001, 3.7))
    duration, bound = outcome(events)
    assert duration == Fraction("21.0200001") and 20.9 < bound < duration
    assert "too large" in events[-1].reason


def test_instant_actions_that_only_support_each_other_are_ruled_out(tmp_path):
    actions = [
        instant("a", "(p)", "(q)"),
        instant("b", "(q)", "(p)"),
        durative("c", 4, "", "(at end (p)) (at end (r))"),
        durative("d", 3, "(at start (q)) (at start (not (r)))", "(at end (r))"),
        durative("e", 1, "", "(at end (not (r)))"),
    ]
    model = model_of(*task(actions, "", "(q) (not (r))"))
    events = events_of(grid, model, tmp_path)
    assert outcome(events) == (4, 4)
    last = [event for event in events if isinstance(event, Bounded)][-1]
    assert verify(str(certificate(tmp_path, last)), model).duration_bound == 4


def test_a_window_that_fits_only_without_separations_is_no_plan():
    actions = [
        durative(
            "open", 2, "(at start (not (r)))", "(at start (p)) (at start (r)) (at end (not (p)))"
        ),
        durative("work", 2, "(at start (p)) (at end (p))", "(at end (q))"),
        durative("slow", 7, "", "(at end (q))"),
    ]
    duration, bound = outcome(events_of(grid, model_of(*task(actions, "", "(q)")), looks=3000))
    assert duration == 7 and 2 <= bound <= 7


@pytest.mark.skipif("PORTFOLIO_DRAT_TRIM" not in os.environ, reason="needs drat-trim")
def test_drat_trim_accepts_the_refutation(tmp_path):
    model = turns(5, 3)
    last = [x for x in events_of(grid, model, tmp_path) if isinstance(x, Bounded)][-1]
    means = Means(checker=os.environ["PORTFOLIO_DRAT_TRIM"])
    assert verify(str(certificate(tmp_path, last)), model, means).duration_bound == 8
