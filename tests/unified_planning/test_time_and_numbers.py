from fractions import Fraction

import pytest

pytest.importorskip("unified_planning")

from unified_planning import shortcuts as up
from unified_planning.engines import PlanGenerationResultStatus as Outcome

from portfolio.unified_planning import PortfolioEngine
from tests.unified_planning.test_engine import valid

THIRD = Fraction(1, 3)


def problem_with(*flags, metric=None):
    problem = up.Problem("made up")
    for flag in flags:
        problem.add_fluent(flag, default_initial_value=False)
    if metric:
        problem.add_quality_metric(metric)
    return problem


def relay(metric=None, first=None):
    """Two actions of a third of a unit each, the second after the first."""
    passed, done, leg = up.Fluent("passed"), up.Fluent("done"), up.Fluent("leg", up.RealType())
    problem = problem_with(passed, done, metric=metric)
    problem.add_fluent(leg, default_initial_value=THIRD)
    start, finish = up.DurativeAction("start"), up.DurativeAction("finish")
    start.set_duration_constraint(first or up.FixedDuration(leg()))
    start.add_effect(up.EndTiming(), passed, True)
    finish.set_fixed_duration(THIRD)
    finish.add_condition(up.ClosedTimeInterval(up.StartTiming(), up.EndTiming()), passed)
    finish.add_effect(up.EndTiming(), done, True)
    problem.add_actions([start, finish])
    problem.add_goal(done)
    return problem


def solved(problem, **parameters):
    result = PortfolioEngine(**parameters).solve(problem, timeout=60)
    assert result.plan is None or valid(problem, result.plan)
    return result


def test_a_timed_plan_has_exact_durations_and_is_optimal_for_the_makespan_only():
    result = solved(relay(up.MinimizeMakespan()))
    assert result.status is Outcome.SOLVED_OPTIMALLY
    times = [(start, duration) for start, _, duration in result.plan.timed_actions]
    assert times == [(0, THIRD), (THIRD + Fraction(1, 1000), THIRD)]
    assert float(result.metrics["duration"]) == float(result.metrics["duration_bound"]) == 2 / 3
    assert "makespan" not in result.metrics
    assert solved(relay()).status is Outcome.SOLVED_SATISFICING


def test_the_problems_own_epsilon_is_kept_and_counts_against_optimality():
    problem = relay(up.MinimizeMakespan())
    problem.epsilon = Fraction(1, 10)
    result = solved(problem)
    assert result.status is Outcome.SOLVED_SATISFICING
    assert result.plan.extract_epsilon(problem) == problem.epsilon
    problem.epsilon = Fraction(1, 2)  # longer than the actions
    assert solved(problem).status is Outcome.UNSOLVABLE_INCOMPLETELY


def test_an_optimum_that_no_float_states_is_recognised_under_the_problems_epsilon():
    problem = relay(up.MinimizeMakespan())
    problem.clear_goals()
    problem.add_goal(problem.fluent("passed"))
    problem.epsilon = Fraction(1, 10)
    assert solved(problem).status is Outcome.SOLVED_OPTIMALLY


def test_nothing_is_proved_about_a_strict_limit_on_a_duration():
    strict = up.OpenDurationInterval(up.Int(1), up.Int(2))
    assert solved(relay(up.MinimizeMakespan(), strict)).status is Outcome.SOLVED_SATISFICING
    narrow = up.OpenDurationInterval(up.Int(1), up.Real(Fraction(10001, 10000)))
    assert solved(relay(first=narrow)).status is Outcome.UNSOLVABLE_INCOMPLETELY


@pytest.mark.parametrize(("top", "outcome"), [(6, "SOLVED_SATISFICING"), (5, "UNSOLVABLE_PROVEN")])
def test_a_bounded_fluent_never_leaves_its_range_even_for_a_while(top, outcome):
    """The level has to reach 6 before it can fall to the goal."""
    level = up.Fluent("level", up.IntType(0, top))
    fill, drain = up.InstantaneousAction("fill"), up.InstantaneousAction("drain")
    fill.add_increase_effect(level, 3)
    drain.add_decrease_effect(level, 5)
    problem = problem_with()
    problem.add_fluent(level, default_initial_value=0)
    problem.add_actions([fill, drain])
    problem.add_goal(up.Equals(level, 1))
    assert solved(problem).status.name == outcome


def test_costs_break_ties_among_the_shortest_plans():
    fed = up.Fluent("fed")
    meals = {up.InstantaneousAction(f"meal{n}"): price for n, price in enumerate([5, THIRD, 2])}
    for meal in meals:
        meal.add_effect(fed, True)
    problem = problem_with(fed, metric=up.MinimizeActionCosts(meals))
    problem.add_actions(meals)
    problem.add_goal(fed)
    result = solved(problem, objective="steps,cost")
    assert (str(result.plan.actions[0]), float(result.metrics["cost"])) == ("meal1", 1 / 3)
    assert result.status is Outcome.SOLVED_SATISFICING
