"""Corners of the rule for time, through whole jobs."""

import os
import subprocess
from contextlib import nullcontext
from fractions import Fraction

import pytest

import portfolio
from portfolio import Options, Source, Status
from portfolio.errors import Unsupported
from portfolio.members.timed import forward, grid, relaxed
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.timed_plan import Entry
from portfolio.trusted.plans.timed_replay import Replay
from portfolio.trusted.plans.timed_validator import happenings_of, validate_timed
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.verify.certificate import verify
from tests.support.gridded import certificate, events_of
from tests.support.random_timed import model_of
from tests.support.running import solve
from tests.support.timed_oracle import shortest
from tests.support.timed_texts import durative, instant, task
from tests.support.zones import is_accepted, run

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


@pytest.mark.parametrize(("init", "runs"), [("", True), ("(r)", False), ("(r) (= (y) 1)", True)])
@pytest.mark.parametrize("when", ["at start", "at end"])
def test_only_its_effects_that_fire_interfere(when, init, runs):
    does = f"(at end (q)) (when ({when} (and (r) (< (y) 1))) (at end (not (p))))"
    init += " (= (y) 0)" * ("y" not in init)
    actions = [durative("a", 0, "(at start (p))", does), instant("b", "(q)", "(r)")]
    model = model_of(*task(actions, f"(p) {init}", "(q)"))
    assert is_accepted(model, None) != runs
    with nullcontext() if runs else pytest.raises(InvalidPlan):
        validate_timed(model, [Entry(0, "(a)", 0)], Fraction(1, 1000))


def test_an_action_that_remembers_its_start_may_start_again_as_it_ends(tmp_path):
    """`work` needs three runs of `hold` without a gap, and just the first two may count."""
    level = "(at start (increase (x) 1)) (at end (decrease (x) 1))"
    hold = durative("hold", 1, "", f"{level} (when (at start (p)) (at end (increase (y) 1)))")
    work = durative("work", 3, "(over all (= (x) 1))", "(at end (q))")
    model = model_of(*task([hold, work], "(p) (= (y) 0) (at 1.5 (not (p)))", "(q) (= (y) 2)"))
    assert shortest(model).duration == run(model, tmp_path).duration == 3
    assert is_accepted(model, 3)
    assert not is_accepted(model, Fraction(3001, 1000))
    plan = [Entry(0, "(work)", 3), *(Entry(time, "(hold)", 1) for time in range(3))]
    assert validate_timed(model, plan, Fraction(1, 1000)).duration == 3
    starts_first = [happening[::-1] for happening in happenings_of(model, plan).values()]
    assert len(Replay(model, starts_first, 0).happenings) == 5


@pytest.mark.parametrize(
    ("limits", "init", "best"),
    [
        ("(= ?duration (x))", "", 3),
        ("(<= ?duration (x))", "", 3),
        ("(and (>= ?duration (x)) (<= ?duration 0))", "", 3),
        ("(= ?duration (y))", "(= (y) 1)", 4),
        ("(= ?duration (* 5 (y)))", "(= (y) 1)", 5),
        ("(and (= ?duration (x)) (>= ?duration 1))", "", 6),
    ],
)
@pytest.mark.parametrize("more", ["", "(at start (not (p)))"])
def test_a_computed_duration_may_be_zero(limits, init, best, more, tmp_path):
    """An action that lasts 0 may even delete its own invariant."""
    wait = durative("a", limits, "(over all (p))", f"(at end (q)) {more}")
    swap = "(at end (assign (x) 1)) (at end (assign (y) 0))"
    model = model_of(*task([wait, durative("c", 2, "", swap), AFTERWARDS], f"(p) {init}", "(r)"))
    if more:
        best = {4: 5, 6: None}.get(best, best)
    assert shortest(model).duration == run(model, tmp_path).duration == best
    if best is not None:
        assert not is_accepted(model, best + Fraction(1, 1000))
        for member in relaxed, grid:
            last = [x for x in events_of(member, model, tmp_path, looks=12) if hasattr(x, "proof")]
            assert last[-1].bound <= best
            assert verify(str(certificate(tmp_path, last[-1])), model)


@pytest.mark.parametrize(
    ("needs", "does", "runs"),
    [
        ("(or (p) (> (y) 0))", "(q)", True),
        ("(imply (r) (> (y) 0))", "(q)", True),
        ("(or (p) (> (/ 1 (x)) 0))", "(q)", True),
        ("(p)", "(q) (when (> (y) 0) (not (q))) (when (<= (y) 0) (not (p)))", True),
        ("(not (d))", "(q)", True),
        ("(> (y) 0)", "(q)", False),
        ("(not (> (y) 0))", "(q)", False),
        ("(not (= (y) 0))", "(q)", False),
        ("(d)", "(q)", False),
    ],
)
@pytest.mark.parametrize("changing", [False, True])
def test_a_comparison_without_a_value_is_false(needs, does, runs, changing, tmp_path):
    """Where (y) can change, it does so only once the goal is reached."""
    actions = ["(:derived (d) (< (y) 1))", instant("a", needs, does), AFTERWARDS]
    if changing:
        actions.append(instant("set", "(r)", "(assign (y) 1) (assign (x) 1)"))
    domain, problem = task(actions, "(p)", "(p) (r)")
    model = model_of(domain.replace("(:predicates", "(:predicates (d)"), problem)
    best = 3 if runs else None
    assert run(model, tmp_path).duration == best
    assert is_accepted(model, None) != runs
    found = [x.plan.duration for x in events_of(forward, model, looks=5) if hasattr(x, "plan")]
    assert min(found, default=None) == best
    with nullcontext() if runs else pytest.raises(InvalidPlan):
        validate_timed(model, [Entry(0, "(a)", None), Entry(1, "(b)", 3)], Fraction(1, 1000))


def test_a_duration_with_too_many_digits_is_refused():
    with pytest.raises(Unsupported, match=r"digits, in \(a\)"):
        ground_timed(model_of(*task([durative("a", "(= ?duration (* 1e999 1e999))")])))
