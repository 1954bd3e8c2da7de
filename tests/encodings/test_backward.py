"""The goal's units and the frame axioms do the work of a backward reachability analysis."""

from itertools import product

import pytest
from pysat.solvers import Solver

from portfolio.trusted.literals import node_of
from tests.support.formulas import encode
from tests.support.searches import analysed
from tests.support.warehouses import warehouse


def place(atom):
    """The robot and the coordinates of an atom such as `(on r0 c3-4)`."""
    _, robot, cell = atom[1:-1].split()
    return robot, tuple(map(int, cell[1:].split("-")))


@pytest.mark.parametrize("spelling", ["clear", "occupied"])
def test_propagation_alone_rules_out_each_place_that_is_too_far_from_the_goal(spelling):
    analysis = analysed(warehouse(7, 7, 3, 0, spelling))
    task, encoding, horizon = analysis.task, encode(analysis, "tuned"), analysis.lower_bound + 2
    clauses = [x for t in range(1, horizon + 1) for b in encoding.layer(t) for x in b.clauses()]
    with Solver("glucose42", bootstrap_with=clauses) as solver:
        consistent, implied = solver.propagate(encoding.goal(horizon))
    goals = dict(place(task.atoms[node_of(goal)]) for goal in task.goal)
    too_far = set()
    for (variable, atom), time in product(enumerate(task.atoms, 1), range(horizon + 1)):
        if atom.startswith("(on "):
            robot, (x, y) = place(atom)
            if abs(x - goals[robot][0]) + abs(y - goals[robot][1]) > horizon - time:
                too_far.add(-(variable + time * encoding.stride))
    assert consistent and too_far and too_far <= set(implied)
