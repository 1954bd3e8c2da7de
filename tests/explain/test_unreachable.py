"""The chain from a goal that never holds down to what is missing."""

import random
from itertools import product

import pytest

from portfolio.analysis.analysis import analyse
from portfolio.explain.conditions import text
from portfolio.explain.unreachable import lacks_of, reason
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.model import Literal
from portfolio.trusted.read.reader import read_model
from tests.support import random_tasks
from tests.support.oracle import makespan
from tests.support.searches import task

HOUSE = """(:constants hall den) (:predicates (in ?r) (door ?a ?b) (lit ?r) (switch ?r) (fuse ?r)
    (wet ?r) (dry ?r) (cosy ?r) (waved))
  (:derived (cosy ?r) (and (lit ?r) (in ?r)))
  (:action walk :parameters (?a ?b) :precondition (and (in ?a) (door ?a ?b))
    :effect (and (not (in ?a)) (in ?b)))
  (:action light :parameters (?r) :precondition (and (in ?r) (or (switch ?r) (fuse ?r)))
    :effect (lit ?r))
  (:action wipe :parameters (?r) :precondition (in ?r) :effect (when (not (wet ?r)) (dry ?r)))
  (:action wave :precondition (and (in hall) (in den)) :effect (waved))"""
ROOMS = "porch yard kitchen kitchn " + " ".join(f"r{n}" for n in range(20))
ROW = "".join(f"(door r{n} r{n + 1})" for n in range(19))


def why(init, goal):
    model = read_model(*task(HOUSE, ROOMS, f"(in hall) (door hall den) {init}", goal))
    grounded = ground(model, "graphplan")
    analysis = analyse(model, grounded)
    assert analysis.unsolvable
    return reason(analysis, grounded)


def test_the_whole_chain():
    assert why("(door porch yard) (door porch den)", "(in den) (in yard)") == (
        "the goal (in yard) can never hold. "
        "(in yard) would come from (walk porch yard), which needs (in porch). "
        "(in porch) would come from (walk ?a porch), which needs (door ?a porch). "
        ":init has no (door ?a porch), and no action adds it. "
        "But :init has (door porch den): are its arguments swapped?"
    )


@pytest.mark.parametrize(
    ("init", "goal", "said"),
    [
        ("", "(door den hall)", "has (door hall den): are its arguments swapped?"),
        ("(door den kitchn)", "(in kitchen)", "should kitchn be kitchen?"),
        ("", "(lit den)", "(light den), which needs (switch den) or (fuse den)"),
        ("", "(cosy den)", "its rule, which needs (lit den)"),
        ("(wet den)", "(dry den)", "(wet den) is in :init, and no action deletes it"),
        ("", "(waved)", "needs (in hall) and (in den) at once"),
        ("", "(in hall) (in den)", "the goals (in hall) and (in den) can never hold together"),
        ("", "(in yard) (in den) (in porch)", "the goals (in yard) and (in porch) can never hold."),
        ("", "(exists (?r) (fuse ?r))", "needs (fuse ?r)"),
        ("", "(forall (?r) (imply (door hall ?r) (fuse ?r)))", "(fuse den)) can never hold"),
        ("", "(= hall den)", "(= hall den) is false"),
        ("(door porch yard) (door yard porch)", "(in yard)", "wait for each other"),
        (ROW, "(in r19)", "more links. (in r1) would come from (walk r0 r1)"),
    ],
)
def test_each_sort_of_cause(init, goal, said):
    assert said in why(init, goal)


def test_each_link_leads_to_the_next():
    doors = "(door porch yard) (door yard porch) (door r1 yard) (door r0 r1)"
    assert "(walk r1 yard), which needs (in r1) (1 other choice" in why(doors, "(in yard)")


def test_numbered_names_are_no_near_miss():
    assert "But" not in why("(fuse r11)", "(fuse r1)")


@pytest.mark.parametrize("kind", ["strips", "adl", "derived", "static"])
def test_what_is_blamed_never_holds(kind):
    blamed = 0
    for seed in range(8):
        model = read_model(*getattr(random_tasks, f"{kind}_task")(seed))
        rng, objects = random.Random(seed), model.types["object"]
        model = model._replace(init=frozenset(x for x in sorted(model.init) if rng.random() < 0.6))
        literals = [
            Literal(name, row, sign)
            for name, arity in model.predicates.items()
            for row in product(objects, repeat=arity)
            for sign in (True, False)
        ]
        for goal in rng.sample(literals, 8):
            one = model._replace(goal=goal)
            grounded = ground(one, "graphplan")
            analysis = analyse(one, grounded)
            if analysis.unsolvable:
                assert f"the goal {text(goal, model)} can never hold" in reason(analysis, grounded)
            lacks = lacks_of(analysis, grounded)
            found = [lack for way in lacks.ways(goal) for lack in lacks.of(*way[1:])]
            needs = {x for lack in found if not lack.clash for x in lack.literals}
            for x in needs.union(lacks.blame(goal)):
                if "?" not in text(x, model):
                    blamed += 1
                    assert makespan(model._replace(goal=x), "sequential") is None, (seed, x)
    assert blamed
