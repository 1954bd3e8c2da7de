"""The kernels give just what the plain loops do, which other tests hold against an oracle."""

import os
from functools import partial

import pytest

from portfolio.analysis import analysis
from portfolio.analysis.bulk import reach as bulk
from portfolio.analysis.levels import literal_levels
from portfolio.analysis.mutexes import find_mutexes
from portfolio.trusted.compiled import compiled
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.reader import read_model
from tests.analysis.test_mutexes import pushing_task
from tests.support import random_tasks
from tests.support.formulas import ground_task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", "40")))


def ring(size):
    """Two tokens that may not meet. Its rows span many words."""
    actions = {}
    for token in "ab":
        for old in range(size):
            new = (old + 1) % size
            effect = f"{token}{new} free{old} -{token}{old} -free{new}"
            actions[f"move-{token}{old}"] = f"{token}{old} free{new}", effect
    free = " ".join(f"free{place}" for place in range(2, size))
    return read_model(*ground_task(actions, f"a0 b1 {free}", "a2 b3"))


def assert_same(task, load):
    mutexes, actions = find_mutexes(task)
    pruned = task._replace(actions=actions)
    assert bulk.reach(task, load) == (pruned, mutexes, literal_levels(pruned))


@pytest.mark.parametrize("load", [compiled, partial], ids=["compiled", "interpreted"])
def test_the_kernels_agree_with_the_plain_loops(load):
    for seed in SEEDS:
        for make in random_tasks.strips_task, random_tasks.adl_task, pushing_task:
            assert_same(ground(read_model(*make(seed)), "forall"), load)
    assert_same(ground(ring(90 if load is compiled else 23), "forall"), load)


def test_a_task_with_many_actions_takes_the_kernels_if_they_are_at_hand(monkeypatch):
    model = ring(5)
    task = ground(model, "forall")
    plain = analysis.analyse(model, task)
    monkeypatch.setattr(analysis, "BULK", 10)
    with monkeypatch.context() as patch:
        patch.setattr(bulk, "is_cached", lambda kernel: False)
        patch.setattr(bulk, "reach", None)
        assert analysis.analyse(model, task) == plain
    monkeypatch.setattr(bulk, "is_cached", lambda kernel: True)
    monkeypatch.delattr(analysis, "find_mutexes")
    assert analysis.analyse(model, task) == plain
