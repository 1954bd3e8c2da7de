"""Whatever a plan names, the validators give a verdict, and for steps it is the oracle's."""

import os
from fractions import Fraction
from random import Random

from portfolio.trusted.plans.timed_plan import Entry
from portfolio.trusted.plans.timed_validator import validate_timed
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from tests.support.numeric_oracle import NumericOracle
from tests.support.random_numeric import numeric_task, patchy_task
from tests.support.random_timed import timed_model
from tests.support.tangled_timed import tangled_model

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


def random_entry(model, rng):
    actions = [(schema, ()) for schema in model.schemas]
    schema, limits = rng.choice(actions + [(x.start, x.limits) for x in model.duratives])
    words = [schema.name, *(rng.choice(model.types[x.type]) for x in schema.parameters)]
    fitting = [limit for _, limit in limits if not isinstance(limit, tuple)]
    duration = rng.choice([*fitting * 10, None, 0, 1, 2, 10**45])
    start = rng.choice([0, 0, Fraction(1, 1000), 1, 2, 5])
    return Entry(start, f"({' '.join(words)})", duration)


def test_random_timed_plans_get_a_verdict_where_values_are_missing():
    messages = []
    for seed in range(SEEDS):
        rng = Random(seed)
        model = tangled_model(seed) if seed % 2 else timed_model(seed)
        model = model._replace(values={x: n for x, n in model.values.items() if rng.random() < 0.6})
        for _ in range(20):
            entries = [random_entry(model, rng) for _ in range(rng.randint(0, 3))]
            try:
                validate_timed(model, entries, Fraction(1, 1000))
            except InvalidPlan as error:
                messages.append(str(error))
    assert any("has no value" in message for message in messages)
