"""The annealer gives only solutions, and short ones."""

from random import Random

import pytest

from portfolio.scheduling import optimiser
from portfolio.scheduling.justification import Annealer, is_plain_project
from portfolio.scheduling.optimiser import Optimiser
from portfolio.scheduling.solver import solution
from portfolio.trusted import gradual
from portfolio.trusted.schedule_model import Mode, Operation, Precedence, Resource
from tests.scheduling.test_optimiser import solve
from tests.support.schedule_oracle import is_solution, job_shop, random_model


def project(seed, operations=7):
    """With releases, tails, lags and instant operations, but no deadline and no travel."""
    model = random_model(seed, operations, longest=5)

    def released(mode):
        return mode._replace(windows=tuple((opens, None) for opens, _ in mode.windows[:1]))

    return model._replace(
        operations=tuple(x._replace(modes=tuple(map(released, x.modes))) for x in model.operations),
        resources=tuple(x._replace(capacity=x.capacity + 1, travel=()) for x in model.resources),
    )


def anneal(model, steps):
    """The optimum, and what the annealer makes of a late copy of an optimal solution."""
    search = Optimiser(model)
    list(search.prove())
    if not search.best or not is_plain_project(model):
        return None
    late = solution(model, [100 * (x + 1) for x in search.best.starts], search.best.modes)
    annealer = Annealer(model, late, Random(0))
    for _ in range(steps):
        annealer.step()
        best = annealer.best
        assert is_solution(model, best.starts, best.modes)
        assert best == solution(model, best.starts, best.modes)
    return search.best.makespan, annealer.best.makespan


def test_it_finds_only_solutions_and_mostly_the_best(monkeypatch):
    monkeypatch.setattr(gradual, "LOADING", 10**15)  # The interpreter checks every index.
    results = list(filter(None, (anneal(project(seed), 15) for seed in range(50))))
    assert sum(optimum == found for optimum, found in results) > 0.8 * len(results) > 20


def test_deadlines_travel_cycles_and_unusable_modes_are_beyond_it():
    model = job_shop(0, 2, 1)
    assert is_plain_project(model)
    assert not is_plain_project(model._replace(precedences=(Precedence(0, 1), Precedence(1, 0))))
    assert not is_plain_project(model._replace(resources=(Resource("", 1, ((0,),)),)))
    assert not is_plain_project(
        model._replace(operations=(Operation("", (Mode(1, (), ((0, 5),)),)),))
    )
    closed = model._replace(resources=(Resource("", 0),))
    assert not is_plain_project(closed)
    with pytest.raises(ValueError, match="never be used"):
        Annealer(closed, solution(closed, [0, 0], [0, 0]), Random(0))


def test_a_first_solution_from_the_serial_scheme_changes_no_answer(monkeypatch):
    models = [project(seed, operations=6) for seed in range(40)] + [job_shop(0, 5, 5)]
    expected = list(map(solve, models))
    monkeypatch.setattr(optimiser, "MANY_OPERATIONS", 1)
    assert list(map(solve, models)) == expected
