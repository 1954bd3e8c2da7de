"""The members, their proofs and the tidying of plans, on tasks with numbers."""

import os
from functools import cache
from types import SimpleNamespace

import pytest

from portfolio.members import exhaustive, given_plan, greedy
from portfolio.protocol import Found, Retired
from portfolio.search.leaks import OutOfRange
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.certifying import certify, certify_events
from tests.support.counted import counted
from tests.support.numeric_oracle import NumericOracle
from tests.support.proofs_by_search import run, use_all_means
from tests.support.random_numeric import narrow, numeric_task
from tests.support.searches import analysed, context

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 9)))


@pytest.fixture(autouse=True)
def small(monkeypatch):
    narrow(monkeypatch, 8)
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
            print(seed)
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
            assert best <= len(given_plan.pack(plan.steps, analysis).steps) <= len(plan.steps)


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
