"""False proofs by sets of states. Each would let the check miss a plan, if it were believed."""

import random
from functools import partial

import pytest

from portfolio.members import symbolic
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.proofs import sets
from portfolio.trusted.verify.sets import steps
from tests.support import proofs_by_search
from tests.support.certifying import certify_events
from tests.support.mutants import mutants_are_true
from tests.support.proofs_by_search import KINDS, crates, known_task, run
from tests.support.searches import analysed, task

PLAN = "there may be a plan that it rules out"
fault = partial(proofs_by_search.fault, checker=sets)


def proof(analysis, variables=(), backward=0):
    """Each atom that is in none of the variables gets one of its own."""
    atoms = list(analysis.task.atoms)
    loose = set(range(len(atoms))).difference(*(own for own, _ in variables))
    return {
        "atoms": atoms,
        "mutexes": [f"{x:x}" for x in analysis.mutexes],
        "variables": [*map(list, variables), *([[atom], 0] for atom in sorted(loose))],
        "backward": backward,
    }


def numbers(analysis, *names):
    return [analysis.task.atoms.index(f"({name})") for name in names]


def random_variables(analysis, rng):
    """Any grouping that the mutexes allow, and not only the member's."""
    groups = []
    for atom in rng.sample(range(len(analysis.task.atoms)), len(analysis.task.atoms)):
        own = analysis.mutexes[2 * atom]
        fitting = [group for group in groups if all(own >> 2 * x & 1 for x in group)]
        rng.choice(fitting).append(atom) if fitting else groups.append([atom])
    return [(group, 0) for group in groups]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("semantics", SEMANTICS)
def test_it_leaves_out_no_step(kind, semantics, monkeypatch, seeds=range(24)):
    for seed in seeds:
        analysis, best = known_task(kind, seed, semantics)
        rng = random.Random(seed)
        monkeypatch.setattr(steps, "_LARGE", rng.choice([1, 30, 1000]))
        for backward in (0, 1, 50) if best is not None else ():
            head = proof(analysis, random_variables(analysis, rng), backward)
            assert fault(analysis, head, b"", best + 1) == PLAN, seed
            assert fault(analysis, head, b"", None) == PLAN, seed
            if best and semantics == "sequential":
                assert fault(analysis, head, b"", best) is None, seed


@pytest.mark.parametrize(
    "first, second",
    [
        # Both make the same change, and neither needs the old value.
        (":effect (and (g) (q) (not (p)))", ":effect (and (h) (q) (not (p)))"),
        # One empties the variable, and the other fills it.
        (":effect (and (g) (not (p)))", ":effect (and (h) (q) (not (p)))"),
        # One ends a literal that it needs, but which the other's change leaves alone.
        (":precondition (not (q)) :effect (and (g) (q) (not (p)))", ":effect (and (h) (not (p)))"),
        # One owns the variable, and the other deletes a value that it does not have.
        (":precondition (p) :effect (and (g) (not (p)))", ":effect (and (h) (not (q)))"),
        # A guarded literal that is false may become true.
        (":precondition (or (q) (not (g))) :effect (g)", ":effect (and (h) (q) (not (p)))"),
    ],
)
def test_two_actions_that_touch_one_variable_may_share_a_step(first, second):
    for one, other in (first, second), (second, first):
        domain = f"""(:predicates (p) (q) (g) (h)) (:action one {one}) (:action other {other})
            (:action swap :precondition (p) :effect (and (q) (not (p))))
            (:action back :precondition (q) :effect (and (p) (not (q))))
            (:action late :precondition (and (q) (g)) :effect (h))"""
        analysis = analysed(task(domain, "", "(p)", "(g) (h)"), "forall")
        head = proof(analysis, [(numbers(analysis, "p", "q"), 0)])
        assert [fault(analysis, head, b"", bound) for bound in (1, 2)] == [None, PLAN]


def test_false_variables():
    analysis = analysed(crates(1), "sequential")
    crate = numbers(analysis, "at c0 shed", "holds left c0", "holds right c0", "at c0 yard")

    def verdict(*variables):
        return fault(analysis, proof(analysis, variables), b"", 3)

    assert verdict((crate, 1)) is None
    assert "hold together" in verdict((crate + numbers(analysis, "in yard"), 0))
    assert "empty at first" in verdict((crate[:3], 1))
    assert "may empty" in verdict((crate[1:], 1))
    assert "may empty" in verdict((crate[3:], 1))
    for damaged in [([], 0)], [([999], 0)], [(crate + crate[:1], 0)], [(crate, 1), (crate[:1], 0)]:
        assert "no new set" in verdict(*damaged)
    assert "format rules out" in verdict((crate, 2))
    head = proof(analysis)
    assert "leave out" in fault(analysis, head | {"variables": head["variables"][1:]}, b"", 3)
    assert "go on after" in fault(analysis, head, b"0", 3)


def test_a_false_mutex_cannot_cut_the_search_from_the_goal():
    analysis = analysed(crates(1), "sequential")
    one, other = (2 * x for x in numbers(analysis, "in shed", "at c0 shed"))
    mutexes = list(analysis.mutexes)
    mutexes[one] |= 1 << other
    mutexes[other] |= 1 << one
    head = proof(analysis._replace(mutexes=mutexes), backward=9)
    assert "breaks one of its mutexes" in fault(analysis, head, b"", None)


def test_atoms_that_it_does_not_name_only_allow_more():
    analysis = analysed(crates(2), "sequential")
    whole = ground(analysis.model, "sequential")
    atoms = [name for name in whole.atoms if not name.startswith("(in ")]
    head = {"atoms": atoms, "mutexes": ["0"] * 2 * len(atoms), "backward": 1}
    head["variables"] = [[[atom], 0] for atom in range(len(atoms))]
    assert [fault(analysis, head, b"", bound) for bound in (4, 5)] == [None, PLAN]


def test_running_out_of_nodes_proves_nothing(monkeypatch):
    monkeypatch.setattr("portfolio.trusted.verify.proofs.sets.MOST_NODES", 300)
    analysis = analysed(crates(4))
    assert "too large" in fault(analysis, proof(analysis), b"", 5)


@pytest.mark.parametrize("semantics", ["forall", "sequential"])
def test_mutants(semantics, tmp_path):
    analysis = analysed(crates(2), semantics)
    _, certificate = certify_events(run(analysis, tmp_path, member=symbolic), tmp_path, semantics)
    assert mutants_are_true(random.Random(1), certificate, analysis.model, 150) > 100
