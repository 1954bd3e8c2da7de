"""Damaged files are read or refused with a place, and no stray word is passed over."""

import random
import re
from pathlib import Path

import pytest

from portfolio.errors import InputError, Unsupported
from portfolio.plan_text import format_plan
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.plan_file import parse_plan
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from tests.support.random_tasks import sas_task

CASES = Path(__file__).parents[2] / "cases"
NAMES = ["undefined-cost-value", "function-of-type-numeric", "type-used-as-predicate"]
MORE = ["capacity-of-a-basket", "duration-inequality", "timed-initial-literal-window"]
PLANS = ["; step 1\n(a b)\n(c)\n; step 2\n(d)\n", "0.0: (a) [1]\n0.5: (b x) [D:0.5; C:1]\n"]


def task(name):
    return "".join((CASES / name / f"{part}.pddl").read_text() for part in ("domain", "problem"))


def tokens(text):
    return re.findall(r"[][()]|[^][()\s]+|\s+", text)


def mutants(text, count):
    rng, original = random.Random(0), tokens(text)
    words = [*original, "()", "-", "?", "(either)", "-1", "(not ())", "(=)", "(/ 1)", "é"]
    for _ in range(count):
        parts = list(original)
        for _ in range(rng.randint(1, 2)):
            place = rng.randrange(len(parts))
            parts[place] = rng.choice(["", rng.choice(words), f"({parts[place]})"])
        yield Source("f", "".join(parts).encode())


@pytest.mark.parametrize(
    "text", [*map(task, NAMES + MORE), sas_task(3).data.decode()], ids=[*NAMES, *MORE, "sas"]
)
def test_a_damaged_task_is_grounded_or_refused_with_a_place(text):
    outcomes = set()
    for source in mutants(text, 300):
        try:
            model = read_model(None, source)
            ground_timed(model) if model.is_timed else ground(model, "graphplan")
            outcomes.add("read")
        except (InputError, Unsupported) as error:
            assert re.match(r"f:\d+:\d+: ", str(error)), source
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("text", PLANS)
def test_a_damaged_plan_reads_back_or_is_refused_with_a_place(text):
    for source in mutants(text, 300):
        try:
            steps = parse_plan(source)
        except InputError as error:
            assert re.match(r"f:\d+:\d+: ", str(error)), source
        else:
            assert parse_plan(Source("f", format_plan(steps).encode())) == steps


@pytest.mark.parametrize("name", [*NAMES, "timed-initial-literal-window"])
@pytest.mark.parametrize("stray", ["//", "#", "(:goal (x))"])
def test_a_stray_word_is_refused_or_noted_wherever_it_stands(name, stray):
    parts = tokens(task(name))
    for place in range(len(parts) + 1):
        if stray[0] != "(" and re.search(
            r"\((problem|:requirements)[^)]*$", "".join(parts[:place])
        ):
            continue  # nothing refers to the problem's name or to the requirements
        text = "".join([*parts[:place], f" {stray} ", *parts[place:]])
        try:
            notes = read_model(None, Source("f", text.encode())).notes
        except (InputError, Unsupported):
            continue
        assert any("is ignored" in note for note in notes), "".join(parts[:place])[-40:]
