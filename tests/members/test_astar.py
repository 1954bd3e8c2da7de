import pytest

from portfolio.members import breadth
from portfolio.protocol import Found, Query, Refuted, Retired, Unsolvable
from portfolio.search.optimal import search
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.certifying import certify_events
from tests.support.oracle import makespan
from tests.support.proofs_by_search import (
    KINDS,
    corridors,
    crates,
    known_task,
    run,
    use_all_means,
    use_machine_code,
    use_threads,
)
from tests.support.searches import analysed, lamps, sliding_tiles, task, towers


def agrees(analysis, best, folder, cores=1):
    """The member's answer is `best`, and so is that of its certificate."""
    sent = run(analysis, folder, cores=cores)
    assert isinstance(sent[-1], Unsolvable if best is None else Found)
    _, certificate = certify_events(sent, folder, analysis.task.semantics)
    claim = verify(str(certificate), analysis.model)
    assert (claim.lower_bound, claim.makespan) == (best, best)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("semantics", SEMANTICS)
def test_it_agrees_with_the_oracle(kind, semantics, tmp_path, monkeypatch, seeds=range(24)):
    for seed in seeds:
        with monkeypatch.context() as patch:
            use_machine_code(patch, seed % 2)
            if seed % 3:
                use_all_means(patch, landmarks=seed % 3 == 2)
            if seed % 4 == 3:
                use_threads(patch)
            agrees(*known_task(kind, seed, semantics), tmp_path / str(seed), cores=3)


def test_forced_steps_change_no_makespan(tmp_path, monkeypatch, seeds=range(60)):
    answers = set()
    for seed in seeds:
        analysis = analysed(corridors(seed))
        answers.add(best := makespan(analysis.model, "graphplan"))
        with monkeypatch.context() as patch:
            use_all_means(patch)
            use_machine_code(patch, seed % 2)
            patch.setattr(search, "LONGEST_TUNNEL", (2, 255)[seed % 4 < 2])
            agrees(analysis, best, tmp_path / str(seed))
    assert None in answers and len(answers) > 10


@pytest.mark.parametrize(
    "start, best", [([8, 6, 7, 2, 5, 4, 3, 0, 1], 31), ([2, 1, 3, 4, 5, 6, 7, 8, 0], None)]
)
def test_threads_lose_no_state(start, best, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_FRESH", 50)  # so that they leave parts of their batches
    use_threads(monkeypatch)
    agrees(analysed(sliding_tiles(3, start)), best, tmp_path, cores=4)


@pytest.mark.parametrize("semantics, best", [("forall", 11), ("sequential", 15)])
@pytest.mark.parametrize("compiled", [False, True])
def test_a_plan_through_orbits_is_one_of_the_task(semantics, best, compiled, tmp_path, monkeypatch):
    use_all_means(monkeypatch, landmarks=True)
    use_machine_code(monkeypatch, compiled)
    agrees(analysed(crates(5), semantics), best, tmp_path)


def test_symmetry_closes_a_task_with_too_many_states_to_list(tmp_path):
    agrees(analysed(crates(24), "forall"), 47, tmp_path)


def test_states_may_span_several_words(tmp_path):
    agrees(analysed(towers(8)), 28, tmp_path)


def test_without_estimates_it_refutes_each_horizon_of_the_hardest_eight_puzzle():
    *refuted, plan = run(analysed(sliding_tiles(3, [8, 6, 7, 2, 5, 4, 3, 0, 1])), member=breadth)
    assert refuted == [Refuted(7, Query(horizon)) for horizon in range(31)]
    assert len(plan.steps) == 31


def test_it_proves_a_task_unsolvable(tmp_path):
    agrees(analysed(sliding_tiles(2, [2, 1, 3, 4, 5, 0])), None, tmp_path)


@pytest.mark.parametrize("ceiling", [1, 6, 7])
def test_it_stops_at_the_ceiling_with_a_proof(ceiling, tmp_path):
    analysis = analysed(crates(4))
    sent = run(analysis, tmp_path, ceiling=ceiling)
    assert sent[-1] == Retired(7)
    _, certificate = certify_events(sent, tmp_path, "graphplan")
    assert verify(str(certificate), analysis.model).lower_bound == ceiling


def test_it_writes_no_proof_of_what_is_proved(tmp_path):
    assert isinstance(run(analysed(crates(4)), tmp_path, lower_bound=7)[-1], Found)
    assert not list((tmp_path / "proofs").iterdir())


def test_actions_that_do_no_harm_are_all_taken_at_once():
    names = [f"l{number}" for number in range(100)]
    domain = "(:predicates (on ?x)) (:action switch :parameters (?x) :effect (on ?x))"
    goal = " ".join(f"(on {name})" for name in names)
    plan = run(analysed(task(domain, " ".join(names), "", goal)))[-1]
    assert [len(step) for step in plan.steps] == [100]


def test_it_retires_at_once_when_the_first_step_has_too_many_choices():
    assert run(analysed(lamps(40))) == [Retired(7)]


def test_it_claims_no_bound_beyond_a_state_with_too_many_steps():
    names = [f"l{number}" for number in range(40)]
    domain = """(:predicates (power) (on ?x) (off ?x))
        (:action plug :effect (power))
        (:action switch :parameters (?x) :precondition (and (power) (off ?x))
         :effect (and (on ?x) (not (off ?x))))"""
    init, goal = (" ".join(f"({word} {name})" for name in names) for word in ("off", "on"))
    sent = run(analysed(task(domain, " ".join(names), init, goal)))
    assert sent == [Refuted(7, Query(0)), Refuted(7, Query(1)), Retired(7)]


@pytest.mark.parametrize("memory", [1000, 300_000])
def test_it_retires_when_memory_is_short(memory):
    assert run(analysed(towers(8)), memory=memory)[-1].limit == "memory"
