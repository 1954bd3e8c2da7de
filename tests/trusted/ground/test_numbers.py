import os
from itertools import combinations, permutations
from random import Random

import pytest

from portfolio.search.states import States
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import OUT_OF_RANGE, SEMANTICS
from tests.support.numeric_oracle import NumericOracle
from tests.support.random_numeric import narrow, numeric_task

SEEDS = int(os.environ.get("PORTFOLIO_SEEDS", 0))


def follow(model, semantics, rng):
    """Take random steps in both tasks. They must allow the same ones, or once a value is out of
    range the ground task more. Returns whether that happened."""
    oracle, ground_task = NumericOracle(model, semantics), ground(model, semantics)
    states = States(ground_task)
    numbers = {action.name: number for number, action in enumerate(ground_task.actions)}
    flags, lost = (
        sum(1 << n for n, name in enumerate(ground_task.atoms) if role in name)
        for role in (OUT_OF_RANGE, ";lost")
    )
    leaked = False
    for _ in range(3):
        true, state = oracle.start, states.init
        for _ in range(8):
            exact, moves, memo = not state & flags, list(oracle.moves(true)), {}
            leaked |= not exact
            allowed = set(states.take(numbers.values(), state)[0])
            wanted = {numbers[move.name] for move in moves}
            assert wanted == allowed if exact else wanted <= allowed
            assert states.is_goal(state) == oracle.is_goal(true) or (
                not exact and states.is_goal(state)
            )
            for one, other in combinations(moves, 2):
                pair = [numbers[one.name], numbers[other.name]]
                clash = states.interfere(pair, state, memo)
                assert clash == oracle.clash(one, other, true) or (not exact and not clash)
            step = rng.choice(oracle.steps(true)[1:] or [()])
            chosen = [numbers[move.name] for move in step]
            after = states.take(chosen, state)[1]
            for order in permutations(chosen[:3]):
                end = state
                for number in (*order, *chosen[3:]):
                    ran, end = states.take([number], end)
                    assert ran
                assert end == after
            true, state = oracle.after(step, true), after
            if state & lost:
                assert states.is_goal(state)
                break
            if any(abs(x.numerator) + x.denominator > 1 << 300 for _, x in true[1]):
                break
    return leaked


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_the_task_allows_the_steps_of_the_rule(semantics, monkeypatch):
    narrow(monkeypatch, 16)
    for seed in range(SEEDS or 20):
        print(seed)
        follow(read_model(*numeric_task(seed)), semantics, Random(seed))


def test_beyond_its_ranges_it_allows_no_less(monkeypatch):
    narrow(monkeypatch, 1)
    leaks = 0
    for seed in range(SEEDS or 45):
        print(seed)
        leaks += follow(read_model(*numeric_task(seed)), SEMANTICS[seed % 3], Random(seed))
    assert leaks > 3
