from random import Random

import pytest

from portfolio.members import greedy
from portfolio.members.formula import Formula
from portfolio.members.plans import found
from portfolio.members.probes import Probes
from portfolio.search.greedy.kernels import Kernels, Outcome
from portfolio.solvers.cdcl import search
from portfolio.trusted.compiled import compiled
from portfolio.trusted.task import SEMANTICS
from tests.members.test_greedy import events
from tests.support.searches import KINDS, analysed, context, random_task, towers


@pytest.fixture(autouse=True)
def solver_is_compiled():
    for kernel in search.search, search.load, search.steer:
        compiled(kernel)


def probes(analysis, searched=1 << 40, memory=1 << 28):
    kernels = Kernels(analysis.task, memory, Random(0))
    kernels.spent = searched
    return Probes(Formula(analysis), kernels, Random(0))


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_probe_finds_a_valid_plan_just_when_there_is_one(kind, semantics, seeds=15):
    for seed in range(seeds):
        analysis, best = random_task(kind, seed, semantics)
        steps = probes(analysis).find(best or 0)
        assert (steps is None) == (best is None), seed
        assert steps is None or len(found(context(analysis), steps, None).steps) >= best


def test_a_refuted_horizon_lengthens_the_next():
    own = probes(analysed(towers(6)))  # It takes 20 steps.
    assert own.find(0) is None
    assert any(own.find(0) for _ in range(3))


@pytest.mark.parametrize("lack", [{"searched": 0}, {"memory": 1 << 16}], ids=str)
def test_it_waits_for_the_searches_and_needs_memory(lack):
    analysis = analysed(towers(3))
    assert probes(analysis).find(0)
    assert probes(analysis, **lack).find(0) is None


def test_the_member_gets_a_plan_where_its_searches_fail(monkeypatch):
    def begin(kernels, *arguments):
        kernels.spent += 10**7
        return lambda work: Outcome(None, False, False)

    monkeypatch.setattr(Kernels, "begin", begin)
    monkeypatch.setattr(greedy, "_PATIENCE", 0)
    plan, _ = events(analysed(towers(3)))
    assert len(plan.steps) >= 8
