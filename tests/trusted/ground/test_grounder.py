"""The ground task alone, without an analysis or an encoding. tests/encodings covers steps."""

import pytest

from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import FALSE
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from tests.support.oracle import makespan
from tests.support.random_tasks import adl_task, derived_task, static_task, strips_task


def successors(task, state):
    truth = task.truth(state)
    for action in task.actions:
        if all(truth[literal] for literal in (*action.pre, action.condition)):
            parts = [action, *(effect for effect in action.effects if truth[effect.when])]
            deleted = {atom for part in parts for atom in part.delete}
            yield state - deleted | {atom for part in parts for atom in part.add}


def shortest(task):
    layer, seen, length = {frozenset(task.init)}, set(), 0
    while layer:
        if any(all(task.truth(state)[x] for x in task.goal) for state in layer):
            return length
        seen |= layer
        layer = {after for state in layer for after in successors(task, state)} - seen
        length += 1
    return None


@pytest.mark.parametrize("make", [strips_task, adl_task, static_task, derived_task])
def test_single_actions_do_what_the_oracle_says(make):
    for seed in range(30):
        model = read_model(*make(seed))
        assert shortest(ground(model, "sequential")) == makespan(model, "sequential"), seed


def roads(goal):
    text = f"""(define (domain d) (:predicates (at ?x) (road ?x ?y))
      (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
        :effect (and (at ?y) (not (at ?x)))))
    (define (problem p) (:objects a b c d) (:init (at a) (road a b) (road c d)) (:goal {goal}))"""
    return ground(read_model(None, Source("task", text.encode())), "graphplan")


def test_static_atoms_and_unreachable_actions_are_left_out():
    task = roads("(at b)")
    assert sorted(task.atoms) == ["(at a)", "(at b)"]
    assert [action.name for action in task.actions] == ["(go a b)"]


@pytest.mark.parametrize("goal", ["(at d)", "(road b a)", "(not (road a b))"])
def test_a_goal_out_of_reach_is_false(goal):
    assert FALSE in roads(goal).goal


def test_a_static_atom_binds_only_objects_of_the_quantified_type():
    text = """(define (domain d) (:types room yard) (:predicates (next ?a ?b ?c) (lit ?a))
      (:action switch :parameters (?a - room)
        :effect (forall (?b - room) (when (next ?a ?b ?b) (lit ?b)))))
    (define (problem p) (:objects a b c - room y - yard)
      (:init (next a b b) (next a c b) (next a y y) (lit c) (lit y)) (:goal (lit b)))"""
    task = ground(read_model(None, Source("task", text.encode())), "forall")
    adds = {action.name: [task.atoms[atom] for atom in action.add] for action in task.actions}
    assert adds == {"(switch a)": ["(lit b)"], "(switch b)": [], "(switch c)": []}


def test_a_static_disjunction_limits_what_is_reached():
    text = """(define (domain d) (:predicates (at ?x) (road ?x ?y))
      (:action go :parameters (?x ?y) :precondition (and (at ?x) (or (road ?x ?y) (road ?y ?x)))
        :effect (and (at ?y) (not (at ?x)))))
    (define (problem p) (:objects a b c d e f) (:init (at a) (road b a)) (:goal (at b)))"""
    task = ground(read_model(None, Source("task", text.encode())), "forall")
    assert task.atoms == ("(at a)", "(at b)")
    assert [action.name for action in task.actions] == ["(go a b)", "(go b a)"]
