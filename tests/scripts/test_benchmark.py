import json
import os
import subprocess
import sys

import pytest

from scripts import suites
from tests.support.running import ROOT


def benchmark(tmp_path, *words):
    line = [sys.executable, ROOT / "scripts" / "benchmark.py", tmp_path, tmp_path / "out", *words]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(line, capture_output=True, text=True, env=environment)


@pytest.mark.parametrize("inside", [".", "ipc"])
def test_another_program_runs_a_suite_and_wrong_makespans_are_reported(tmp_path, inside):
    _, *rows = (line.split() for line in (suites.LISTS / "speed.tsv").read_text().splitlines())
    for domain, problem in rows:
        (tmp_path / inside / domain).mkdir(parents=True, exist_ok=True)
        for name in problem, f"domain_{problem}":
            (tmp_path / inside / domain / name).touch()
    program = tmp_path / "program"
    answer = json.dumps({"status": "optimal", "makespan": 1, "lower_bound": 1})
    program.write_text(f"#!/bin/sh\nprintenv PYTHONPATH || echo '{answer}'\n")
    program.chmod(0o700)
    done = benchmark(tmp_path, "--program", program, "--semantics", "forall")
    assert f"{len(rows)} solved of {len(rows)} run" in done.stdout
    assert done.returncode == 1 and "bounds 1..1, known makespan" in done.stdout


def test_a_missing_domain_or_program_is_named(tmp_path):
    assert "has no domain agricola" in benchmark(tmp_path, "--suite", "field").stderr
    assert "absent is not a program" in benchmark(tmp_path, "--program", tmp_path / "absent").stderr
