import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.timed_texts import durative, task

COMMAND = Path(sys.executable).with_name("portfolio")
CASE = Path(__file__).parents[1] / "cases" / "mixed-case"
GOOD = "; step 1\n(shape jug)\n(shape vase)\n; step 2\n(fire jug)\n(fire vase)\n"


@pytest.fixture
def validate(tmp_path):
    def run(plan, *options, files=("domain.pddl", "problem.pddl")):
        (tmp_path / "plan").write_text(plan)
        command = [COMMAND, "validate", *files, tmp_path / "plan", *options]
        return subprocess.run(command, cwd=CASE, capture_output=True, text=True)

    return run


def test_a_valid_plan(validate):
    run = validate(GOOD, files=["problem.pddl"])
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout == "valid: 4 actions in 2 steps, under graphplan\n"


def test_an_invalid_plan_names_step_action_and_atom(validate):
    run = validate(GOOD.replace("(shape vase)", ""), "--json")
    report = json.loads(run.stdout)
    assert (run.returncode, report["status"]) == (1, "invalid")
    assert (report["step"], report["action"], report["atom"]) == (2, "(fire vase)", "(shaped vase)")


def test_the_semantics_is_applied(validate):
    assert validate(GOOD, "--semantics", "sequential").returncode == 1
    assert validate(GOOD.replace("step", ""), "--semantics", "sequential").returncode == 0


def test_a_damaged_plan_is_bad_input(validate):
    run = validate("(shape jug\n", "--json")
    assert run.returncode == 31
    assert "plan:1:1" in json.loads(run.stdout)["message"]


def test_a_step_plan_has_a_cost_and_no_duration(validate):
    report = json.loads(validate(GOOD, "--json").stdout)
    assert (report["cost"], report["duration"], report["end"]) == (4, None, None)


def test_a_timed_plan(validate, tmp_path):
    actions = [durative("a", 2.5, does="(at end (p))"), durative("b", 1, "(at start (p))")]
    files = tmp_path / "domain", tmp_path / "problem"
    for file, text in zip(files, task(actions, metric="(* 2 (total-time))")):
        file.write_text(text)
    plan = "0: (a) [2.5]\n2.51: (b) [1]\n"
    run = validate(plan, files=files)
    assert run.stdout == "valid: 2 actions, duration 3.5 (as written, it ends at 3.51)\n"
    report = json.loads(validate(plan, "--json", files=files).stdout)
    assert [report[key] for key in ("duration", "end", "cost", "makespan")] == [3.5, 3.51, 7, None]
    run = validate(plan, "--json", "--epsilon", "0.1", files=files)
    report = json.loads(run.stdout)
    assert (run.returncode, report["action"], report["atom"]) == (1, "(b)", "(p)")
    assert validate("(a)\n(b)\n", files=files).returncode == 31
