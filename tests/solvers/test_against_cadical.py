"""A short run of scripts/solver_check.py, and that it notices a solver that is wrong."""

import json
import os
import subprocess
import sys

import pytest

from portfolio.solvers.native import Native
from tests.support.running import ROOT


def test_ergo_agrees_with_cadical():
    line = [sys.executable, ROOT / "scripts" / "solver_check.py", "--formulas", "140"]
    if checker := os.environ.get("PORTFOLIO_DRAT_TRIM"):
        line += ["--drat-trim", checker]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    counts = json.loads(done.stdout)
    assert counts["models"] > 50 and counts["refutations"] > 50


@pytest.fixture
def solver_check(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    import solver_check

    return solver_check


@pytest.mark.parametrize(
    ("method", "wrong", "cause"),
    [("solve", False, "unlike CaDiCaL"), ("model", (), "model falsifies")],
)
def test_a_wrong_solver_is_noticed(solver_check, monkeypatch, capsys, method, wrong, cause):
    monkeypatch.setattr(Native, method, lambda *_: wrong)
    monkeypatch.setattr(sys, "argv", ["solver_check", "--formulas", "3"])
    assert solver_check.main() == 1
    assert cause in capsys.readouterr().err


def test_a_false_proof_is_noticed(solver_check, drat_trim, tmp_path):
    (tmp_path / "proof").write_text("1 0\n")
    with pytest.raises(solver_check.Fault, match="rejects"):
        solver_check.check_proof(drat_trim, [(1, 2), (-1, 2), (-1, -2)], tmp_path / "proof", False)
