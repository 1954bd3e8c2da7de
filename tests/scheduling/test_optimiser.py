"""The scheduling solver against brute force, and its proofs against the checker."""

from io import BytesIO
from itertools import islice

import pytest

from portfolio.scheduling import encoding, optimiser, solver
from portfolio.scheduling.encoding import TooLarge
from portfolio.scheduling.optimiser import Optimiser
from portfolio.trusted import gradual
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.schedule_model import (
    Mode,
    Operation,
    Precedence,
    Resource,
    ScheduleModel,
    Use,
)
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.scheduling import check_refutation
from tests.support.schedule_oracle import is_solution, job_shop, optimum, random_model


def solve(model, seed=0):
    """The optimum or None, after checking each solution, and the proof of each bound."""
    proof, checked = BytesIO(), 0
    search = Optimiser(model, seed, proof)
    for _ in search.prove():
        assert not search.best or is_solution(model, search.best.starts, search.best.modes)
        if search.lower_bound > checked:
            checked = search.lower_bound
            check_refutation(model, checked, BytesIO(proof.getvalue()), Means())
    if not search.best:
        check_refutation(model, None, BytesIO(proof.getvalue()), Means())
        return None
    assert search.lower_bound == search.best.makespan
    for false_bound in search.lower_bound + 1, None:
        with pytest.raises(Rejected):
            check_refutation(model, false_bound, BytesIO(proof.getvalue()), Means())
    return search.lower_bound


def on_one_machine(durations, precedences=()):
    operations = tuple(Operation("", (Mode(duration, (Use(0),)),)) for duration in durations)
    return ScheduleModel(1, operations, tuple(precedences), (Resource(""),))


def scaled(model, factor):
    operations = tuple(
        Operation(name, tuple(mode._replace(duration=mode.duration * factor) for mode in modes))
        for name, modes in model.operations
    )
    return model._replace(operations=operations)


@pytest.fixture
def interpreted(monkeypatch):
    """The interpreter checks every index."""
    monkeypatch.setattr(gradual, "LOADING", 10**15)


def test_it_agrees_with_brute_force(interpreted):
    answers = []
    for seed in range(120):
        model = random_model(seed, operations=3 + (seed % 8 == 0), oddities=0.25)
        answers.append(solve(model, seed))
        assert answers[-1] == optimum(model, 45 if answers[-1] else 16), seed
    assert None in answers and len(set(answers)) > 8


def test_larger_problems_have_solutions_and_proofs_that_meet():
    for seed in range(100):
        model = random_model(seed, operations=8, longest=[3, 1000][seed % 2], oddities=0.08)
        solve(model, seed)


def test_time_tabling_alone_gives_the_same_optima(monkeypatch, interpreted):
    models = [random_model(seed, operations=5, oddities=0.1) for seed in range(50)]
    models = [x for x in models if not any(resource.travel for resource in x.resources)]
    expected = list(map(solve, models))
    monkeypatch.setattr(encoding, "MOST_PAIRS", 0)
    assert list(map(solve, models)) == expected


def test_proofs_survive_the_deletion_of_lemmas(monkeypatch):
    model = job_shop(3, 9, 9)
    expected = solve(model)
    monkeypatch.setattr(solver, "_REBUILD_EVERY", 5)
    monkeypatch.setattr(solver, "_PATIENCE", 3)
    monkeypatch.setattr(optimiser, "RESTART", 10)
    assert solve(model) == expected


def test_the_unit_of_time_does_not_matter():
    model = job_shop(1, 6, 6)
    assert solve(scaled(model, 10**6)) == 10**6 * solve(model)


def test_a_cycle_is_not_followed_up_to_the_horizon():
    cycle = Precedence(0, 1), Precedence(1, 0)
    assert solve(on_one_machine([1, 1, 10**10], cycle)) is None


def test_the_smallest_problems():
    assert solve(on_one_machine([])) == 0
    assert solve(on_one_machine([0, 0], [Precedence(0, 1), Precedence(1, 0)])) == 0
    assert solve(ScheduleModel(1, (Operation("", ()),), (), ())) is None


def test_numbers_that_would_overflow_are_refused():
    with pytest.raises(TooLarge, match="units of time"):
        Optimiser(on_one_machine([1 << 40]))
    with pytest.raises(TooLarge, match="capacities"):
        Optimiser(on_one_machine([5])._replace(resources=(Resource("", 1 << 60),)))


def test_a_search_that_outgrows_its_buffers_says_so(monkeypatch, interpreted):
    monkeypatch.setattr(solver, "_NOTES_ROOM", 8)
    with pytest.raises(TooLarge, match="buffers"):
        solve(job_shop(0, 5, 4))


@pytest.mark.parametrize("model", [job_shop(2, 8, 8), random_model(5, 9, 20, oddities=0)])
def test_neighbourhood_search_reaches_the_optimum(model):
    search = Optimiser(model, seed=1)
    for _ in islice(search.improve(), 500):
        assert not search.best or is_solution(model, search.best.starts, search.best.modes)
    assert search.best.makespan == solve(model)


def test_a_solution_from_elsewhere_is_only_proved():
    model = job_shop(4, 6, 6)
    first, second = Optimiser(model), Optimiser(model)
    list(first.prove())
    second.hear(first.best)
    list(second.prove())
    assert second.best is first.best and second.lower_bound == first.lower_bound


def test_bounds_hold_where_travel_times_are_ignored(monkeypatch):
    for seed in range(30):
        model, proof = random_model(seed, operations=5, oddities=0.1), BytesIO()
        with monkeypatch.context() as patch:
            patch.setattr(encoding, "MOST_PAIRS", 0)
            search = Optimiser(model, seed, proof)
        list(search.prove())
        check_refutation(model, search.lower_bound, BytesIO(proof.getvalue()), Means())
        assert search.lower_bound <= (solve(model) or search.lower_bound)
