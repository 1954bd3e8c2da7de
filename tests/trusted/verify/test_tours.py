"""False proofs by tours, each built to reach one reason for rejecting."""

import copy
import os
import struct
from contextlib import suppress
from fractions import Fraction
from itertools import permutations, product
from math import inf

import pytest

from portfolio.tours.routing import length
from portfolio.trusted.bits import mask
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.timed_task import NEVER
from portfolio.trusted.verify.tours import relaxation
from portfolio.trusted.verify.tours.agent import Agent
from portfolio.trusted.verify.tours.landmarks import achievers_of
from tests.support.tours import (
    ARRIVE,
    FREE,
    HERE,
    HOLD,
    LEAVE,
    SEEN,
    THROUGHOUT,
    Spelling,
    World,
    action,
    check,
    model,
    mutant,
    some_duration,
)

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 100)))

#: Two stops. Each road takes 2 and each service 3, so the least duration is 10.
ROADS = {pair: Fraction(2) for pair in permutations(range(3), 2)}
WORLD = World(3, ROADS, [0], [1], [3, 3, 3], [{0, 1, 2}], False)
PLAIN = Spelling(serve=(f"{THROUGHOUT} {FREE}", f"{HOLD} {SEEN}"))
PLACES = ["(at r0 p0)", "(at r0 p1)", "(at r0 p2)"]
HEAD = {
    "agents": [[PLACES, "(free r0)", 0]],
    "landmarks": [[["(seen p1)"], None], [["(seen p2)"], None]],
    "stops": [[0, ["(at r0 p1)"], 1], [1, ["(at r0 p2)"], 1]],
    "unit": "1",
    "times": [[[0, 5, 5], [0, 3, 5], [0, 5, 3]]],
    "length": 10,
}
TABLE = [1, 2, 5, 99, 99, 5]  # the sets {1} and {2}, and their rows
DUAL = [[1], [5, 5], [[0, 0, 0]], [], []]


def numbered(task, item):
    """With the number of each atom for its name."""
    if isinstance(item, list):
        return [numbered(task, part) for part in item]
    return task.atoms.index(item) if item in task.atoms else item


def verdict(spelling=PLAIN, bound=10, table=TABLE, **changes):
    task = ground_timed(model(spelling, WORLD))
    head = HEAD | ({} if "tree" in changes else {"tables": [len(table) // 3]}) | changes
    data = struct.pack(f"<{len(table)}I", *table) if "tables" in head else b""
    try:
        check(task, bound, {name: numbered(task, value) for name, value in head.items()}, data)
    except Rejected as rejection:
        return str(rejection)
    return "accepted"


def test_the_true_proofs_from_which_the_false_ones_are_made():
    assert verdict() == "accepted"
    assert verdict(tree=[None], duals=[DUAL]) == "accepted"
    assert verdict(tree=[[1], None, None], duals=[[*DUAL[:4], [0]]] * 2) == "accepted"


def driving(needs, does):
    return PLAIN._replace(drive=(needs, does))


def serving(needs, does):
    return PLAIN._replace(serve=(needs, does))


def having(needs, does):
    return PLAIN._replace(more=action("other", 1, needs, does))


@pytest.mark.parametrize(
    ("spelling", "said"),
    [
        (PLAIN._replace(init="(at r0 p2)"), "not at just one place"),
        (PLAIN._replace(init="(at 1 (at r0 p2))"), "a timed literal may move an agent"),
        (PLAIN._replace(init="(at 1 (free r0))"), "a timed literal may open a lock"),
        (PLAIN._replace(init="(at 1 (seen p2))"), "may hold without any action"),
        (
            PLAIN._replace(init="(seen p2)", more=action("a", 1, "", "(at end (not (seen ?a)))")),
            "may hold without any action",
        ),
        (PLAIN._replace(goal="(or (seen #) (seen p0))"), "the goal does not need"),
        (having("", "(at end (at ?r ?a))"), "without leaving one"),
        (having("", "(when (at end (seen p1)) (at end (at ?r p2)))"), "without leaving one"),
        (having("", "(at end (free ?r))"), "may open a lock that it does not hold"),
        (having("", "(at start (free ?r))"), "may open a lock that it does not hold"),
        (having("", "(when (at end (seen p1)) (at end (seen p2)))"), "needs no agent at its stop"),
        (having("(at start (at ?r p1))", "(at end (seen p2))"), "needs no agent at its stop"),
        (driving(HERE, ARRIVE), "without leaving one"),
        (driving(HERE, f"{LEAVE} {ARRIVE} (at end (at ?r p2))"), "at two places"),
        (driving(HERE, f"{LEAVE} (at start (at ?r ?b))"), "two moves of an agent may overlap"),
        (driving(THROUGHOUT, f"(at end (not (at ?r ?a))) {ARRIVE}"), "two moves of an agent"),
        (driving(HERE, f"{LEAVE} {ARRIVE} (at end (seen ?b))"), "a longer time"),
        # The robot may drive on while it serves.
        (serving(HERE, SEEN), "a longer time"),
        (serving(f"{HERE} {FREE}", f"{HOLD} {SEEN}"), "a longer time"),
    ],
)
def test_a_task_that_only_nearly_has_the_structure(spelling, said):
    unlocked = [[PLACES, None, 0]] if spelling.serve == (HERE, SEEN) else HEAD["agents"]
    assert said in verdict(spelling, agents=unlocked)


def test_a_robot_that_arrives_early_may_serve_while_it_drives():
    early = f"{HERE} {FREE}", f"{LEAVE} (at start (at ?r ?b)) {HOLD}"
    assert verdict(PLAIN._replace(drive=early)) == "accepted"
    assert "needs no agent" in verdict(Spelling(early, (THROUGHOUT, SEEN)))
    assert "needs no agent" in verdict(Spelling(early, (HERE, SEEN)))


def test_services_at_one_place_count_only_if_they_take_turns():
    landmarks = [[["(seen p1)"], None], [["(saw r0 p1)"], None]]
    stops = [[0, ["(at r0 p1)"], 1], [1, ["(at r0 p1)"], 1]]
    times = [[[0, 5, 5], [0, 3, 3], [0, 3, 3]]]

    def judged(spelling):
        spelling = spelling._replace(goal="(seen p1) (saw r0 p1)")
        return verdict(spelling, 8, landmarks=landmarks, stops=stops, times=times, length=8)

    saw = "(at end (saw ?r ?a))"
    locked = action("film", 3, f"{THROUGHOUT} {FREE}", f"{HOLD} {saw}")
    assert judged(PLAIN._replace(more=locked)) == "accepted"
    assert "may overlap another" in judged(PLAIN._replace(more=action("film", 3, THROUGHOUT, saw)))
    assert "may serve two" in judged(serving(PLAIN.serve[0], f"{HOLD} {SEEN} {saw}"))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"bound": 11}, "shows only the bound 10"),
        ({"bound": None}, "shows only the bound 10"),
        ({"unit": "2"}, "a longer time"),
        ({"agents": []}, "no agent or no stop"),
        ({"agents": [[[99], None, 0]]}, "an atom that the task lacks"),
        ({"agents": [[PLACES, -99, 0]]}, "an atom that the task lacks"),
        ({"agents": [[PLACES, None, 1]]}, "an agent has no times"),
        ({"agents": [[PLACES[:2], None, 0]]}, "without leaving one"),
        ({"landmarks": HEAD["landmarks"][:1]}, "a stop has no landmark"),
        ({"landmarks": [[["(seen p1)"], 1], [["(seen p2)"], 0]]}, "before its parent"),
        ({"landmarks": [[["(seen p1)"], None], [["(seen p2)"], 0]]}, "does not need a landmark"),
        ({"stops": [[0, ["(at r0 p1)"], 1], [0, ["(at r0 p1)"], 1]]}, "may serve two"),
        ({"stops": [[0, ["(at r0 p1)"], 0], [1, ["(at r0 p2)"], 1]]}, "a longer time"),
        ({"times": [[[0, 5, 5], [0, 3, 5]]]}, "do not match its stops"),
        ({"times": [[[0, 5, 5], [1, 3, 5], [0, 5, 3]]]}, "a longer time"),
        ({"times": [[[1, 5, 5], [0, 3, 5], [0, 5, 3]]]}, "a longer time"),
        ({"tables": [2, 0]}, "do not match its kinds"),
        ({"tables": [3]}, "not sets of stops in rising order"),
        ({"table": TABLE[:-1], "tables": [2]}, "cut short"),
        ({"table": [*TABLE, 0], "tables": [2]}, "go on after their end"),
        ({"table": [2, 1, 99, 5, 5, 99]}, "not sets of stops in rising order"),
        ({"table": [1, 5, 99]}, "lacks a set"),
        ({"table": []}, "lacks a set"),
        ({"length": 11}, "lacks a set"),
        ({"length": 11, "table": [1, 2, 6, 99, 99, 6]}, "a later time"),
        ({"length": 11, "table": [1, 2, 3, 5, 99, 99, 5, 10, 10]}, "allow routes"),
        ({"agents": HEAD["agents"] * 2}, "allow routes"),
    ],
)
def test_false_heads_and_tables(changes, said):
    assert said in verdict(**changes)


def test_tables_have_few_stops():
    stops, times = [[0, ["(at r0 p1)"], 0]] * 23, [[[0] * 24] * 24]
    assert "more than 22 stops" in verdict(stops=stops, times=times)


def changed(index, value, branches=()):
    dual = copy.deepcopy(DUAL[:4]) + [list(branches)]
    dual[index] = value
    return dual


@pytest.mark.parametrize(
    ("tree", "duals", "said"),
    [
        ([], [], "lacks a leaf"),
        ([None], [], "do not match its multipliers"),
        ([[9], None, None], [DUAL] * 2, "an arc that does not exist"),
        ([None], [changed(1, [5])], "wrong number of multipliers"),
        ([None], [changed(0, [-1])], "negative multiplier"),
        ([None], [changed(3, [[[1], -1]])], "negative multiplier"),
        ([[1], None, None], [changed(4, [-1])] * 2, "negative multiplier"),
        ([None], [changed(3, [[[], 9]])], "not a set of stops"),
        ([None], [changed(3, [[[0, 1, 2], 9]])], "not a set of stops"),
        ([None], [DUAL], "allows routes"),
        ([None], [changed(1, [10**30, 10**30])], "allows routes"),
        ([None], [[[0], [0, 0], [[0, 0, 0]], [], []]], "allows routes"),
        ([None], [changed(3, [[[1, 2], 9]])], "allows routes"),
        # No route has the arc from stop 1 to itself, but that leaves all in the first subtree.
        ([[4], None, None], [changed(4, [99])] * 2, "allows routes"),
    ],
)
def test_false_trees(tree, duals, said):
    assert said in verdict(bound=11, length=11, tree=tree, duals=duals)


def test_a_tree_ends_with_its_last_leaf():
    assert "goes on after its last leaf" in verdict(tree=[None, None], duals=[DUAL] * 2)


def test_a_tree_must_have_both_sides_of_a_branch():
    every_arc = [*range(9)]
    dual = [[0], [1, 0], [[0, 0, 0]], [], [1]]
    assert "lacks a leaf" in verdict(bound=11, length=11, tree=[every_arc, None], duals=[dual])


def strongest_bound(task):
    """The most that the checker accepts, over all choices of a lock and of the counted stops."""
    atoms = {name: atom for atom, name in enumerate(task.atoms)}
    places = [atoms[name] for name in atoms if name.startswith("(at ")]
    locks = [None, atoms.get("(free r0)"), ~atoms["(busy r0)"] if "(busy r0)" in atoms else None]
    goals = [x for atom in atoms.values() for x in (atom, ~atom)]
    best = 0
    for lock, counted, everywhere in product(set(locks), (False, True), (False, True)):
        with suppress(Rejected):
            agent, stops, visits = Agent(task, places, lock), [], []
            for goal in goals:
                with suppress(Rejected):
                    [achievers] = achievers_of(task, [([goal], None)])
                    where = task.atoms[max(goal, ~goal)].split()[-1]
                    among = mask([x for x in places if everywhere or where in task.atoms[x]])
                    own = {number: agent.visit(number, among) for number in achievers}
                    if all(own.values()):
                        stops.append(relaxation.Stop(achievers, among, counted))
                        visits.append(own)
            relaxation._check_services(task, agent, visits if counted else [])
            matrix = list(relaxation._rows(task, agent, stops, visits))
            routes = permutations(range(1, len(stops) + 1))
            best = max(best, min(length(matrix, list(route)) for route in routes))
    return best


def test_no_structure_that_it_accepts_rules_out_a_plan():
    """This does without the finder, which could hide a fault by never proposing the structure."""
    tight = 0
    for seed in SEEDS:
        task = mutant(seed)
        ground = ground_timed(task)
        if ground.goal != NEVER and (bound := strongest_bound(ground)):
            duration = some_duration(task)
            assert bound <= (inf if duration is None else duration), seed
            tight += bound == duration
    assert tight >= len(SEEDS) // 4
