import random

import pytest

from portfolio.errors import PortfolioError
from portfolio.members.plans import found
from portfolio.protocol import Query
from portfolio.search.parallelise import parallelise
from portfolio.search.states import States
from portfolio.trusted.plans.validator import validate
from portfolio.trusted.task import SEMANTICS
from tests.support.oracle import Oracle
from tests.support.searches import KINDS, analysed, context, lamps, random_task, task


def wandering_plan(analysis, rng):
    """Random legal steps, by the oracle's rule, that happen to reach the goal."""
    oracle = Oracle(analysis.model, analysis.task.semantics)
    numbers = {action.name: n for n, action in enumerate(analysis.task.actions)}
    state, plan = analysis.model.init, []
    for _ in range(25):
        steps = [step for step in oracle.steps(state) if numbers.keys() >= set(step[0])]
        names, state = rng.choice(steps)
        plan.append([numbers[name] for name in names])
        if oracle.is_goal(state) and rng.random() < 0.5:
            return plan
    return None


def linearisation(count, order, rng):
    left, result = set(range(count)), []
    while left:
        result.append(rng.choice(sorted(left - {j for i, j in order if i in left})))
        left.remove(result[-1])
    return result


def check_order(analysis, steps, order, rng):
    names = [name for step in steps for name in step]
    times = [time for time, step in enumerate(steps) for _ in step]
    for _ in range(4):
        sequence = [[names[i]] for i in linearisation(len(names), order, rng)]
        validate(analysis.model, sequence, analysis.task.semantics)
    above = [set() for _ in names]
    for j, time in enumerate(times):
        parents = {i for i, k in order if k == j}
        indirect = set().union(*(above[i] for i in parents))
        assert not parents & indirect
        above[j] = parents | indirect
        if analysis.task.semantics != "sequential":
            assert time == max((times[i] + 1 for i in parents), default=0)


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_tidied_plans_are_valid_in_every_order_and_no_longer(kind, semantics, seeds=40):
    checked = 0
    for seed in range(seeds):
        analysis, best = random_task(kind, seed, semantics)
        rng = random.Random(seed)
        plan = None if best is None else wandering_plan(analysis, rng)
        if plan is None:
            continue
        checked += 1
        event = found(context(analysis), plan, Query(30))
        assert (event.worker, event.query) == (7, Query(30))
        assert best <= len(event.steps) <= len(plan) and all(event.steps)
        check_order(analysis, event.steps, event.order, rng)
        # Untrimmed plans have more clashes for `parallelise` to get wrong.
        packed = parallelise(States(analysis.task), plan)
        steps = [[analysis.task.actions[number].name for number in step] for step in packed.steps]
        assert len(steps) <= len(plan)
        validate(analysis.model, steps, semantics)
        check_order(analysis, steps, packed.order, rng)
    assert checked >= 5


WALK = task(
    """(:predicates (at ?x) (seen ?x))
    (:action go :parameters (?x ?y) :precondition (at ?x) :effect (and (at ?y) (not (at ?x))))
    (:action look :parameters (?x) :precondition (at ?x) :effect (seen ?x))""",
    "a b c",
    "(at a)",
    "(seen b)",
)


def tidied(analysis, *steps):
    numbers = {action.name: n for n, action in enumerate(analysis.task.actions)}
    return found(context(analysis), [[numbers[name] for name in step] for step in steps], None)


def test_a_detour_goes_as_a_whole():
    plan = [["(go a c)"], [], ["(go c a)"], ["(go a b)"], ["(look b)"], ["(go b c)"]]
    event = tidied(analysed(WALK), *plan)
    assert (event.steps, event.order) == ((("(go a b)",), ("(look b)",)), ((0, 1),))


@pytest.mark.parametrize(("semantics", "makespan"), [("graphplan", 1), ("sequential", 300)])
def test_independent_actions_share_a_step_if_they_may(semantics, makespan):
    event = found(context(analysed(lamps(300), semantics)), [[n] for n in range(300)], None)
    assert (len(event.steps), event.order) == (makespan, ())


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ([["(go a b)", "(look b)"]], r"\(look b\) cannot run in step 1"),
        ([["(go a b)"], ["(look b)", "(go b c)"]], "step 2 interfere"),
        ([["(go a b)"]], "does not reach the goal"),
    ],
)
def test_an_invalid_plan_is_an_internal_error(plan, cause):
    with pytest.raises(PortfolioError, match=f"tested found an invalid plan: .*{cause}") as caught:
        tidied(analysed(WALK), *plan)
    assert caught.value.status == "internal_error"


def test_a_wrong_ground_task_is_caught_by_the_validator():
    analysis = analysed(WALK)
    actions = tuple(action._replace(pre=()) for action in analysis.task.actions)
    with pytest.raises(PortfolioError, match=r"invalid plan: .*\(at b\)"):
        tidied(analysis._replace(task=analysis.task._replace(actions=actions)), ["(look b)"])
