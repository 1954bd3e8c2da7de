"""Every encoding of the paper allows just the steps that the oracle does."""

import json
import os
import random
from collections import Counter
from itertools import product
from pathlib import Path

import pytest

from portfolio.encodings import CHOICES, ENCODINGS
from portfolio.study.formula import analysed
from portfolio.trusted.read.files import load_task
from portfolio.trusted.task import SEMANTICS
from tests.support.formulas import (
    PAPER_ENCODINGS,
    check,
    encode,
    ground_task,
    overlapping_task,
    solved,
    worked_example,
)
from tests.support.random_tasks import _Pddl, sas_task, strips_task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 18)))
REDUCTIONS = ("subsumed", "unary_transitions", "unary_differences")
CASES = sorted((Path(__file__).parents[1] / "cases").glob("step-*"))


def random_tasks(semantics, seeds=SEEDS):
    for seed in seeds:
        yield solved(strips_task(seed), semantics)
        yield solved(overlapping_task(seed), semantics)
        yield solved(overlapping_task(seed, disjunctive=True), semantics)
        yield solved((None, sas_task(3 * seed)), semantics)


def step_size(encoding):
    return sum(placed.size()[0] for placed in encoding.layer(12))


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("name", PAPER_ENCODINGS)
def test_matches_the_oracle(name, semantics):
    for analysis, known in random_tasks(semantics):
        check(encode(analysis, name), known)


@pytest.mark.parametrize("amo", CHOICES["amo"])
@pytest.mark.parametrize("name", ["sase", "pe", "pe-cliques", "pe-londex", "linear", "split"])
def test_every_at_most_one_matches_the_oracle(name, amo):
    for semantics in SEMANTICS:
        for analysis, known in random_tasks(semantics, SEEDS[::6]):
            check(encode(analysis, name, amo=amo), known)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_derived_predicates(seed):
    sources = _Pddl(random.Random(seed), adl=False, derived=True).task()
    for name, semantics in product(PAPER_ENCODINGS, SEMANTICS):
        analysis, known = solved(sources, semantics)
        check(encode(analysis, name), known)


@pytest.mark.parametrize("name", ["linear", "split"])
def test_invariants_are_not_needed(name):
    for analysis, known in random_tasks("graphplan"):
        check(encode(analysis, name, mutexes=False), known)


@pytest.mark.parametrize("switches", list(product([False, True], repeat=4)))
def test_reductions_alone_and_combined(switches):
    """Each one that is on must change some of the formulas, or this would show nothing."""
    cliques, *others = switches
    settings = {"amo": "log" if cliques else "pairwise", **dict(zip(REDUCTIONS, others))}
    off = {"amo": "pairwise", **dict.fromkeys(REDUCTIONS, False)}
    triggered = Counter()
    for semantics, seed in product(SEMANTICS, SEEDS):
        analysis, known = solved(overlapping_task(seed), semantics)
        encoding = encode(analysis, "sase", **settings)
        check(encoding, known)
        for key in settings:
            if settings[key] != off[key] and semantics == "graphplan":
                without = encode(analysis, "sase", **settings | {key: off[key]})
                sizes = [(e.width, step_size(e)) for e in (encoding, without)]
                triggered[key] += sizes[0] != sizes[1]
    if not cliques:  # as pairs, a subsumed clique has no clause of its own
        triggered.pop("subsumed", None)
    assert all(count >= 4 for count in triggered.values()), triggered


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
def test_step_cases(name):
    assert CASES
    for folder, semantics in product(CASES, SEMANTICS):
        analysis, known = solved(load_task(None, str(folder / "problem.pddl")), semantics)
        if semantics == "graphplan":
            assert known == json.loads((folder / "expect.json").read_text())["makespan"]
        check(encode(analysis, name), known)


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
def test_worked_example(name):
    check(encode(analysed(*worked_example(), "graphplan"), name), 2)


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
@pytest.mark.parametrize(
    ("goal", "known"), [("", 0), ("p", 0), ("q", 1), ("p q", None), ("r", None)]
)
def test_trivial_goals(name, goal, known):
    sources = ground_task({"a": ("p", "-p q")}, "p", goal)
    check(encode(analysed(*sources, "graphplan"), name), known)


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
def test_an_overwrite_does_not_supply_a_precondition_of_its_own_step(name):
    sources = ground_task({"set": ("", "p"), "use": ("p", "q")}, "", "q")
    check(encode(analysed(*sources, "graphplan"), name), 2)


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
@pytest.mark.parametrize(
    ("effect", "init", "known"),
    [("-p", "p q", 2), ("-p", "q", 1), ("p", "q", 1), ("-p p", "p q", 1)],
)
def test_a_true_disjunct_is_guarded(name, effect, init, known):
    sources = ground_task({"a": ("p|q", "-q g"), "b": ("", f"{effect} h")}, init, "g h")
    check(encode(analysed(*sources, "graphplan"), name), known)


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
def test_estimates_are_near(name):
    entry = ENCODINGS[name]
    for semantics, amo in product(["graphplan", "sequential"], CHOICES["amo"]):
        estimated = built = 0
        for analysis, _ in random_tasks(semantics, SEEDS[::6]):
            estimated += entry.load().estimate(analysis, entry.defaults | {"amo": amo})
            built += step_size(encode(analysis, name, amo=amo))
        assert 0.8 * built <= estimated <= 2 * built


@pytest.mark.parametrize("name", PAPER_ENCODINGS)
def test_every_variable_has_its_own_meaning(name):
    encoding = encode(solved(strips_task(1), "graphplan")[0], name)
    meanings = [encoding.meaning(v) for v in range(1, encoding.variables(3) + 1)]
    named = [meaning for meaning in meanings if meaning[0] != "auxiliary"]
    assert len(set(named)) == len(named)
    for time in range(4):
        assert sum(t <= time for _, t, _ in meanings) == encoding.variables(time)
