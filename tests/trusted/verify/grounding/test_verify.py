"""With a broken grounder, `verify` gives no verdict on the certificate."""

import json
import pickle

import pytest

from portfolio.cli.main import main
from portfolio.result import EXIT_CODES
from portfolio.trusted.ground import grounder, timed
from portfolio.trusted.literals import FALSE
from portfolio.trusted.verify.grounding.meaning import WrongGrounding
from tests.support.running import ROOT

STORED = ROOT / "tests/trusted/verify/stored"


def failure(name, capsys):
    folder = STORED / name
    code = main(["verify", str(folder), str(folder / "problem.pddl"), "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert (code, answer["status"]) == (EXIT_CODES["internal_error"], "internal_error")
    return answer["message"]


@pytest.mark.parametrize(
    ("name", "module", "function", "field"),
    [
        ("kiln", grounder, "ground", "actions"),
        ("numbers", grounder, "ground", "actions"),
        ("drill-zones", timed, "ground_timed", "activities"),
    ],
)
def test_a_lost_action_is_named(name, module, function, field, monkeypatch, capsys):
    real, lost = getattr(module, function), []

    def broken(*given):
        task = real(*given)
        first, *others = getattr(task, field)
        lost.append(first.name)
        return task._replace(**{field: tuple(others)})

    monkeypatch.setattr(module, function, broken)
    assert failure(name, capsys) == f"the grounder has made a mistake: {lost[0]} is missing"


def test_a_goal_that_grounding_rules_out_is_checked_too(monkeypatch, capsys):
    real = grounder.ground
    monkeypatch.setattr(grounder, "ground", lambda *given: real(*given)._replace(goal=(FALSE,)))
    assert "the goal is not the problem's" in failure("unsolvable-three-coats-two-hooks", capsys)


def test_the_error_can_come_back_from_a_child_process():
    error = WrongGrounding("(go a b)", "is missing")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
