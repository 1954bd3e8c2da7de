import json
import subprocess
import sys
from pathlib import Path

import pytest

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
