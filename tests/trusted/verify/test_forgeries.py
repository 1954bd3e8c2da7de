"""Certificates that are built to fool `verify`, and faults that are not the certificate's."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest

from portfolio.cli.main import main
from portfolio.errors import PortfolioError
from portfolio.members import exhaustive, prepare
from portfolio.protocol import Check
from portfolio.trusted.certificate.files import FILES
from portfolio.trusted.read.files import load_task
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import Claim
from tests.support.certifying import certify, certify_events
from tests.support.mutants import mutants_are_true
from tests.support.running import KILN
from tests.support.searches import KINDS, analysed, events, random_task

HERE = Path(__file__).parent
FALSE = sorted(HERE.glob("false/*"))


def verdict(capsys, folder, *words):
    code = main(["verify", str(folder), str(KILN), "--json", *map(str, words)])
    return code, json.loads(capsys.readouterr().out)["message"]


def program(folder, script):
    path = folder / "checker"
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def good(tmp_path):
    return Path(shutil.copytree(HERE / "stored/kiln", tmp_path / "good"))


@pytest.mark.parametrize("folder", FALSE, ids=lambda path: path.name)
def test_false_certificates_are_rejected(folder, capsys):
    assert verdict(capsys, folder)[0] == 1


@pytest.mark.parametrize("folder", FALSE, ids=lambda path: path.name)
def test_false_certificates_are_rejected_with_an_outside_checker(folder, capsys, drat_trim):
    assert verdict(capsys, folder, "--checker", drat_trim)[0] == 1


@pytest.mark.parametrize(
    ("script", "code", "words"),
    [
        ("kill -SEGV $$", 32, "killed by signal 11"),
        ("echo s VERIFIED; kill -ABRT $$", 32, "killed by signal 6"),
        ("echo no memory >&2; exit 3", 32, "no verdict: no memory"),
        ("echo s TIMEOUT", 32, "no verdict"),
        ("echo s NOT VERIFIED; exit 1", 1, "does not refute"),
        ('cmp "$1" "$(dirname "$2")/formula.cnf" && echo s VERIFIED', 0, "6 steps"),
    ],
)
def test_a_checker_that_fails_is_not_a_bad_proof(good, tmp_path, capsys, script, code, words):
    found, message = verdict(capsys, good, "--checker", program(tmp_path, script))
    assert found == code and words in message


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("manifest.json", '"format_version": 1', '"format_version": true', "format_version"),
        ("manifest.json", '"format_version": 1', '"format_version": 99', "version 99"),
        ("manifest.json", '"makespan": 6', '"makespan": 6.0', "makespan"),
        ("manifest.json", '"makespan": 6', '"makespan": 7, "makespan": 6', "twice"),
        ("manifest.json", '"makespan": 6', '"makespan": 6, "note": 1', "unknown field"),
        ("manifest.json", '"graphplan"', '["graphplan"]', "semantics"),
        ("definitions", '"kind":"steps"', '"kind":"trust"', "trust"),
        ("definitions", '"kind":"steps"', '"kind":["steps"]', "no proof of the kind"),
        ("definitions", '"kind":"steps"', '"kind":"mutexes"', "cannot show a lower bound"),
        ("definitions", '"mutexes":["', '"mutexes":["-', "mutexes"),
        ("definitions", '["or",[', '["or",[true,', "variables"),
        ("definitions", '["atom",', '["atom",0,', "variables"),
        ("definitions", "\n", "\nmore", "first line"),
    ],
)
def test_every_field_is_checked(good, capsys, file, old, new, words):
    (good / file).write_text((good / file).read_text().replace(old, new, 1))
    code, message = verdict(capsys, good)
    assert code == 1 and words in message


@pytest.mark.parametrize("file", FILES)
def test_a_pipe_is_not_read(good, capsys, file):
    (good / file).unlink()
    os.mkfifo(good / file)
    assert verdict(capsys, good) == (1, f"{file} is not a plain file")


@pytest.mark.parametrize(
    "change", [{"claim": "bounds"}, {"makespan": 5}, {"lower_bound": 7}, {"semantics": "forall"}]
)
def test_a_job_checks_that_its_certificate_shows_its_result(good, change):
    analysis, claim = analysed(load_task(None, str(KILN))), Claim("optimal", "graphplan", 6, 6)
    prepare.check(Check(1, str(good), claim, 1), analysis)
    with pytest.raises(PortfolioError, match="and not"):
        prepare.check(Check(1, str(good), claim._replace(**change), 1), analysis)


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_mutant_that_is_accepted_is_true(kind, semantics, tmp_path):
    rejected = 0
    for seed in range(int(os.environ.get("PORTFOLIO_SEEDS", 5))):
        analysis, known = random_task(kind, seed, semantics)
        folder = tmp_path / str(seed)
        if known is None:
            (folder / "proofs").mkdir(parents=True)
            sent = events(exhaustive, analysis, folder=folder / "proofs")
            certificate = certify_events(sent, folder, semantics)[1]
        else:
            certificate = certify(analysis, folder)[1]
        rejected += mutants_are_true(random.Random(seed), certificate, analysis.model, 25)
    assert rejected > 30
