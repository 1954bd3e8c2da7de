"""The member `tours` and its checker, against brute force and the oracle."""

import os
import random
from fractions import Fraction

import pytest

from portfolio.protocol import Retired, Structure, Unsolvable
from portfolio.tours import bounds, fleets
from portfolio.trusted.certificate.rejection import Rejected
from tests.support.random_timed import model_of, timed_model
from tests.support.timed_oracle import shortest
from tests.support.tours import (
    ARRIVE,
    HERE,
    LEAVE,
    SEEN,
    SPELLINGS,
    THROUGHOUT,
    Spelling,
    brute_force,
    check,
    model,
    mutant,
    plane,
    rough,
    run,
    some_duration,
)

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 100)))
A_LITTLE = Fraction(1, 10**9)


def checked(task, folder):
    found = run(task, folder)
    for proof in found.proofs:
        check(found.task, *proof)
    return found


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_is_solved_exactly(name, tmp_path):
    spelling, rng = SPELLINGS[name], random.Random(name)
    for robots in 1, 2, 3:
        seed = rng.randrange(1000)
        for world in plane(seed, 6, robots, returns=seed % 2), rough(seed, 6, robots):
            if spelling.visit == "start":
                world = world._replace(service=[3] * 6)
            found = checked(model(spelling, world), tmp_path)
            assert found.bound == found.duration == brute_force(spelling, world), (seed, robots)
            _, head, data = found.proofs[-1]
            with pytest.raises(Rejected):
                check(found.task, found.bound + A_LITTLE, head, data)
            with pytest.raises(Rejected):
                check(found.task, found.bound, head | {"length": head["length"] + 1}, data)


@pytest.mark.parametrize("name", ["over all", "at start", "a lock for both"])
def test_robots_that_start_apart(name, tmp_path):
    for seed in range(3):
        world = rough(seed, 6, 2)._replace(starts=[0, 3])
        found = checked(model(SPELLINGS[name], world), tmp_path)
        assert found.bound == found.duration == brute_force(SPELLINGS[name], world), seed


def test_a_place_to_be_seen_again_takes_a_round_trip(tmp_path):
    spelling = SPELLINGS["seen at the end"]._replace(goal="(seen #) (seen p0)")
    task = model(spelling, plane(1, 4, 1))
    found = checked(task, tmp_path)
    assert found.bound == found.duration == shortest(task, 2000).duration


def test_bounds_hold_on_tasks_that_only_nearly_have_the_structure(tmp_path):
    compared = 0
    for seed in SEEDS:
        task = mutant(seed)
        found = checked(task, tmp_path)
        if found.proofs:
            durations = [found.duration, some_duration(task)]
            assert all(found.bound <= x for x in durations if x is not None), seed
            compared += durations[1] is not None
    assert compared >= len(SEEDS) // 8


def test_bounds_hold_for_the_oracles_plans_with_self_overlap(tmp_path, monkeypatch):
    monkeypatch.setattr(fleets, "LEAST_STOPS", 1)
    compared = 0
    for seed in SEEDS[::5]:
        task = mutant(seed, places=3)
        if bound := checked(task, tmp_path).bound:
            duration = shortest(task, 60, copies=2).duration
            assert duration is None or bound <= duration, seed
            compared += duration is not None
    assert compared


def test_it_retires_on_a_task_without_tours(tmp_path):
    for seed in range(10):
        assert run(timed_model(seed), tmp_path).sent == [Retired(1)]


def test_it_names_each_robot_and_what_keeps_it_busy(tmp_path):
    structure = run(model(SPELLINGS["over all"], plane(0, 4, 2)), tmp_path).sent[0]
    assert isinstance(structure, Structure) and structure.summary == "2 agents and 3 stops"
    assert [(x.name, x.capacity) for x in structure.shared] == [("r0", 1), ("r1", 1)]
    assert structure.shared[1].amounts.keys() >= {"(drive r1 p0 p1)", "(serve r1 p2)"}
    assert "(drive r0 p0 p1)" not in structure.shared[1].amounts


def test_robots_with_their_own_stops_are_routed_apart(tmp_path):
    world = plane(3, 7, 2)._replace(able=[{1, 2, 3}, {4, 5, 6}])
    found = checked(model(SPELLINGS["over all"], world), tmp_path)
    assert found.bound == found.duration == brute_force(SPELLINGS["over all"], world)
    assert len(found.proofs[-1][1]["agents"]) == 1


def test_a_stop_that_can_be_done_anywhere_does_not_weaken_the_bound(tmp_path):
    call = "(:action call :parameters (?a - place) :precondition (at r0 ?a) :effect (busy r0))"
    spelling, world = SPELLINGS["over all"], plane(0, 7, 1)
    found = checked(model(spelling._replace(more=call, goal="(seen #) (busy r0)"), world), tmp_path)
    assert found.bound == found.duration == brute_force(spelling, world)


def test_what_must_be_carried_must_first_be_fetched(tmp_path):
    """Three parcels lie in a row on the way to the last place."""
    domain = """(define (domain post) (:types place parcel)
      (:predicates (at ?a - place) (road ?a ?b - place) (lies ?x - parcel ?a - place)
        (held ?x - parcel))
      (:durative-action drive :parameters (?a ?b - place) :duration (= ?duration 5)
        :condition (and (at start (at ?a)) (at start (road ?a ?b)))
        :effect (and (at start (not (at ?a))) (at end (at ?b))))
      (:durative-action load :parameters (?x - parcel ?a - place) :duration (= ?duration 1)
        :condition (and (over all (at ?a)) (at start (lies ?x ?a)))
        :effect (and (at start (not (lies ?x ?a))) (at end (held ?x))))
      (:durative-action unload :parameters (?x - parcel ?a - place) :duration (= ?duration 2)
        :condition (and (over all (at ?a)) (at start (held ?x)))
        :effect (and (at start (not (held ?x))) (at end (lies ?x ?a)))))"""
    problem = """(define (problem row) (:domain post) (:objects a b c d - place x y z - parcel)
      (:init (at a) (road a b) (road b c) (road c d) (lies x a) (lies y b) (lies z c))
      (:goal (and (lies x d) (lies y d) (lies z d))))"""
    found = checked(model_of(domain, problem), tmp_path)
    assert found.bound == found.duration == 3 * 5 + 3 * 1 + 2


def test_a_tour_that_is_no_plan_is_dropped(tmp_path):
    drive = f"{HERE} (at start (>= (charge) 1))", f"{LEAVE} {ARRIVE} (at end (decrease (charge) 1))"
    world = plane(0, 5, 1)
    for charge, has_plan in (3, False), (4, True):
        spelling = Spelling(drive, (THROUGHOUT, SEEN), init=f"(= (charge) {charge})")
        found = checked(model(spelling, world), tmp_path)
        assert found.bound == brute_force(spelling, world)
        assert found.duration == (found.bound if has_plan else None)


def test_a_bound_past_the_deadline_shows_that_there_is_no_plan(tmp_path):
    serve = f"{THROUGHOUT} (over all (free ?r))", SEEN
    spelling = Spelling((f"{HERE} (over all (free ?r))", f"{LEAVE} {ARRIVE}"), serve)
    world = plane(0, 5, 1)
    best = brute_force(spelling, world)
    closing = "(at {} (not (free r0)))"
    found = checked(model(spelling._replace(init=closing.format(int(best))), world), tmp_path)
    assert any(isinstance(event, Unsolvable) for event in found.sent)
    found = checked(model(spelling._replace(init=closing.format(int(best) + 1)), world), tmp_path)
    assert found.bound == found.duration == best
    with pytest.raises(Rejected, match="shows only the bound"):
        check(found.task, None, *found.proofs[-1][1:])


def test_times_without_a_small_common_measure_are_rounded_down(tmp_path):
    world = plane(0, 5, 2)._replace(speeds=[100_003, 100_019])
    found = checked(model(SPELLINGS["over all"], world), tmp_path)
    best = brute_force(SPELLINGS["over all"], world)
    assert best * Fraction(999_999, 10**6) < found.bound <= best


def test_one_robot_with_many_stops(tmp_path):
    found = checked(model(SPELLINGS["seen at the end"], plane(0, 25, 1)), tmp_path)
    assert found.bound == found.duration and "tree" in found.proofs[-1][1]


def test_a_fleet_with_too_many_stops_is_bounded_by_some_of_them(tmp_path, monkeypatch):
    for name, value in ("_FEW_STOPS", 3), ("_MOST_STOPS", 5), ("_SAMPLES", (4, 5)):
        monkeypatch.setattr(bounds, name, value)
    for seed in range(3):
        world = plane(seed, 7, 2)
        found = checked(model(SPELLINGS["over all"], world), tmp_path)
        assert 0 < found.bound <= found.duration == brute_force(SPELLINGS["over all"], world)
        assert len(found.proofs[0][1]["stops"]) == 4
