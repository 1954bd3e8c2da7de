"""Small false proofs for timed tasks, each built to reach one reason for rejecting."""

import json
import shutil
from pathlib import Path

import pytest

from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.read.files import load_task
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.verify.certificate import verify
from tests.support.forging import rejection, write
from tests.support.random_timed import model_of
from tests.support.timed_texts import durative, instant, task

#: Its two actions can run side by side, so that the best plan takes 3.
SIDE_BY_SIDE = model_of(
    *task(
        [
            durative("a", 3, "(at start (r))", "(at start (not (r))) (at end (r)) (at end (p))"),
            durative("b", 2, does="(at end (q))"),
        ],
        "(r)",
        "(p) (q)",
    )
)
ZONES = {"kind": "zones", "unit": "1", "states": 100}
COUNT = instant("count", does="(increase (x) 1)")


def test_false_zones(tmp_path):
    assert verify(write(tmp_path, SIDE_BY_SIDE, ZONES, 3), SIDE_BY_SIDE).duration_bound == 3
    for bound in "3001/1000", None:
        assert "reaches the goal" in rejection(tmp_path, SIDE_BY_SIDE, ZONES, bound)
    assert "unit of time is 0" in rejection(tmp_path, SIDE_BY_SIDE, ZONES | {"unit": "0"}, 4)
    assert "go on after" in rejection(tmp_path, SIDE_BY_SIDE, ZONES, 3, "0\n")


def test_a_replay_that_gives_up_proves_nothing(tmp_path):
    model = model_of(*task([COUNT, durative("a", 1, does="(at end (p))")], goal="(= (x) 5000)"))
    assert "far more states" in rejection(tmp_path, model, ZONES | {"states": 0}, None)


def test_a_replay_gives_up_on_numbers_that_explode(tmp_path):
    square = instant("square", does="(assign (x) (+ 2 (* (x) (x))))")
    model = model_of(*task([square, durative("a", 1, does="(at end (p))")], goal="(< (x) 0)"))
    assert "bits" in rejection(tmp_path, model, ZONES, None)


def test_false_earliest_times(tmp_path):
    atoms = ground_timed(SIDE_BY_SIDE).atoms
    p, q, r = map(atoms.index, ["(p)", "(q)", "(r)"])
    head = {"kind": "earliest", "times": ["0"] * len(atoms), "landmarks": [p, q]}
    head |= {"resource": r, "load": [p]}
    assert verify(write(tmp_path, SIDE_BY_SIDE, head, 3), SIDE_BY_SIDE).duration_bound == 3
    assert "need not take turns" in rejection(tmp_path, SIDE_BY_SIDE, head | {"load": [p, q]}, 5)
    assert "do not match" in rejection(tmp_path, SIDE_BY_SIDE, head | {"times": []}, 3)


CEILING = Path(__file__).with_name("stored") / "ceiling-ticks"
TICKS = json.loads((CEILING / "definitions").read_text())
ACTIONS, VARIABLES = TICKS["actions"], TICKS["variables"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"tick": "0"}, "its tick is 0"),
        ({"variables": []}, "no definitions"),
        ({"clauses": [[[[1, 0]]] * 1000]}, "not what its definitions say"),
        ({"hints": [[[[1, 0]], [5], []]]}, "a hint about no item"),
        ({"ranks": []}, "do not match the task"),
        ({"mutexes": ["20", "0", "0", "0", "0"]}, "do not match the task"),
        ({"mutexes": ["4", "0", "0", "0", "0"]}, "not symmetric"),
        ({"variables": [*VARIABLES[:-1], ["or", [[1, 1 << 20]]]]}, "too many ticks back"),
        ({"variables": [["atom", "(floor)"], *VARIABLES[1:]]}, "no atom (floor)"),
        ({"actions": ACTIONS + ACTIONS[:1]}, "lists an action twice"),
        ({"actions": [*ACTIONS, "(sweep)"]}, "never reaches (sweep)"),
    ],
)
def test_false_ticks(tmp_path, change, said):
    shutil.copytree(CEILING, tmp_path, dirs_exist_ok=True)
    model = read_model(*load_task(None, str(CEILING / "problem.pddl")))
    assert said in rejection(tmp_path, model, TICKS | change, 8)
