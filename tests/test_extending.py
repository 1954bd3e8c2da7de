"""A new member with a new proof takes one line in each of two tables."""

import subprocess
import sys

from tests.support.running import ROOT

PROGRAM = """
from portfolio.cli.main import run
from portfolio.members import KINDS, Kind
from portfolio.trusted.verify.proofs import PROOFS, Form

KINDS["toy"] = Kind("tests.support.toy", refutes=True, certifies=lambda member: True)
PROOFS["toy"] = Form(version=2, bounds=True, checker="tests.support.toy")
run()
"""


def test_a_toy_member_closes_a_job_with_its_toy_proof(tmp_path):
    (tmp_path / "toy.toml").write_text('member = [{kind = "toy"}, {kind = "greedy"}]')
    words = ["solve", ROOT / "tests/cases/step-shared-add/problem.pddl", "--check"]
    words += ["--config", tmp_path / "toy.toml"]
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *words], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "proved by toy" in done.stdout and "the certificate was verified" in done.stdout
