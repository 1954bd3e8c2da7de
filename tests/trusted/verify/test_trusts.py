"""`trusts` names the parts of our code that a verification really runs."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from portfolio.trusted.verify.proofs import PROOFS
from scripts.trusted_lines import PARTS, lines, modules, part_of
from tests.support.random_tasks import sas_task

STORED = Path(__file__).with_name("stored")
PROGRAM = """
import sys
from portfolio.cli.main import main
main(sys.argv[1:])
for module in list(sys.modules.values()):
    print(getattr(module, "__file__", None))
"""
#: Releases wrote one refutation with each solver, and all of those are checked alike.
SOLVERS = ("cadical", "glucose", "ergo")
FOLDERS = [x for x in sorted(STORED.iterdir()) if not any(name in x.name for name in SOLVERS)]


def trusted_and_loaded(folder, problem, *more):
    words = [sys.executable, "-c", PROGRAM, "verify", folder, problem, "--json", *more]
    answer, *files = subprocess.check_output(words, text=True).splitlines()
    # The command imports `timed_plan` in any case, for the name of an assumption.
    own = {file for file in map(Path, files) if file.stem != "timed_plan"}
    loaded = {part_of(file) for file in own.intersection(modules())}
    trusted = set(json.loads(answer)["trusts"])
    checked = {"timed-grounder"} if "fluent-compiler" in trusted else {"timed-grounder", "grounder"}
    return trusted, loaded - checked - {"no-verdict"}


def test_each_trusted_module_is_in_a_part_and_each_part_has_one():
    assert [module for module in modules() if part_of(module) is None] == []
    assert {part_of(module) for module in modules()} == set(PARTS)


def test_every_kind_of_proof_is_among_the_stored():
    heads = [(folder / "definitions").read_bytes().partition(b"\n")[0] for folder in FOLDERS]
    assert {json.loads(head)["kind"] for head in heads} == set(PROOFS)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_the_trusted_parts_are_those_that_are_loaded(folder):
    trusted, loaded = trusted_and_loaded(folder, folder / "problem.pddl")
    assert trusted == loaded


def test_an_outside_checker_is_named(tmp_path):
    (checker := tmp_path / "checker").write_text("#!/bin/sh\necho s VERIFIED\n")
    checker.chmod(0o700)
    kiln = STORED / "kiln"
    trusted, loaded = trusted_and_loaded(kiln, kiln / "problem.pddl", "--checker", checker)
    assert "outside-checker" in trusted == loaded


def test_a_task_from_a_sas_file_trusts_that_reader(tmp_path):
    (tmp_path / "task.sas").write_bytes(sas_task(0).data)
    manifest = {"claim": "bounds", "semantics": "forall", "makespan": None, "lower_bound": 0}
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 1, **manifest}))
    trusted, loaded = trusted_and_loaded(tmp_path, tmp_path / "task.sas")
    assert "sas-reader" in trusted == loaded


def test_a_refutation_without_numbers_rests_on_at_most_6000_lines():
    trusted, _ = trusted_and_loaded(STORED / "kiln", STORED / "kiln" / "problem.pddl")
    assert sum(map(lines, trusted)) <= 6000
