import pytest

from portfolio.analysis.levels import goal_level, literal_levels
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.forging import rejection, write
from tests.support.formulas import ground_task
from tests.support.searches import KINDS, random_task, task

HEAD = {"kind": "levels"}
CHAIN = {"first": ("a", "b"), "second": ("b", "c"), "third": ("c", "goal")}


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_it_accepts_the_analysiss_bound_and_none_above_the_oracles(kind, semantics, tmp_path):
    for seed in range(25):
        analysis, best = random_task(kind, seed, semantics)
        model, whole = analysis.model, ground(analysis.model, semantics)
        if bound := goal_level(whole, literal_levels(whole)):
            folder = write(tmp_path, model, HEAD, bound, semantics=semantics)
            assert verify(folder, model).lower_bound == bound
        if best is not None:
            assert "may hold" in rejection(tmp_path, model, HEAD, best + 1, semantics=semantics)


@pytest.mark.parametrize(
    ("more", "goal", "steps"),
    [
        ({}, "goal", 3),
        ({"unconditional": ("", "c")}, "goal", 2),
        ({"by-absence": ("-b", "goal")}, "goal", 1),
        ({"end": ("a", "-a"), "after-the-end": ("-a", "goal")}, "goal", 2),
        ({"end": ("b", "-a")}, "-a", 2),
        ({"lock": ("", "-c c")}, "goal", 2),
    ],
)
def test_it_sees_each_shortcut(more, goal, steps, tmp_path):
    model = read_model(*ground_task(CHAIN | more, "a", goal))
    assert verify(write(tmp_path, model, HEAD, steps), model).lower_bound == steps
    for bound in steps + 1, 10**9:
        assert "may hold" in rejection(tmp_path, model, HEAD, bound)


@pytest.mark.parametrize("goal", ["(g)", "(or (g) (h))"])
def test_it_sees_a_conditional_effect_and_bounds_no_disjunction(goal, tmp_path):
    domain = """(:predicates (a) (g) (h))
        (:action go :effect (and (when (a) (g)) (not (a))))
        (:action on :precondition (g) :effect (h))"""
    assert "may hold" in rejection(tmp_path, read_model(*task(domain, "", "(a)", goal)), HEAD, 2)


def test_it_shows_only_bounds_and_has_no_data(tmp_path):
    model = read_model(*ground_task(CHAIN, "a", "goal"))
    assert "cannot show that no plan exists" in rejection(tmp_path, model, HEAD, None)
    assert "go on" in rejection(tmp_path, model, HEAD, 3, "more")
