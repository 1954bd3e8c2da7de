"""What other programs need of the command."""

import argparse
import re
import subprocess

import pytest

from portfolio import Progress, Result, Source, Status, amounts
from portfolio.cli import jobs
from portfolio.cli.live import LiveView
from portfolio.cli.main import main
from portfolio.daemon.settings import Settings
from portfolio.trusted.plans.plan_file import parse_plan
from scripts.daemons import PORTFOLIO
from tests.support.running import KILN, KILN_MAKESPAN, ROOT


def solve(folder, *words, **settings):
    line = [PORTFOLIO, "solve", *words]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, **settings)


def test_popf_output_is_what_its_readers_need(tmp_path):
    """ROSPlan takes the lines after `; Time`. PlanSys2 cuts at `: `, `)`, `[` and the end."""
    done = solve(tmp_path, KILN, "--plan-format", "popf")
    found, time, *lines = done.stdout.splitlines()
    assert (found, done.stderr, done.returncode) == (";;;; Solution Found", "", 0)
    assert re.fullmatch(r"; Time \d+\.\d\d", time)
    assert all(re.fullmatch(r"\d+\.\d{3}: \([a-z ]+\)  \[\d\.\d{3}\]", line) for line in lines)
    assert len(parse_plan(Source("plan", done.stdout.encode()))) == KILN_MAKESPAN
    again = solve(tmp_path, KILN, "--start-from", "/dev/stdin", input=done.stdout)
    assert "found by --start-from" in again.stdout


def test_standard_output_holds_only_the_plan(tmp_path):
    done = solve(tmp_path, KILN, "--plan-file", "-", "--explain")
    assert len(parse_plan(Source("plan", done.stdout.encode()))) == KILN_MAKESPAN
    assert "why: " in done.stderr and not list(tmp_path.iterdir())
    problem = ROOT / "tests/cases/unsolvable-missing-static-fact/problem.pddl"
    done = solve(tmp_path, problem, "--plan-format", "popf")
    assert (done.stdout, done.returncode) == ("", 11) and "(fits ?l squat)" in done.stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--priority 0", "--priority needs a daemon"),
        ("--no-certificate", "--no-certificate needs a daemon"),
        ("--tls-ca ca.pem", "--tls-ca needs a daemon"),
        ("--plan-file - --json", "both have standard output"),
        ("--gap some", "gap must be"),
        ("--gap -1", "gap must be"),
        ("--gap=-1.5", "gap must be"),
    ],
)
def test_senseless_options_are_refused(words, said, tmp_path):
    done = solve(tmp_path, KILN, *words.split())
    assert done.returncode == 36 and said in done.stdout + done.stderr


def test_the_default_server_is_where_the_daemon_listens(monkeypatch):
    monkeypatch.delenv("PORTFOLIO_SERVER", raising=False)
    jobs.configure(parser := argparse.ArgumentParser())
    assert parser.parse_args([]).server == Settings.listen


def test_help_shows_defaults(capsys):
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    shown = " ".join(capsys.readouterr().out.split())
    assert all(f"(default: {x})" in shown for x in ("graphplan", "default", "plain", "none", "0"))


def test_times_take_milliseconds():
    assert [amounts.duration(x) for x in ("500ms", "2 MS", "2m", "2s")] == [0.5, 0.002, 120, 2]


def test_grounding_is_reported_once(capsys):
    with LiveView(terminal=False) as show:
        for phase, bound in ("grounding", 0), ("grounding", 3), ("queued", 3), ("grounding", 3):
            show(Progress(phase=phase, lower_bound=bound))
    assert capsys.readouterr().err.count("grounding") == 1


@pytest.mark.parametrize(
    ("known", "said"),
    [
        ({"lower_bound": 1, "makespan": 1, "steps": (("(go)",),)}, "lower bound 1, best plan 1"),
        ({"lower_bound": 4}, "lower bound 4, no plan"),
        ({}, None),
    ],
)
def test_the_log_ends_with_the_bounds_of_the_result_if_it_has_any(capsys, known, said):
    with LiveView(terminal=False) as show:
        show(Result(status=Status.CANCELLED, message="", wall_time=2.0, **known))
    assert capsys.readouterr().err == (f"   2.00 s  ended  {said}\n" if said else "")
