from types import SimpleNamespace

import pytest

from portfolio.members import greedy
from portfolio.protocol import News, Retired
from portfolio.trusted.task import SEMANTICS
from tests.support.searches import (
    KINDS,
    analysed,
    context,
    random_task,
    sliding_tiles,
    task,
    towers,
)


def events(analysis, news=None, **settings):
    sent = []
    inbox = SimpleNamespace(news=lambda: news)
    greedy.run(context(analysis, sent.append, **settings)._replace(inbox=inbox))
    return sent


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(greedy, "_PATIENCE", 15)


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_it_finds_ever_shorter_plans_just_when_there_are_any(kind, semantics, seeds=25):
    for seed in range(seeds):
        analysis, best = random_task(kind, seed, semantics)
        *plans, last = events(analysis, seed=seed)
        lengths = [len(plan.steps) for plan in plans]
        assert last == Retired(7)
        assert bool(plans) == (best is not None), seed
        assert lengths == sorted(set(lengths), reverse=True)
        assert all(length >= best for length in lengths)


def test_it_solves_a_task_whose_goals_must_be_undone():
    assert len(events(analysed(towers(9)))[-2].steps) >= 4 * 8


def test_later_plans_share_out_the_work(monkeypatch):
    monkeypatch.setattr(greedy, "_PATIENCE", 200)
    domain = """(:predicates (idle ?w) (busy ?w) (job ?j) (done ?j))
        (:action work :parameters (?w ?j) :precondition (and (idle ?w) (job ?j))
         :effect (and (done ?j) (busy ?w) (not (idle ?w))))
        (:action rest :parameters (?w) :precondition (busy ?w)
         :effect (and (idle ?w) (not (busy ?w))))"""
    jobs = [f"j{number}" for number in range(12)]
    init = "(idle a) (idle b) (idle c) " + " ".join(f"(job {job})" for job in jobs)
    sources = task(domain, "a b c " + " ".join(jobs), init, " ".join(f"(done {j})" for j in jobs))
    assert len(events(analysed(sources))[-2].steps) == 7


@pytest.mark.parametrize("memory", [1, 100_000])
def test_it_retires_when_memory_is_short(memory):
    unsolvable = analysed(sliding_tiles(3, [2, 1, 3, 4, 5, 6, 7, 8, 0]))
    [event] = events(unsolvable, memory=memory)
    assert event.limit == "memory"


def news_of(actions, floor=0):
    return News(7, floor, floor, len(actions), tuple((action,) for action in actions))


def detour():
    domain = """(:predicates (at ?x) (road ?x ?y) (waved))
        (:action wave :parameters () :effect (waved))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
         :effect (and (at ?y) (not (at ?x))))"""
    roads = "(road a b) (road b c) (road c d) (road d e) (road b d)"
    return analysed(task(domain, "a b c d e", f"(at a) {roads}", "(at e)"))


def test_it_shortens_a_plan_that_it_is_told_of(monkeypatch):
    monkeypatch.setattr(greedy.Searcher, "plan", lambda *arguments: None)  # no restarts
    told = "(go a b)", "(wave)", "(go b c)", "(go c d)", "(go d e)"  # The task has lost `wave`.
    *plans, _ = events(detour(), news_of(told))
    assert [len(plan.steps) for plan in plans] == [4, 3]


def test_it_replaces_a_rambling_plan_before_it_mends_any(monkeypatch):
    monkeypatch.setattr(greedy, "_PATIENCE", 0)
    monkeypatch.setattr(greedy, "_RAMBLING", 1)
    [plan, _] = events(detour(), news_of(["(go a b)", "(go b c)", "(go c d)", "(go d e)"]))
    assert len(plan.steps) == 3


def test_it_reports_nothing_that_the_job_has_matched():
    assert events(detour(), news_of(["(go a b)", "(go b d)", "(go d e)"])) == [Retired(7)]


def test_it_retires_at_the_floor():
    told = "(go a b)", "(go b c)", "(go c d)", "(go d e)"
    assert events(detour(), news_of(told, floor=4)) == [Retired(7)]


def test_a_plan_that_it_cannot_follow_is_only_a_bound():
    *plans, _ = events(detour(), news_of(["(go a b)", "(fly b)", "(fly c)", "(go d e)"]))
    assert [len(plan.steps) for plan in plans] == [3]
