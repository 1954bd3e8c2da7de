"""Timed plans pass a validator that shares no code with ours: that of unified-planning."""

import json
from pathlib import Path

import pytest

pytest.importorskip("unified_planning")

from unified_planning.engines import ValidationResultStatus
from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.io import PDDLReader

import portfolio

pytestmark = pytest.mark.filterwarnings("ignore:.parseString. deprecated")
ROOT = Path(__file__).parents[1]
#: unified-planning's reader refuses these.
UNREADABLE = {"editor-template-with-empty-parts", "void-problem"}


def is_timed_and_solvable(folder):
    if (folder / "expect.json").exists():
        return "duration" in json.loads((folder / "expect.json").read_text())
    return ":durative-action" in (folder / "domain.pddl").read_text()


FOLDERS = [
    domain.parent
    for domain in sorted(
        [*ROOT.glob("examples/*/domain.pddl"), *ROOT.glob("tests/cases/*/domain.pddl")]
    )
    if is_timed_and_solvable(domain.parent) and domain.parent.name not in UNREADABLE
]


def is_valid(folder, plan):
    reader = PDDLReader()
    problem = reader.parse_problem(str(folder / "domain.pddl"), str(folder / "problem.pddl"))
    validator = TimeTriggeredPlanValidator()
    validator.skip_checks = True  # It would refuse a task for its metric, which it need not judge.
    verdict = validator.validate(problem, reader.parse_plan_string(problem, plan))
    return verdict.status is ValidationResultStatus.VALID


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_the_plan_is_valid(folder):
    files = folder / "domain.pddl", folder / "problem.pddl"
    expect = folder / "expect.json"
    may_stay_open = expect.exists() and json.loads(expect.read_text()).get("proof") == "optional"
    result = portfolio.solve(*files, portfolio.Options(gap="any" if may_stay_open else 0))
    assert is_valid(folder, result.timed_plan)


def test_it_can_tell_an_invalid_plan():
    folder = ROOT / "tests/cases/needs-overlap"
    assert folder in FOLDERS
    assert is_valid(folder, "0: (press) [5]\n0.001: (screw) [2]\n")
    assert not is_valid(folder, "0: (press) [5]\n4: (screw) [2]\n")
