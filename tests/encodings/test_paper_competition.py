"""The paper's encodings on competition tasks. PORTFOLIO_ALL_DOMAINS=1 takes one of every domain."""

import os
from functools import cache
from pathlib import Path

import pytest

from portfolio.study.formula import analysed
from portfolio.trusted.read.files import load_task
from scripts import suites
from tests.support.formulas import PAPER_ENCODINGS, check, encode

ROOT = os.environ.get("PORTFOLIO_TASKS")
pytestmark = pytest.mark.skipif(not ROOT, reason="PORTFOLIO_TASKS is not set")

SAMPLE = ["depot", "pathways", "rovers", "zenotravel"]
OTHERS = """airport driverlog elevators-opt08-strips freecell openstacks-strips
    parcprinter-08-strips pegsol-08-strips pipesworld-notankage pipesworld-tankage satellite
    scanalyzer-08-strips sokoban-opt08-strips storage tpp transport-opt08-strips trucks-strips
    woodworking-sat08-strips"""
TOO_HARD = {"sokoban-opt08-strips/p05.pddl", "sokoban-opt08-strips/p06.pddl"}
DOMAINS = SAMPLE + OTHERS.split() * bool(os.environ.get("PORTFOLIO_ALL_DOMAINS"))


@cache
def easiest(domain, semantics):
    """The domain's task with the least known makespan above two."""
    makespans = suites.known_makespans(semantics)
    tasks = [task for task in suites.family(Path(ROOT), domain) if task.name not in TOO_HARD]
    paths = [(makespans.get(task.name, 0), task.problem) for task in tasks]
    known, _, path = min((n, path.stat().st_size, path) for n, path in paths if n > 2)
    return analysed(*load_task(None, str(path)), semantics), known


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
@pytest.mark.parametrize(
    ("domain", "semantics"), [*((domain, "graphplan") for domain in DOMAINS), ("rovers", "forall")]
)
def test_known_makespan(domain, semantics, name):
    analysis, known = easiest(domain, semantics)
    check(encode(analysis, name), known, "cadical195")
