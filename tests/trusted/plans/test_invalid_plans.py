"""Whatever a plan names, the validators give a verdict, and for steps it is the oracle's."""

import os
from random import Random

from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from tests.support.numeric_oracle import NumericOracle
from tests.support.random_numeric import numeric_task, patchy_task

SEEDS = int(os.environ.get("PORTFOLIO_SEEDS", 60))


def is_valid_for(oracle, plan):
    state = oracle.start
    for names in plan:
        steps = (x for x in oracle.steps(state) if sorted(move.name for move in x) == sorted(names))
        if (step := next(steps, None)) is None:
            return False
        state = oracle.after(step, state)
    return oracle.is_goal(state)


def test_random_plans_with_numbers_get_the_verdict_of_the_oracle():
    verdicts = set()
    for seed in range(SEEDS):
        rng, semantics = Random(seed), SEMANTICS[seed % 3]
        model = read_model(*(patchy_task if seed % 5 else numeric_task)(seed))
        oracle = NumericOracle(model, semantics)
        names = [action.name for action in oracle.actions]
        for _ in range(20):
            plan = [rng.choices(names, k=rng.choice([1, 1, 2])) for _ in range(rng.randint(0, 3))]
            try:
                validate(model, plan, semantics)
                valid = True
            except InvalidPlan:
                valid = False
            assert valid == is_valid_for(oracle, plan), (seed, plan)
            verdicts.add(valid)
    assert verdicts == {True, False}
