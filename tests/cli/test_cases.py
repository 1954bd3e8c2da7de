"""End to end through the command line: the model-written tasks in tests/cases, and ADL domains."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from portfolio.plan_text import format_timed
from portfolio.result import EXIT_CODES
from portfolio.trusted.plans.plan_file import parse_plan
from portfolio.trusted.plans.validator import validate
from portfolio.trusted.read.files import load, load_task
from portfolio.trusted.read.reader import read_model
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
    # A case that may stay unproved runs until its time is over.
    limit = "10s" if expect.get("proof") == "optional" else "2m"
    command = [COMMAND, "solve", *files, *options, "--time-limit", limit]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    result = json.loads(run.stdout)
    status = expect["outcome"].replace("solved", "optimal")
    unproved = expect.get("proof") == "optional" and result["status"] == "feasible"
    if unproved:
        status = "feasible"
    assert (result["status"], run.returncode) == (status, EXIT_CODES[status]), result
    assert "Traceback" not in run.stderr
    for word in expect.get("mentions", []):
        assert word.lower() in result["message"].lower()
    for word in expect.get("notes", []):
        assert word.lower() in " ".join(result["notes"]).lower()
    if "duration" in expect:
        assert result["duration"] == expect["duration"]
        if unproved:
            assert result["duration_bound"] <= expect["duration"]
        else:
            assert result["duration_bound"] == expect["duration"]
        assert result["makespan"] is result["steps"] is None
        subprocess.run([COMMAND, "validate", *files, tmp_path / "plan"], cwd=folder, check=True)
        return
    if status in ("optimal", "unsolvable"):
        model = read_model(*load_task(*(str(folder / file) for file in files)))
        best = expect.get(f"makespan_{semantics}", expect.get("makespan"))
        assert result["makespan"] == best
        assert expect.get("needs") == "numbers" or best == makespan(model, semantics)
    if status == "optimal":
        steps = parse_plan(load(str(tmp_path / "plan")))
        assert [list(step) for step in steps] == result["steps"]
        validate(model, steps, semantics)


def test_a_plan_as_lpg_prints_it_is_valid_and_can_be_started_from():
    folder = Path(__file__).parents[1] / "cases/plan-as-lpg-prints-it"
    files = folder / "domain.pddl", folder / "problem.pddl"
    subprocess.run([COMMAND, "validate", *files, folder / "lpg.plan"], check=True)
    command = [COMMAND, "solve", *files, "--json", "--start-from", folder / "lpg.plan"]
    result = json.loads(subprocess.run(command, capture_output=True).stdout)
    assert (result["duration"], result["found_by"]) == (10, "--start-from")


def test_grounding_that_explodes_is_named(tmp_path):
    variables, objects = "?a ?b ?c ?d ?e ?f", " ".join(f"o{i}" for i in range(60))
    (tmp_path / "task").write_text(
        f"""(define (domain d) (:predicates (p {variables}) (done))
          (:action a :parameters ({variables}) :effect (and (done) (p {variables}))))
        (define (problem p) (:objects {objects}) (:goal (done)))"""
    )
    command = [COMMAND, "solve", tmp_path / "task", "--json", "--memory-limit", "150M"]
    result = json.loads(subprocess.run(command, capture_output=True).stdout)
    assert result["status"] == "out_of_memory"
    assert "grounding" in result["message"]


@pytest.mark.parametrize("timed", [False, True])
def test_a_plan_to_start_from_outlives_a_grounding_that_never_ends(timed, tmp_path):
    variables, objects = "?a ?b ?c ?d ?e ?f", " ".join(f"o{i}" for i in range(60))
    effect = f"(and (done) (p {variables}))"
    if timed:
        action = f""":durative-action a :parameters ({variables})
          :duration (= ?duration 2) :effect (at end {effect})"""
    else:
        action = f":action a :parameters ({variables}) :effect {effect}"
    (tmp_path / "task").write_text(
        f"""(define (domain d) (:predicates (p {variables}) (done)) ({action}))
        (define (problem p) (:objects {objects}) (:goal (done)))"""
    )
    (tmp_path / "plan").write_text("0: (a o1 o2 o3 o4 o5 o6) [2]")
    options = ["--json", "--start-from", tmp_path / "plan", "--memory-limit", "150M"]
    run = subprocess.run([COMMAND, "solve", tmp_path / "task", *options], capture_output=True)
    result = json.loads(run.stdout)
    assert (result["status"], result["found_by"]) == ("feasible", "--start-from")
    assert "grounding" in result["message"]


@pytest.mark.skipif(
    not {"PORTFOLIO_TASKS", "PORTFOLIO_VAL"} <= os.environ.keys(),
    reason="needs the competition tasks and VAL",
)
@pytest.mark.parametrize(
    "family",
    [
        *("assembly", "miconic-fulladl", "miconic-simpleadl"),  # Openstacks takes too long
        *("philosophers", "psr-middle", "schedule", "trucks"),
    ],
)
def test_domains_beyond_strips_are_certified_and_pass_val_in_either_order(family, tmp_path):
    folder = Path(os.environ["PORTFOLIO_TASKS"], "ipc", family)
    files = folder / "domain.pddl", min(p for p in folder.glob("*.pddl") if "domain" not in p.name)
    command = [COMMAND, "solve", *files, "--json", "--certificate", tmp_path / "certificate"]
    result = json.loads(subprocess.run(command, capture_output=True).stdout)
    assert result["status"] == "optimal", result
    subprocess.run([COMMAND, "verify", tmp_path / "certificate", *files], check=True)
    for direction in 1, -1:
        (tmp_path / "plan").write_text(format_timed([s[::direction] for s in result["steps"]]))
        command = [os.environ["PORTFOLIO_VAL"], *files, tmp_path / "plan"]
        assert "Plan valid" in subprocess.run(command, capture_output=True, text=True).stdout
