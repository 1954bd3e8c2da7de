"""Explanations speak of comparisons as the user wrote them."""

import pytest

from portfolio.analysis.analysis import analyse
from portfolio.explain.conditions import goal_conditions, text
from portfolio.explain.unreachable import reason
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.reader import read_model
from tests.support.searches import task

DOMAIN = """(:predicates (held ?o)) (:functions (weight ?o) (load))
    (:action lift :parameters (?o) :precondition (< (weight ?o) 2.5)
     :effect (and (held ?o) (increase (load) (weight ?o))))"""


def model_for(goal):
    init = "(= (load) 0) (= (weight cup) 0.25) (= (weight anvil) 90)"
    return read_model(*task(DOMAIN, "cup anvil", init, goal))


def test_goals_are_pddl_text():
    goals = ["(not (= (load) 0.1))", "(exists (?o - object) (>= (load) (* -2 (weight ?o))))"]
    model = model_for(" ".join(goals))
    assert [text(goal, model) for goal in goal_conditions(model)] == goals


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("(held cup) (< (load) 0)", "the goal (< (load) 0) can never hold"),
        (
            "(held anvil) (> (load) 0)",
            "the goal (held anvil) can never hold. (held anvil) would come from (lift anvil), "
            "which needs (< (weight anvil) 2.5). (< (weight anvil) 2.5) is false or lacks a value "
            "in :init, and no action changes that",
        ),
    ],
)
def test_the_reason_names_the_comparison(goal, expected):
    model = model_for(goal)
    grounded = ground(model, "graphplan")
    assert reason(analyse(model, grounded), grounded) == expected
