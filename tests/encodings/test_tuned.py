import os
import random
from itertools import product

import pytest
from pysat.solvers import Solver

from portfolio.encodings.tuned import circuit, halves
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support import random_tasks
from tests.support.certifying import certify
from tests.support.couriers import courier_task
from tests.support.formulas import check, encode, overlapping_task, solved, worked_example

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", "40")))
KINDS = {
    "strips": random_tasks.strips_task,
    "overlapping": overlapping_task,
    "couriers": courier_task,
    "adl": random_tasks.adl_task,
    "static": random_tasks.static_task,
    "derived": random_tasks.derived_task,
    "sas": lambda seed: (None, random_tasks.sas_task(seed)),
}


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_the_oracle_and_its_certificates_verify(kind, semantics, tmp_path, monkeypatch):
    proofs = split = 0
    for seed in SEEDS:
        # Small tasks need a small threshold to reach the grids.
        monkeypatch.setattr(circuit, "PAIRWISE", 3 if seed % 2 else 8)
        monkeypatch.setattr(halves, "GAIN", 0.1 if seed % 4 else 1.5)
        analysis, known = solved(KINDS[kind](seed), semantics)
        encoding = encode(analysis, "tuned", mutexes=seed % 5 > 0, factors=seed % 7 > 0)
        check(encoding, known)
        split += bool(encoding.action_variables.sides)
        assert known is None or (analysis.lower_bound <= known and not analysis.unsolvable)
        if known:
            solver = ("glucose42", "cadical195")[seed % 3 == 0]
            bounds, folder = certify(analysis, tmp_path / str(seed), known, solver=solver)
            assert verify(str(folder), analysis.model) == ("optimal", semantics, known, known)
            proofs += bounds.proof is not None
    assert proofs > len(SEEDS) / 3
    assert split > len(SEEDS) / 2 or kind != "couriers"


def test_the_papers_example_takes_two_steps():
    analysis, known = solved(worked_example(), "graphplan")
    assert known == 2
    check(encode(analysis, "tuned"), known)


@pytest.mark.parametrize("seed", range(30))
def test_keep_apart_forbids_just_the_pairs_with_different_keys(seed, monkeypatch):
    monkeypatch.setattr(circuit, "PAIRWISE", 3)
    rng, built = random.Random(seed), circuit.Circuit()
    threats, victims = {}, {}
    for key in range(rng.randint(1, 14)):
        own = [built.define("input") for _ in range(2)]
        for side in threats, victims:
            if rng.random() < 0.8:
                side[key] = rng.sample(own, rng.randint(1, 2))
    inputs = range(1, len(built.definitions) + 1)
    built.keep_apart(threats, victims)
    clashes = {
        frozenset(pair)
        for one, other in product(threats, victims)
        if one != other
        for pair in product(threats[one], victims[other])
    }
    with Solver(name="glucose42", bootstrap_with=built.clauses) as solver:
        for pair in product(inputs, inputs):
            assert solver.solve(pair) == (frozenset(pair) not in clashes)
