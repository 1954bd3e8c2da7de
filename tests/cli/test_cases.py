"""Each task in tests/cases, end to end through the command line. The tasks are model-written."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from portfolio.read.files import load, load_task
from portfolio.read.reader import read_model
from portfolio.result import EXIT_CODES
from portfolio.verify.plan_file import parse_plan
from portfolio.verify.validator import validate
from tests.support.oracle import makespan

COMMAND = Path(sys.executable).with_name("portfolio")
RUNS = [
    pytest.param(file.parent, semantics, id=f"{file.parent.name}-{semantics}")
    for file in sorted(Path(__file__).parents[1].glob("cases/*/expect.json"))
    for semantics in ["graphplan", "forall"]
    if semantics == "graphplan" or "makespan_forall" in file.read_text()
]


@pytest.mark.parametrize(("folder", "semantics"), RUNS)
def test_case(folder, semantics, tmp_path):
    expect = json.loads((folder / "expect.json").read_text())
    files = ["domain.pddl", "problem.pddl"]  # relative, so that a folder's name mentions nothing
    options = ["--json", "--semantics", semantics, "--plan-file", tmp_path / "plan"]
    command = [COMMAND, "solve", *files, *options, "--time-limit", "2m"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    result = json.loads(run.stdout)
    status = expect["outcome"].replace("solved", "optimal")
    assert (result["status"], run.returncode) == (status, EXIT_CODES[status]), result
    assert "Traceback" not in run.stderr
    for word in expect.get("mentions", []):
        assert word in result["message"].lower()
    if status in ("optimal", "unsolvable"):
        model = read_model(*load_task(*(str(folder / file) for file in files)))
        best = expect.get(f"makespan_{semantics}", expect.get("makespan"))
        assert result["makespan"] == best == makespan(model, semantics)
    if status == "optimal":
        steps = parse_plan(load(str(tmp_path / "plan")))
        assert [list(step) for step in steps] == result["steps"]
        validate(model, steps, semantics)
