from itertools import permutations
from random import Random
from types import SimpleNamespace

import pytest

from portfolio.analysis.analysis import without_mutexes
from portfolio.analysis.waypoints import bound_by_waypoints, with_variables
from portfolio.certificate_text import format_sets
from portfolio.members import agents
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.certifying import certify_events
from tests.support.forging import rejection, write
from tests.support.formulas import ground_task
from tests.support.oracle import makespan
from tests.support.searches import KINDS, analysed, context, random_task
from tests.support.warehouses import warehouse

#: The key lies to the left of the start, and the door is to its right.
ERRAND = {
    "left": ("middle", "-middle west"),
    "back": ("west", "-west middle"),
    "right": ("middle", "-middle east"),
    "fetch": ("west", "key"),
    "unlock": ("east key", "open"),
}


def head(analysis, waypoints):
    return {
        "kind": "levels",
        "waypoints": waypoints,
        "atoms": analysis.task.atoms,
        "mutexes": format_sets(analysis.mutexes),
    }


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_any_candidates_give_a_true_bound_that_verifies(semantics, tmp_path):
    used = 0
    for seed in range(30):
        analysis, best = random_task("strips", seed, semantics)
        if best is None:
            continue
        task, model = analysis.task, analysis.model
        candidates = Random(seed).sample(range(len(task.atoms)), len(task.atoms))
        bound, waypoints = bound_by_waypoints(task, analysis.mutexes, candidates)
        assert bound <= best
        if waypoints:
            used += 1
            proof = head(analysis, [task.atoms[atom] for atom in waypoints])
            folder = write(tmp_path, model, proof, bound, semantics=semantics)
            assert verify(folder, model).lower_bound == bound
    assert used >= 5


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_waypoints_prove_more_than_the_oracles_makespan(kind, semantics, tmp_path):
    for seed in range(5):
        analysis, best = random_task(kind, seed, semantics)
        atoms = analysis.task.atoms
        orders = [*permutations(atoms, 1), *list(permutations(atoms, 2))[seed::19]]
        for waypoints in orders if best is not None else ():
            proof = head(analysis, waypoints)
            assert rejection(tmp_path, analysis.model, proof, best + 1, semantics=semantics)


def test_the_mutexes_of_variables_are_among_those_of_h2():
    found = 0
    for sources in warehouse(3, 2, 1, 0, "parcels"), warehouse(3, 2, 2, 0):
        analysis = analysed(sources)
        task, rng = analysis.task, Random(0)
        for size in [len(task.atoms), *rng.choices(range(len(task.atoms)), k=100)]:
            atoms = rng.sample(range(len(task.atoms)), size)
            mutexes = with_variables(task, [0] * len(task.literals), atoms)
            assert all(some & ~every == 0 for some, every in zip(mutexes, analysis.mutexes))
            found += any(mutexes)
    assert found


@pytest.mark.parametrize(
    ("more", "steps"),
    [
        ({}, 5),
        ({"spare": ("east", "key")}, 3),
        ({"snatch": ("west", "key -west middle")}, 4),
        ({"kick": ("east", "open")}, 2),
    ],
)
def test_the_checker_sees_each_way_round_a_waypoint(more, steps, tmp_path):
    analysis = analysed(ground_task(ERRAND | more, "middle", "open"))
    model, proof = analysis.model, head(analysis, ["(key)"])
    assert makespan(model, "graphplan") == steps
    assert rejection(tmp_path, model, proof, steps + 1)
    if not more:
        assert verify(write(tmp_path, model, proof, steps), model).lower_bound == steps


def test_the_checker_takes_no_mutex_on_trust(tmp_path):
    honest = analysed(ground_task(ERRAND, "middle", "open"))
    model = analysed(ground_task(ERRAND | {"stretch": ("middle", "west")}, "middle", "open")).model
    assert "breaks one of its mutexes" in rejection(tmp_path, model, head(honest, ["(key)"]), 5)


@pytest.mark.parametrize("rough", [False, True])
def test_agents_closes_a_task_of_deliveries_by_itself(rough, tmp_path):
    analysis, sent = analysed(warehouse(8, 8, 4, 0, "parcels")), []
    model = analysis.model
    if rough:
        analysis = without_mutexes(model, ground(model, "graphplan"))
    given = context(analysis, sent.append, folder=tmp_path / "proofs")
    (tmp_path / "proofs").mkdir()
    agents.run(given._replace(inbox=SimpleNamespace(news=lambda: None)))
    bounds, path = certify_events(sent, tmp_path, "graphplan")
    assert bounds.optimal and bounds.value > analysis.lower_bound
    assert verify(str(path), model).lower_bound == bounds.value
