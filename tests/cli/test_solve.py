"""Results, exit codes and output files."""

import json
import os
import pty
import subprocess
import termios
from contextlib import ExitStack, suppress

import pytest

from portfolio.cli import arguments
from portfolio.cli.main import main
from scripts.daemons import PORTFOLIO
from scripts.puzzles import hanoi
from tests.support.running import KILN, KILN_MAKESPAN, ROOT, ending, pigeons, solve, started
from tests.support.serving import command, write

CASES = ROOT / "tests" / "cases"


def test_the_plan_is_printed_step_by_step_and_nothing_else_is_said(tmp_path):
    with started(tmp_path, KILN) as process:
        output, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert output.startswith("step 1\n  (throw ")
    assert f"step {KILN_MAKESPAN}\n" in output and "\noptimal: " in output
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("words", "code", "status"),
    [
        ([KILN, "--max-horizon", KILN_MAKESPAN], 0, "optimal"),
        ([CASES / "unsolvable-static-goal/problem.pddl"], 11, "unsolvable"),
        ([KILN, "--max-horizon", KILN_MAKESPAN - 1], 12, "horizon_limit"),
        ([KILN, "--max-horizon", 0], 12, "horizon_limit"),
        ([CASES / "unclosed-bracket/problem.pddl"], 31, "input_error"),
        (["absent.pddl"], 31, "input_error"),
        ([CASES / "continuous-effect/problem.pddl"], 34, "unsupported"),
        ([CASES / "forall-when-effect/problem.pddl", "--encoding", "pe"], 34, "unsupported"),
    ],
)
def test_exit_codes(tmp_path, words, code, status):
    got, result = solve(tmp_path, *words)
    assert (got, result["status"]) == (code, status)
    assert result["message"]
    assert (result["steps"] is None) == (result["makespan"] is None) == (code != 0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--time-limit", "soon"], "soon"),
        (["--time-limit", "0"], "above zero"),
        (["--memory-limit", "4X"], "4X"),
        (["--cores", "0"], "cores"),
        (["--max-horizon", "-1"], "max horizon"),
        (["--semantics", "exists"], "exists"),
        (["--solver", "chaff"], "chaff"),
        (["--encoding", "none"], "tuned"),
        (["--config", "absent"], "default"),
        (["--time", "1"], "--time"),
        (["--plan-file", "absent/plan"], "no folder"),
        (["--plan-file", KILN], "an input"),
        (["--plan-file", "out", "--report", "out"], "both"),
        (["--certificate", KILN], "not a folder"),
    ],
)
def test_a_wrong_command_line_is_named(tmp_path, words, cause):
    code, result = solve(tmp_path, KILN, *words)
    assert (code, result["status"]) == (36, "usage_error")
    assert cause in result["message"]
    assert os.listdir(tmp_path) == []


def test_a_fault_of_the_program_is_no_traceback(monkeypatch, capsys):
    monkeypatch.delenv("PORTFOLIO_DEBUG", raising=False)
    monkeypatch.setattr(arguments, "task", lambda _: 1 / 0)
    assert main(["solve", str(KILN), "--json"]) == 32
    assert json.loads(capsys.readouterr().out)["status"] == "internal_error"


@pytest.mark.parametrize("stream", [0, 1, 2])
def test_a_closed_standard_stream_does_no_harm(tmp_path, stream):
    line = f'"$0" solve "$1" --plan-file plan {stream}>&-'
    subprocess.run(["sh", "-c", line, PORTFOLIO, KILN], cwd=tmp_path, check=True, timeout=60)
    assert command("validate", KILN, tmp_path / "plan")[0] == 0


def test_units():
    assert [arguments.duration(x) for x in ("90", "1.5m", "2h")] == [90, 90, 7200]
    assert [arguments.size(x) for x in ("2", "2K", "2GiB")] == [2 << 20, 2 << 10, 2 << 30]


def test_runs_in_one_folder_do_not_clash(tmp_path):
    with ExitStack() as stack:
        runs = {}
        for discs in 1, 2, 3:
            problem = write(tmp_path, hanoi(discs))[1].rename(tmp_path / f"{discs}.pddl")
            runs[discs] = problem
        for discs, problem in runs.items():
            words = "--json", "--certificate", f"proof{discs}", "--plan-file", f"plan{discs}"
            runs[discs] = stack.enter_context(started(tmp_path, problem, *words))
        for discs, process in runs.items():
            assert ending(process)[1]["makespan"] == 2**discs - 1
            assert command("verify", tmp_path / f"proof{discs}", tmp_path / f"{discs}.pddl")[0] == 0
    assert len(os.listdir(tmp_path)) == 1 + 3 * 3


@pytest.mark.parametrize(
    "case", ["goal-already-true", "unsolvable-static-goal", "unsolvable-three-coats-two-hooks"]
)
def test_check_verifies_every_kind_of_answer(tmp_path, case):
    _, result = solve(tmp_path, CASES / case / "problem.pddl", "--check")
    assert result["verified"], result
    assert os.listdir(tmp_path) == []


def test_a_certificate_replaces_an_older_one_but_no_other_files(tmp_path):
    solve(tmp_path, KILN, "--certificate", "proof")
    solve(tmp_path, CASES / "goal-already-true/problem.pddl", "--certificate", "proof")
    assert sorted(os.listdir(tmp_path / "proof")) == ["manifest.json", "plan"]
    (tmp_path / "plan").write_text("mine")
    assert solve(tmp_path, KILN, "--certificate", ".")[0] == 36
    assert (tmp_path / "plan").read_text() == "mine"


@pytest.mark.parametrize("choice", [("--solver", "kissat"), ("--encoding", "sase")])
def test_a_member_without_proofs_does_not_close_a_certified_job(tmp_path, choice):
    code, result = solve(tmp_path, KILN, *choice, "--certificate", "proof", "--check")
    assert (code, result["proved_by"], result["verified"]) == (0, "prover", True)


def test_the_live_view_shows_bounds_and_workers_and_erases_itself(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 60))
    shown = b""
    words = *write(tmp_path, pigeons()), "--json", "--time-limit", "2m"
    with started(tmp_path, *words, stderr=theirs) as process:
        os.close(theirs)
        while b"best plan 2" not in shown or b"horizon 1" not in shown:
            shown += os.read(ours, 4096)
        process.terminate()
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
        assert ending(process)[0] == 130
    os.close(ours)
    assert b"lower bound 1" in shown and shown.endswith(b"\x1b[J")
    assert max(len(line.split(b"\x1b[J")[-1]) for line in shown.split(b"\r\n")) < 60


def test_progress_away_from_a_terminal_is_plain_lines(tmp_path):
    with started(tmp_path, KILN, "--progress") as process:
        errors = process.communicate()[1]
    assert errors.endswith(f"ended  lower bound {KILN_MAKESPAN}, best plan {KILN_MAKESPAN}\n")
    assert "\x1b" not in errors
