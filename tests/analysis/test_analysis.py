from itertools import combinations, product

import pytest

from portfolio.analysis import cliques as cliques_module
from portfolio.analysis.analysis import packed, unpacked
from portfolio.analysis.cliques import bicliques, variable_cliques
from portfolio.trusted.bits import members
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support import random_tasks
from tests.support.certifying import certify
from tests.support.formulas import check, encode, ground_task, solved
from tests.support.searches import analysed
from tests.support.warehouses import warehouse

TASKS = [
    make(seed) for make in (random_tasks.strips_task, random_tasks.adl_task) for seed in range(25)
]


def test_the_random_tasks_give_each_pruning_rule_work_and_keep_their_makespans():
    actions = atoms = mutexes = 0
    for sources in TASKS:
        analysis, known = solved(sources, "graphplan")
        check(encode(analysis, "tuned"), known)
        whole = ground(analysis.model, "graphplan")
        actions += len(analysis.task.actions) < len(whole.actions)
        atoms += len(analysis.task.atoms) < len(whole.atoms)
        mutexes += any(analysis.mutexes)
    assert min(actions, atoms, mutexes) >= 5


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize(
    ("second", "kept"), [("g2 -noise -quiet", True), ("g2 -noise quiet", False)]
)
def test_an_unread_atom_stays_unless_another_makes_the_same_actions_clash(semantics, second, kept):
    actions = {"a": ("", "g1 noise -quiet"), "b": ("", second), "c": ("quiet", "g3")}
    analysis, known = solved(ground_task(actions, "quiet", "g1 g2 g3"), semantics)
    assert ("(noise)" in analysis.task.atoms) == kept
    check(encode(analysis, "tuned"), known)


def test_cliques_and_bicliques_hold_just_the_mutexes():
    for sources in TASKS:
        analysis = solved(sources, "graphplan")[0]
        cliques, home = variable_cliques(analysis.task, analysis.mutexes)
        assert all(atom in cliques[number] for atom, number in enumerate(home))
        covered = {frozenset((2 * a, 2 * b)) for c in cliques for a, b in combinations(c, 2)}
        for sides in bicliques(analysis.mutexes, cliques):
            covered.update(map(frozenset, product(*sides)))
        pairs = ((x, y) for x, others in enumerate(analysis.mutexes) for y in members(others))
        assert covered == {frozenset((x, y)) for x, y in pairs if x >> 1 != y >> 1}


def test_an_unpacked_analysis_is_the_same():
    for sources in TASKS[::7]:  # Each costs a full collection.
        analysis, _ = solved(sources, "graphplan")
        copy = unpacked(analysis.model, packed(analysis))
        assert copy == analysis
        assert repr(copy.task.actions) == repr(analysis.task.actions)  # Types count too.


def test_a_robots_places_are_a_clique_although_each_belongs_to_its_cells_variable():
    analysis = analysed(warehouse(7, 7, 3, 0))
    own, home = variable_cliques(analysis.task, analysis.mutexes)
    every, same_home = variable_cliques(analysis.task, analysis.mutexes, crossing=True)
    assert (every[: len(own)], same_home) == (own, home)
    assert list(map(len, every[len(own) :])) == [49, 49, 49]
    assert not list(bicliques(analysis.mutexes, every))


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_crossing_cliques_keep_the_makespan_and_are_certified(semantics, monkeypatch, tmp_path):
    monkeypatch.setattr(cliques_module, "LARGE", 3)
    for seed in range(3):
        analysis, known = solved(warehouse(3, 2, 2, seed), semantics)
        own = variable_cliques(analysis.task, analysis.mutexes)[0]
        assert len(variable_cliques(analysis.task, analysis.mutexes, crossing=True)[0]) > len(own)
        check(encode(analysis, "tuned"), known)
        bounds, path = certify(analysis, tmp_path / str(seed))
        assert verify(str(path), analysis.model).lower_bound == bounds.value
