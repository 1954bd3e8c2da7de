"""Mutexes under conditional effects, against the list of all reachable states."""

import os
import random
from itertools import combinations

import pytest

from portfolio.trusted.bits import members
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.read.model import Source
from portfolio.trusted.verify.certificate import verify
from portfolio.trusted.verify.invariant import Mutexes
from tests.support.certifying import certify
from tests.support.formulas import check, encode, solved

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", "40")))
PLACES = [[f"({token}{place})" for place in range(3)] for token in "abc"]


def pushing_task(seed):
    """Actions move tokens by conditional effects alone. Some of those copy a token."""
    rng = random.Random(seed)
    atoms = [atom for places in PLACES for atom in places]

    def stray():
        return rng.choice(("", "", "", "{}", "(not {})")).format(rng.choice(atoms))

    def push(places):
        old, new = rng.sample(places, 2)
        leave = f"(not {old})" if rng.random() < 0.93 else ""
        return f"(when (and {old} {stray()}) (and {leave} {new}))"

    actions = " ".join(
        f"(:action act{number} :precondition (and {stray()})"
        f" :effect (and {' '.join(map(push, rng.choices(PLACES, k=rng.randint(1, 3))))}))"
        for number in range(8)
    )
    init, goal = (" ".join(places[end] for places in PLACES) for end in (0, -1))
    domain = f"(define (domain d) (:predicates {' '.join(atoms)}) {actions})"
    problem = f"(define (problem p) (:domain d) (:init {init}) (:goal (and {goal})))"
    return Source("domain.pddl", domain.encode()), Source("problem.pddl", problem.encode())


def reachable_pairs(task):
    states, pairs = [task.init], set()
    for state in states:
        true = task.truth(state)
        pairs.update(combinations([x for x in range(2 * len(task.atoms)) if true[x]], 2))
        for action in task.actions:
            if all(true[x] for x in (*action.pre, action.condition)):
                parts = [action, *(effect for effect in action.effects if true[effect.when])]
                after = state.difference(*(p.delete for p in parts)).union(*(p.add for p in parts))
                if after not in states:
                    states.append(after)
    return pairs


def test_no_reachable_state_breaks_a_mutex_and_certificates_verify(tmp_path):
    found = 0
    for seed in SEEDS:
        analysis, known = solved(pushing_task(seed), "forall")
        pairs = {(x, y) for x, ys in enumerate(analysis.mutexes) for y in members(ys) if x < y}
        assert not pairs & reachable_pairs(analysis.task), seed
        found += any(not (x | y) & 1 for x, y in pairs)
        check(encode(analysis, "tuned"), known)
        if known:
            folder = certify(analysis, tmp_path / str(seed), known)[1]
            assert verify(str(folder), analysis.model).lower_bound == known
    assert found > len(SEEDS) / 8


def test_the_verifier_rejects_each_false_mutex():
    tried = 0
    for seed in SEEDS:
        analysis = solved(pushing_task(seed), "forall")[0]
        task = analysis.task
        Mutexes(task, task.atoms, analysis.mutexes)
        for x, y in reachable_pairs(task):
            claimed = list(analysis.mutexes)
            claimed[x] |= 1 << y
            claimed[y] |= 1 << x
            with pytest.raises(Rejected, match="breaks one of its mutexes"):
                Mutexes(task, task.atoms, claimed)
            tried += 1
    assert tried > 10 * len(SEEDS)
