"""The manifest and the plan of a certificate for a timed task, and which proofs it may have."""

import json
from fractions import Fraction

import pytest

from portfolio.cli.main import main
from portfolio.trusted.certificate.manifest import FORMAT_VERSION
from portfolio.trusted.read.files import load_task
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.verify.certificate import Rejected, TimedClaim, verify
from portfolio.trusted.verify.proofs import PROOFS
from tests.support.running import KILN, ROOT

PROBLEM = str(ROOT / "tests/cases/needs-overlap/problem.pddl")
TIMED = read_model(*load_task(None, PROBLEM))
STEPS = read_model(*load_task(None, str(KILN)))
PLAN = "0: (press) [5]\n0.001: (screw) [2]\n"
MANIFEST = {
    "format_version": 3,
    "claim": "bounds",
    "duration": "5",
    "duration_bound": "0",
    "epsilon": "1/1000",
}


def write(folder, manifest, plan=PLAN, tag=None):
    (folder / "manifest.json").write_text(json.dumps(manifest))
    (folder / "plan").write_text(plan)
    if tag:
        (folder / "definitions").write_text(json.dumps({"kind": tag}) + "\n")
    return str(folder)


def test_a_plan_is_certified_without_a_bound(tmp_path):
    claim = verify(write(tmp_path, MANIFEST), TIMED)
    assert claim == TimedClaim("bounds", 5, 0, Fraction(1, 1000))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"duration": "4"}, "not the stated 4"),
        ({"duration": "5001/1000"}, "not the stated"),
        ({"claim": "optimal"}, "do not fit"),
        ({"claim": "unsolvable"}, "do not fit"),
        ({"duration_bound": None}, "do not fit"),
        ({"duration_bound": "6"}, "above its own plan"),
        ({"duration_bound": "1/2"}, "definitions cannot be read"),
        ({"claim": "optimal", "duration_bound": "5"}, "definitions cannot be read"),
        ({"claim": "unsolvable", "duration": None, "duration_bound": None}, "definitions cannot"),
        ({"epsilon": "0"}, "not above zero"),
        ({"format_version": 2}, "lacks the field"),
        ({"makespan": 5}, "unknown field"),
        *(({"duration_bound": x}, "rules out") for x in (0, "", "-1", "0.5", "1/0", "01", "1\n")),
    ],
)
def test_a_false_or_malformed_claim_is_rejected(tmp_path, change, said):
    with pytest.raises(Rejected, match=said):
        verify(write(tmp_path, MANIFEST | change), TIMED)


@pytest.mark.parametrize("plan", ["0: (press) [5]\n4: (screw) [2]\n", "(press)\n(screw)\n", ""])
def test_an_invalid_plan_is_rejected(tmp_path, plan):
    with pytest.raises(Rejected, match="plan is not valid"):
        verify(write(tmp_path, MANIFEST, plan), TIMED)


def test_a_large_epsilon_that_excuses_a_wrong_duration_is_mentioned(tmp_path, capsys):
    folder = write(tmp_path, MANIFEST | {"epsilon": "1"}, "0: (press) [5.5]\n1: (screw) [2]\n")
    assert main(["verify", folder, PROBLEM]) == 0
    assert "is valid to within 1," in capsys.readouterr().out


def steps_claim(bound):
    fields = {"semantics": "graphplan", "makespan": None, "lower_bound": bound}
    return {"format_version": 3, "claim": "bounds", **fields}


def test_a_claim_must_be_of_its_tasks_sort(tmp_path):
    with pytest.raises(Rejected, match="this task has no time"):
        verify(write(tmp_path, MANIFEST | {"duration": None}), STEPS)
    with pytest.raises(Rejected, match="this task is timed"):
        verify(write(tmp_path, steps_claim(0)), TIMED)


@pytest.mark.parametrize("tag", PROOFS)
def test_a_proof_must_be_of_its_tasks_sort(tmp_path, tag):
    timed = MANIFEST | {"duration_bound": "1"}
    manifest, model = (steps_claim(1), STEPS) if PROOFS[tag].timed else (timed, TIMED)
    with pytest.raises(Rejected, match="is not for a task that is"):
        verify(write(tmp_path, manifest | {"format_version": FORMAT_VERSION}, tag=tag), model)
