"""The engine's plans and statuses hold by the library's own validators."""

from collections import Counter
from fractions import Fraction

import pytest

pytest.importorskip("unified_planning")

from unified_planning import shortcuts as up
from unified_planning.engines import PlanGenerationResultStatus as Outcome
from unified_planning.test.examples import get_example_problems

from portfolio.timed.earliest import earliest
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.read.reader import read_model
from portfolio.unified_planning import PortfolioEngine
from portfolio.unified_planning.simultaneity import conditions_at_risk
from portfolio.unified_planning.translation import Translation
from tests.support.random_problems import (
    END,
    START,
    THING,
    overlaps,
    random_problem,
    sequential_plan,
    tight_problem,
    timed_plan,
    verdict,
)
from tests.support.timed_oracle import shortest

THROUGHOUT = up.ClosedTimeInterval(START, END)
p, q, one, two = (up.Fluent(name)() for name in ("p", "q", "one", "two"))
x, y = (up.Fluent(name, up.RealType())() for name in "xy")


def check_timed(seed):
    problem = random_problem(seed, timed=True)
    result = PortfolioEngine(cores=1).solve(problem, timeout=30)
    assert result.plan is None or verdict(problem, result.plan) is not False, seed
    if result.status is Outcome.SOLVED_OPTIMALLY:
        assert not timed_plan(problem, Fraction(result.metrics["duration"])), seed
    elif result.status is Outcome.UNSOLVABLE_PROVEN:
        assert not timed_plan(problem, 5), seed
    return result.status


def check_sequential(seed):
    problem = random_problem(seed, timed=False)
    semantics = "sequential" if seed % 3 else "graphplan"
    result = PortfolioEngine(cores=1, semantics=semantics).solve(problem, timeout=30)
    assert result.plan is None or verdict(problem, result.plan), seed
    if result.status is Outcome.SOLVED_OPTIMALLY and result.plan.actions:
        assert not sequential_plan(problem, len(result.plan.actions) - 1), seed
    elif result.status is Outcome.UNSOLVABLE_PROVEN:
        assert not sequential_plan(problem, 5), seed
    return result.status


@pytest.mark.parametrize("check", [check_timed, check_sequential])
def test_random_problems_against_a_brute_force(check):
    statuses = Counter(map(check, range(10)))
    assert statuses[Outcome.SOLVED_OPTIMALLY] and statuses[Outcome.UNSOLVABLE_PROVEN]
    assert not statuses[Outcome.INTERNAL_ERROR] and not statuses[Outcome.UNSUPPORTED_PROBLEM]


def test_what_is_taken_to_cover_simultaneous_events_does():
    """That is the bound of `relaxed`, and any for the problem without its conditions at risk."""

    def model_of(problem, omitted):
        translation = Translation(problem, Fraction(1, 1000), omitted=omitted)
        return read_model(translation.domain, translation.problem)

    def is_beaten(problem, bound):
        return bool(timed_plan(problem, bound or 5, tick=1))

    missed = safe = 0
    for seed in range(200):
        problem = tight_problem(seed)
        omitted, whole = conditions_at_risk(problem), model_of(problem, frozenset())
        best = shortest(model_of(problem, omitted))
        assert best.exhaustive and not is_beaten(problem, best.duration), seed
        if omitted and is_beaten(problem, shortest(whole).duration):
            assert not is_beaten(problem, earliest(ground_timed(whole)).bound), seed
            missed += 1
        safe += not omitted
    assert missed > 1 and safe > 10


def test_a_second_job_confirms_an_optimum_that_simultaneity_does_not_beat():
    problem = get_example_problems()["matchcellar"].problem.clone()
    problem.add_quality_metric(up.MinimizeMakespan())
    assert conditions_at_risk(problem)
    assert solved(problem, "SOLVED_OPTIMALLY").metrics["duration"] == "18"


def durative(name, length, needs=(), does=()):
    action = up.DurativeAction(name)
    action.set_fixed_duration(length)
    for need in needs:
        action.add_condition(*need)
    for effect in does:
        action.add_effect(*effect)
    return action


def problem_of(actions, goals, true=(), timed=()):
    """At first (x) is 0, and (y) has no value."""
    problem = up.Problem("made up")
    for flag in p, q, one, two:
        problem.add_fluent(flag.fluent(), default_initial_value=flag in true)
    problem.add_fluent(x.fluent(), default_initial_value=0)
    problem.add_fluent(y.fluent())
    problem.add_actions(actions)
    problem.add_goal(up.And(goals))
    for time, flag, value in timed:
        problem.add_timed_effect(up.GlobalStartTiming(time), flag, value)
    if any(isinstance(action, up.DurativeAction) for action in actions):
        problem.add_quality_metric(up.MinimizeMakespan())
    return problem


def solved(problem, status):
    result = PortfolioEngine().solve(problem, timeout=60)
    assert result.status.name == status, result.log_messages
    assert result.plan is None or verdict(problem, result.plan)
    return result


@pytest.mark.parametrize("value", [True, False])
def test_no_two_events_set_one_boolean_at_once(value):
    actions = [durative(f"to-{g}", 2, does=[(END, g, True), (END, p, value)]) for g in (one, two)]
    result = solved(problem_of(actions, [one, two], timed=[(2, p, value)]), "SOLVED_OPTIMALLY")
    assert result.metrics["duration"] == "2"


@pytest.mark.parametrize(("closes", "status"), [(5, "SOLVED_OPTIMALLY"), (4, "UNSOLVABLE_PROVEN")])
def test_a_window_may_close_as_a_closed_interval_ends(closes, status):
    work = durative("work", 5, [(THROUGHOUT, p)], [(END, one, True)])
    solved(problem_of([work], [one], [p], [(closes, p, False)]), status)


def test_a_window_that_opens_later_is_no_reason_for_doubt():
    work = durative("work", 2, [(THROUGHOUT, p)], [(END, one, True)])
    solved(problem_of([work], [one], timed=[(3, p, True), (5, p, False)]), "UNSOLVABLE_PROVEN")


def test_an_interval_of_one_closed_end_is_tested():
    work = durative("work", 1, [(up.RightOpenTimeInterval(END, END), p)], [(END, one, True)])
    solved(problem_of([work], [one]), "UNSOLVABLE_PROVEN")


def crossing():
    first = durative("first", 1, [(START, p)], [(START, q, False), (END, one, True)])
    second = durative("second", 1, [(START, q)], [(START, p, False), (END, two, True)])
    return problem_of([first, second], [one, two], [p, q])


def deadline():
    work = durative("work", 2, [(END, p)], [(END, one, True)])
    return problem_of([work], [one], [p], [(2, p, False)])


def renewed():
    work = durative("work", 2, [(THROUGHOUT, p)], [(END, one, True)])
    return problem_of([work], [one], [p], [(0, p, True), (2, p, False)])


def untested():
    work = durative("work", 1, [(up.OpenTimeInterval(START, END), p)], [(END, one, True)])
    return problem_of([work], [one])


def momentary():
    work = durative("work", 0, [(END, p)], [(START, p, False), (END, one, True)])
    return problem_of([work], [one], [p])


@pytest.mark.parametrize("make", [crossing, deadline, renewed, untested, momentary])
def test_nothing_is_proved_where_only_the_library_has_a_plan(make):
    problem = make()
    assert timed_plan(problem, 3)
    result = solved(problem, "UNSOLVABLE_INCOMPLETELY")
    assert "the status is not UNSOLVABLE_PROVEN: " in result.log_messages[-1].message


@pytest.mark.parametrize(
    ("second", "status"),
    [(1, "SOLVED_SATISFICING"), (x + 1, "SOLVED_SATISFICING"), (2, "UNSOLVABLE_PROVEN")],
)
def test_an_action_may_assign_one_value_twice(second, status):
    act = up.InstantaneousAction("act")
    act.add_effect(x, 1, p)
    act.add_effect(x, second, q)
    act.add_effect(p, False)
    act.add_effect(one, True)
    solved(problem_of([act], [one], [p, q]), status)


def test_a_plan_reads_no_missing_value_even_in_a_disjunction():
    act, measure = up.InstantaneousAction("act"), up.InstantaneousAction("measure")
    act.add_precondition(up.Or(p, up.GT(y, 0)))
    act.add_effect(one, True)
    act.add_effect(p, False)
    measure.add_effect(y, 0)
    result = solved(problem_of([act, measure], [one], [p]), "SOLVED_SATISFICING")
    assert list(map(str, result.plan.actions)) == ["measure", "act"]


def test_a_plan_that_the_validator_rejects_is_withheld():
    """With time, it keeps only one case of a `forall` that adds to a number."""
    each, held = up.Variable("each", THING), up.Fluent("held", thing=THING)
    count = durative("count", 1, [(START, p)], [(START, p, False)])
    count.add_increase_effect(END, x, 1, held(each), [each])
    problem = problem_of([count], [up.Equals(x, 2)], [p])
    problem.add_fluent(held, default_initial_value=True)
    problem.add_objects(up.Object(name, THING) for name in "ab")
    assert solved(problem, "UNSOLVABLE_INCOMPLETELY").plan is None


def bakery():
    bake = durative("bake", 3)
    bake.add_increase_effect(END, x, 1)
    return problem_of([bake], [up.Equals(x, 2)])


def test_an_action_does_not_overlap_itself_but_may_restart_at_once():
    problem = bakery()
    *earlier, result = PortfolioEngine().get_solutions(problem, timeout=60)
    assert not any(overlaps(each.plan) for each in earlier)
    assert result.status is Outcome.SOLVED_OPTIMALLY
    assert [start for start, _, _ in result.plan.timed_actions] == [0, 3]


def test_an_assumed_bound_is_no_claim_where_actions_may_overlap():
    problem = bakery()
    problem.self_overlapping = True
    result = PortfolioEngine().solve(problem, timeout=60)
    assert verdict(problem, result.plan)
    assert result.status is Outcome.SOLVED_SATISFICING or result.metrics["duration"] == "3"
