import pytest

from portfolio.members import greedy
from portfolio.protocol import Retired
from portfolio.trusted.task import SEMANTICS
from tests.support.searches import KINDS, analysed, events, random_task, sliding_tiles, task, towers


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(greedy, "_PATIENCE", 15)


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_it_finds_ever_shorter_plans_just_when_there_are_any(kind, semantics, seeds=40):
    for seed in range(seeds):
        analysis, best = random_task(kind, seed, semantics)
        *plans, last = events(greedy, analysis, seed=seed)
        lengths = [len(plan.steps) for plan in plans]
        assert last == Retired(7)
        assert bool(plans) == (best is not None), seed
        assert lengths == sorted(set(lengths), reverse=True)
        assert all(length >= best for length in lengths)


def test_it_solves_a_task_whose_goals_must_be_undone():
    assert len(events(greedy, analysed(towers(9)))[-2].steps) >= 4 * 8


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
    assert len(events(greedy, analysed(sources))[-2].steps) == 7


@pytest.mark.parametrize("memory", [1, 400_000])
def test_it_retires_when_memory_is_short(memory):
    unsolvable = analysed(sliding_tiles(3, [2, 1, 3, 4, 5, 6, 7, 8, 0]))
    [event] = events(greedy, unsolvable, memory=memory)
    assert event.limit == "memory"
