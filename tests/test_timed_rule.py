"""Corners of the rule for time, through whole jobs."""

import os
import subprocess
from fractions import Fraction

import pytest

import portfolio
from portfolio import Options, Source, Status
from portfolio.trusted.plans.timed_plan import Entry
from portfolio.trusted.plans.timed_validator import validate_timed
from portfolio.trusted.plans.validator import InvalidPlan
from tests.support.random_timed import model_of
from tests.support.running import solve
from tests.support.timed_texts import durative, task

AFTERWARDS = durative("b", 3, "(at start (q))", "(at end (r))")


def answer(*parts):
    domain, problem = (Source("t.pddl", text.encode()) for text in task(*parts))
    return portfolio.solve(domain, problem, Options(check=True, time_limit=60))


def test_an_action_that_lasts_zero_is_one_event(tmp_path):
    zero = durative("a", 0, "(at start (p)) (over all (p))", "(at end (q))")
    files = [tmp_path / name for name in ("domain.pddl", "problem.pddl")]
    for file, text in zip(files, task([zero, AFTERWARDS], "(p)", "(r)")):
        file.write_text(text)
    result = answer([zero, AFTERWARDS], "(p)", "(r)")
    assert (result.status, result.duration, result.verified) == (Status.OPTIMAL, 3, True)
    assert [(x.action, x.duration) for x in result.schedule] == [("(a)", 0), ("(b)", 3)]
    if val := os.environ.get("PORTFOLIO_VAL"):
        solve(tmp_path, *files, "--plan-file", tmp_path / "plan")
        command = [val, "-t", "0.001", *files, tmp_path / "plan"]
        assert b"Plan valid" in subprocess.run(command, capture_output=True).stdout


@pytest.mark.parametrize(
    ("needs", "does"),
    [
        ("(at start (p))", "(at end (not (p))) (at end (q))"),
        ("(at end (q))", "(at start (q))"),
        ("(over all (r))", "(at end (q))"),
    ],
)
def test_it_needs_all_its_conditions_and_ends_that_do_not_interfere(needs, does):
    parts = [durative("a", 0, needs, does), AFTERWARDS], "(p)", "(q)"
    assert answer(*parts).status is Status.UNSOLVABLE
    with pytest.raises(InvalidPlan):
        validate_timed(model_of(*task(*parts)), [Entry(0, "(a)", 0)], Fraction(1, 1000))


def test_a_note_says_when_overlapping_itself_could_help_an_action():
    pump = durative("pump", 2, "", "(at end (increase (x) 1))")
    result = answer([pump], "", "(>= (x) 2)")
    assert (result.status, result.duration) == (Status.OPTIMAL, 4)
    assert any("(pump) overlaps itself" in note for note in result.notes)
    assert not answer([AFTERWARDS], "(q)", "(r)").notes
