"""The ground task alone, without an analysis or an encoding. tests/encodings covers steps."""

from itertools import product
from random import Random

import pytest

from portfolio.trusted.ground.bindings import Statics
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


def quantified_task(seed):
    """Its condition nests quantifiers and junctions over static and fluent atoms."""
    random = Random(seed)

    def formula(terms, depth):
        word = random.choice(["and", "or", "exists", "forall", "not"]) if depth else "atom"
        if word in ("exists", "forall"):
            new = [f"?v{len(terms) + n}" for n in range(random.randint(1, 2))]
            kind = random.choice(["object", "object", "few", "none"])
            return f"({word} ({' '.join(new)} - {kind}) {formula(terms + new, depth - 1)})"
        if word != "atom":
            parts = [formula(terms, depth - 1) for _ in range(1 if word == "not" else 2)]
            return f"({word} {' '.join(parts)})"
        one, other = random.choices(terms, range(1, len(terms) + 1), k=2)
        return random.choice(
            [f"(road {one} {other})", f"(not (road {one} {other}))", f"(at {one})"]
        )

    roads = [f"(road {x} {y})" for x, y in product("abc", repeat=2) if random.random() < 0.4]
    text = f"""(define (domain d) (:types few none) (:constants a b - few c)
      (:predicates (at ?x) (road ?x ?y))
      (:action go :parameters (?x) :precondition (exists (?y) {formula(["a", "?x", "?y"], 3)})
        :effect (and (at ?x) (forall (?y) (when {formula(["?x", "?y"], 2)} (not (at ?y)))))))
    (define (problem p) (:init (at a) {" ".join(roads)}) (:goal (and (at b) (at c))))"""
    return read_model(None, Source("task", text.encode()))


def test_sieving_the_values_of_quantified_variables_changes_nothing(monkeypatch):
    models = [quantified_task(seed) for seed in range(200)]
    tasks = [ground(model, "sequential") for model in models]
    assert list(map(shortest, tasks)) == [makespan(model, "sequential") for model in models]
    monkeypatch.setattr(Statics, "_sieve", lambda *arguments: None)
    assert tasks == [ground(model, "sequential") for model in models]
