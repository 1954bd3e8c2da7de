"""The check accepts what the grounder makes."""

import pytest

from portfolio.errors import InputError, Unsupported
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.read.files import load_task
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.grounding.steps import check_grounding
from portfolio.trusted.verify.grounding.timed import check_timed_grounding
from tests.support import random_tasks
from tests.support.random_numeric import numeric_task, patchy_task
from tests.support.random_timed import timed_model
from tests.support.running import ROOT
from tests.support.tangled_timed import tangled_model
from tests.support.wild_grounding import wild_model

MODELS = {
    "strips": (20, lambda seed: read_model(*random_tasks.strips_task(seed))),
    "adl": (20, lambda seed: read_model(*random_tasks.adl_task(seed))),
    "derived": (20, lambda seed: read_model(*random_tasks.derived_task(seed))),
    "static": (20, lambda seed: read_model(*random_tasks.static_task(seed))),
    "sas": (30, lambda seed: read_model(None, random_tasks.sas_task(seed))),
    "numeric": (6, lambda seed: read_model(*numeric_task(seed))),
    "patchy": (20, lambda seed: read_model(*patchy_task(seed))),
    "timed": (100, timed_model),
    "tangled": (100, tangled_model),
    "wild": (200, lambda seed: wild_model(seed, timed=False, numeric=seed % 2)),
    "wild-timed": (300, lambda seed: wild_model(seed, timed=True, numeric=seed % 2)),
}


def check(model, semantics):
    if model.is_timed:
        check_timed_grounding(model, ground_timed(model))
    else:
        check_grounding(model, semantics, ground(model, semantics))


@pytest.mark.parametrize("kind", MODELS)
def test_random_tasks(kind):
    count, model_of = MODELS[kind]
    for seed in range(count):
        check(model_of(seed), SEMANTICS[seed % 3])


def test_cases():
    checked = 0
    for problem in sorted(ROOT.glob("tests/cases/*/problem.pddl")):
        try:
            check(read_model(*load_task(None, str(problem))), "graphplan")
        except (InputError, Unsupported):
            continue
        checked += 1
    assert checked > 35
