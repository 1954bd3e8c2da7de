"""The members, their proofs and the tidying of plans, on tasks with numbers."""

import os
from functools import cache
from types import SimpleNamespace

import pytest

from portfolio.errors import Unsupported
from portfolio.members import breadth, exhaustive, given_plan, greedy, symbolic
from portfolio.protocol import Found, Retired
from portfolio.search.leaks import OutOfRange
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.certifying import certify, certify_events
from tests.support.counted import counted
from tests.support.numeric_oracle import NumericOracle
from tests.support.proofs_by_search import run, use_all_means
from tests.support.random_numeric import narrow, numeric_task, small_task
from tests.support.searches import analysed, context

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 18)))


@pytest.fixture(autouse=True)
def small(monkeypatch):
    narrow(monkeypatch, 16)
    monkeypatch.setattr(greedy, "_PATIENCE", 3)


@cache
def known(seed):
    """An analysis, and what the oracle knows of the makespan. Each semantics takes its turn."""
    semantics = SEMANTICS[seed % 3]
    analysis = analysed(numeric_task(seed), semantics)
    return analysis, *NumericOracle(analysis.model, semantics).makespan()


def solvable():
    for seed in SEEDS:
        analysis, best, exact = known(seed)
        if exact and best is not None:
            yield seed, analysis, best


def agrees(answer):
    """`answer(seed, analysis, best)` gives a certificate's folder."""
    closed = 0
    for seed, analysis, best in solvable():
        try:
            claim = verify(str(answer(seed, analysis, best)), analysis.model)
        except OutOfRange:
            continue
        assert (claim.lower_bound, claim.makespan) == (best, best)
        closed += 1
    assert closed > len(SEEDS) / 2


def test_sat(tmp_path):
    agrees(lambda seed, analysis, best: certify(analysis, tmp_path / str(seed), best)[1])


def test_astar(tmp_path, monkeypatch):
    def answer(seed, analysis, _):
        with monkeypatch.context() as patch:
            if seed % 4 > 1:
                use_all_means(patch, landmarks=True)
            sent = run(analysis, tmp_path / str(seed))
        return certify_events(sent, tmp_path / str(seed), analysis.task.semantics)[1]

    agrees(answer)


def test_symbolic(tmp_path):
    closed = 0
    for seed, analysis, best in solvable():
        try:
            sent = run(analysis, tmp_path / str(seed), member=symbolic)
        except OutOfRange:
            continue
        if len(sent) > 1:
            _, folder = certify_events(sent, tmp_path / str(seed), analysis.task.semantics)
            claim = verify(str(folder), analysis.model)
            assert claim.lower_bound <= best and claim.makespan in (None, best), seed
            closed += claim.lower_bound == claim.makespan
    assert closed > len(SEEDS) / 4


def test_counting(tmp_path):
    for seed, analysis, best in solvable():
        for event in counted(analysis, folder := tmp_path / str(seed))[:-1]:
            _, certificate = certify_events([event], folder, analysis.task.semantics)
            assert verify(str(certificate), analysis.model).lower_bound <= best
            assert ";" not in event.reason


def test_greedy_plans_are_valid_and_can_be_started_from():
    for seed, analysis, best in solvable():
        sent, inbox = [], SimpleNamespace(news=lambda: None)
        greedy.run(context(analysis, sent.append, seed=seed)._replace(inbox=inbox))
        assert isinstance(sent.pop(), Retired)
        for plan in sent:
            given = given_plan.as_given(plan.steps, analysis.model, analysis.task.semantics)
            assert best <= len(given_plan.tidied(given, analysis).steps) <= len(plan.steps)


def test_no_bound_passes_the_truth_and_unsolvable_is_certified(tmp_path):
    for seed in SEEDS:
        analysis, best, exact = known(seed)
        if exact and best is not None:
            assert not analysis.unsolvable
            assert analysis.lower_bound <= best
        elif exact and not analysis.unsolvable:
            sent = run(analysis, folder := tmp_path / str(seed), member=exhaustive)
            assert not isinstance(sent[-1], Found)
            _, certificate = certify_events(sent, folder, analysis.task.semantics)
            assert verify(str(certificate), analysis.model).lower_bound is None


@pytest.mark.parametrize(
    ("effects", "goal", "best"),
    [
        (["(scale-up (x) 2)", "(increase (x) 1)"], "(= (x) 100)", 8),
        (["(scale-down (x) 2)"], "(< (x) 0.001)", 10),
        (["(increase (y) 0.1)", "(increase (y) 0.2)"], "(= (y) 0.3)", 1),
        (["(increase (x) 1)", "(increase (y) 1)"], "(= (* (x) (y)) 35)", 6),
        ([f"(increase (x) {10**18 + 1})", "(assign (y) (x))"], f"(= (y) {2 * 10**18 + 3})", 3),
        (["(increase (y) 1)"], "(= (y) 300)", 300),
    ],
)
def test_small_tasks_with_the_real_ranges(effects, goal, best, monkeypatch):
    monkeypatch.undo()
    sources = small_task([("", effect) for effect in effects], "(= (x) 1) (= (y) 0)", goal)
    assert len(run(analysed(sources), member=breadth)[-1].steps) == best


def test_a_plan_that_leans_on_a_lost_value_is_unsupported_and_greedy_drops_it():
    race = [("", "(increase (x) 1) (increase (y) 1)")]
    analysis = analysed(small_task(race, "(= (x) 0) (= (y) 0)", "(> (x) (y))"))
    with pytest.raises(Unsupported, match=r"the range of \(x\) is too large"):
        run(analysis, member=exhaustive)
    assert run(analysis, member=greedy) == [Retired(7)]


def test_a_counter_that_only_grows_is_proved_to_miss_its_goal(tmp_path):
    actions = [("", "(increase (x) 3)"), ("", "(increase (x) 5)")]
    analysis = analysed(small_task(actions, "(= (x) 0)", "(= (x) 7)"))
    _, folder = certify_events(run(analysis, tmp_path, member=exhaustive), tmp_path, "graphplan")
    assert verify(str(folder), analysis.model).lower_bound is None
