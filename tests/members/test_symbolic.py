import pytest

from portfolio.members import symbolic
from portfolio.protocol import Found, Query, Refuted, Retired, Unsolvable
from portfolio.search.symbolic import parallel, relations, space
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.certifying import certify_events
from tests.support.proofs_by_search import KINDS, crates, known_task, run
from tests.support.searches import analysed, sliding_tiles, task


def claim_of(analysis, folder, **settings):
    sent = run(analysis, folder, member=symbolic, **settings)
    _, certificate = certify_events(sent, folder, analysis.task.semantics)
    claim = verify(str(certificate), analysis.model)
    return type(sent[-1]), claim.lower_bound, claim.makespan


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("semantics", SEMANTICS)
def test_it_agrees_with_the_oracle(kind, semantics, tmp_path, monkeypatch, seeds=range(24)):
    for seed in seeds:
        monkeypatch.setattr(relations, "MOST_NODES", 40 if seed % 2 else 1000)
        monkeypatch.setattr(relations, "MOST_RELATIONS", 1000)
        analysis, best = known_task(kind, seed, semantics)
        last, bound, makespan = claim_of(analysis, tmp_path / str(seed))
        if last is Retired:  # Its steps ignore locks.
            assert semantics == "graphplan", seed
            assert makespan is None and (best is None or bound <= best), seed
        else:
            assert (last, bound, makespan) == (Unsolvable if best is None else Found, best, best)


@pytest.mark.parametrize("semantics, best", [("forall", 31), ("sequential", 47)])
def test_it_closes_a_task_with_too_many_states_to_list(semantics, best, tmp_path):
    assert claim_of(analysed(crates(16), semantics), tmp_path) == (Found, best, best)


def test_it_proves_a_task_unsolvable(tmp_path):
    tiles = analysed(sliding_tiles(2, [2, 1, 3, 4, 5, 0]))
    assert claim_of(tiles, tmp_path) == (Unsolvable, None, None)


@pytest.mark.parametrize("ceiling", [1, 6, 7])
def test_it_stops_at_the_ceiling_with_a_proof(ceiling, tmp_path):
    assert claim_of(analysed(crates(4)), tmp_path, ceiling=ceiling) == (Retired, ceiling, None)


def test_a_path_that_a_lock_forbids_gives_only_its_bound():
    domain = """(:predicates (line) (done ?x))
        (:action call :parameters (?x) :precondition (line)
         :effect (and (done ?x) (not (line)) (line)))"""
    calls = task(domain, "a b", "(line)", "(done a) (done b)")
    assert run(analysed(calls, "graphplan"), member=symbolic) == [Refuted(7, Query(0)), Retired(7)]
    assert len(run(analysed(calls, "forall"), member=symbolic)[-1].steps) == 1


def test_garbage_is_collected_without_harm(tmp_path, monkeypatch):
    monkeypatch.setattr(space, "_TIDY", 10)
    assert claim_of(analysed(crates(5)), tmp_path) == (Found, 11, 11)


def test_it_retires_when_the_steps_take_too_many_nodes(monkeypatch):
    monkeypatch.setattr(parallel, "MOST_NODES", 20)
    assert run(analysed(crates(4)), member=symbolic) == [Retired(7)]


@pytest.mark.parametrize("memory", [1, 20_000, 200_000])
def test_it_retires_when_memory_is_short(memory):
    assert run(analysed(crates(16)), member=symbolic, memory=memory)[-1].limit == "memory"
