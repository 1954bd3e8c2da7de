"""The worker that explains a timed task, and the reasons for having no plan, against the oracle."""

from fractions import Fraction
from functools import cache
from itertools import combinations
from types import SimpleNamespace

import pytest

import portfolio
from portfolio import Options, Source, Status, members
from portfolio.coordinator.conflicts import Conflicts
from portfolio.explain.conditions import goal_conditions, text, with_goal
from portfolio.explain.events import Conflict, Reached
from portfolio.explain.timed_unreachable import timed_reason
from portfolio.members.timed.context import Setting, TimedContext
from portfolio.protocol import Member, Query, Start
from portfolio.timed.arrange import arrange
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.timed_plan import Entry
from portfolio.trusted.plans.timed_validator import validate_timed
from tests.support.random_timed import model_of, timed_model
from tests.support.timed_oracle import shortest
from tests.support.timed_texts import durative, instant, task

EPSILON = Fraction(1, 1000)


def work(model, plan, search=None, goals=()):
    """What a worker sends: its survey, or with `search` its answer."""
    settings = {"horizon": plan and plan.duration, "plan": plan, "survey": not search}
    settings["search"] = search and Member(search, search)
    start = Start(1, Member("explain", "explain", settings=settings), False, 1 << 27, 0)
    inbox = SimpleNamespace(take=lambda wait: Query(0, tuple(goals)), fileno=lambda: 0)
    sent, setting = [], Setting(model, ground_timed(model), EPSILON)
    members.run(TimedContext(setting, start, None, inbox, sent.append))
    return sent[0]


def plan_of(model, *entries):
    entries = [Entry(Fraction(start), name, duration) for start, name, duration in entries]
    return validate_timed(model, entries, EPSILON)


def test_answers_agree_with_the_oracle_and_lead_to_a_minimal_set():
    explained = proper = 0
    for seed in range(40):
        model = timed_model(seed)
        conditions, best = goal_conditions(model), shortest(model, 150)
        if not best.exhaustive or best.duration == 0:
            continue
        plan = best.happenings and arrange(model, best.happenings, EPSILON)

        @cache
        def conflicts(goals, model=model, conditions=conditions, plan=plan):
            """None if the oracle cannot tell."""
            answer = shortest(with_goal(model, conditions, goals), 300)
            if answer.duration is not None and (not plan or answer.duration < plan.duration):
                return False
            return answer.exhaustive or None

        survey = work(model, plan)
        assert conflicts(survey.conflict) is not False, seed
        assert not any(map(conflicts, survey.reached)), seed
        known = Conflicts(survey)
        while not known.minimal:
            answer = work(model, plan, "zones", known.questions()[0])
            if isinstance(answer, Reached):
                assert answer.asked <= answer.goals, seed
                assert not conflicts(answer.goals), seed
                known.reach(answer.goals)
            elif isinstance(answer, Conflict):
                assert answer.assumes or conflicts(answer.goals) is not False, seed
                known.conflict(answer.goals, "")
            else:
                break
        else:
            smaller = combinations(known.core, len(known.core) - 1)
            assert not any(conflicts(frozenset(goals)) for goals in smaller), seed
            explained += 1
            proper += len(known.core) < len(conditions)
    assert explained > 15
    assert proper > 5


def one_at_a_time(name, duration, gives):
    takes = "(at start (decrease (x) 1)) (at end (increase (x) 1))"
    return durative(name, duration, "(at start (>= (x) 0))", f"{takes} (at end {gives})")


@pytest.mark.parametrize("search", ["zones", "grid", "forward"])
def test_a_search_finds_what_trimming_the_plan_does_not(search):
    both = durative("both", 5, does="(at end (p)) (at end (q))")
    model = model_of(*task([both, durative("quick", 2, does="(at end (p))")], goal="(p) (q)"))
    plan = plan_of(model, (0, "(both)", 5))
    assert work(model, plan, search, [0]) == Reached(1, {0}, {0})
    assert work(model, plan, search, [1]) == Conflict(1, {1}, {1})


def test_trimming_answers_without_a_search_and_a_search_refutes():
    actions = [one_at_a_time("a", 2, "(p)"), one_at_a_time("b", 3, "(q)")]
    model = model_of(*task([*actions, durative("c", 1, does="(at end (r))")], goal="(p) (q) (r)"))
    plan = plan_of(model, (0, "(a)", 2), (0, "(c)", 1), ("2.001", "(b)", 3))
    assert work(model, plan, "relaxed", [1, 2]) == Reached(1, {1, 2}, {1, 2})
    assert work(model, plan, "zones", [0, 1])[:3] == (1, {0, 1}, {0, 1})
    survey = work(model, plan)
    assert survey.achievers == {0: 0, 1: 2, 2: 1}
    assert survey.hardest_first == (1, 0, 2)
    assert survey.critical_path == (0, 2)


def test_the_critical_path_follows_an_end_that_delays_its_start():
    actions = [
        durative("slow", 9, does="(at end (p))"),
        durative("late", 2, "(at end (p))", "(at start (q))"),
        durative("last", 4, "(at start (q))", "(at end (r))"),
        durative("idle", 10),
    ]
    model = model_of(*task(actions, goal="(or (r) (> (x) 1))"))
    entries = (0, "(idle)", 10), (0, "(slow)", 9), ("7.001", "(late)", 2), ("7.002", "(last)", 4)
    survey = work(model, plan_of(model, *entries))
    assert (survey.critical_path, survey.achievers) == ((1, 2, 3), {0: 3})


def test_a_goal_that_a_timed_literal_brings_needs_no_time():
    actions = [durative("wait", 1, "(at start (p))", "(at end (q))")]
    model = model_of(*task(actions, "(at 5 (p)) (at 9 (r))", "(r) (q)"))
    survey = work(model, plan_of(model, ("5.001", "(wait)", 1)))
    assert (survey.reached, survey.achievers, survey.critical_path) == (({0},), {1: 0}, (0,))


def explained(*texts):
    files = (Source(name, text.encode()) for name, text in zip(("domain", "problem"), texts))
    return portfolio.solve(*files, Options(explain=True, cores=2, time_limit=120))


def test_a_job_names_the_goals_the_resource_and_the_critical_path():
    def using_r(name, duration, gives):
        does = f"(at start (not (r))) (at end (r)) (at end {gives})"
        return durative(name, duration, "(at start (r))", does)

    count = durative("count", 1, "(at start (< (x) 1))", "(at start (increase (x) 1))")
    actions = [using_r("a", 2, "(p)"), using_r("b", 3, "(q)"), count]
    result = explained(*task(actions, "(r)", "(p) (> (x) 0) (q)"))
    why = result.explanation
    assert (result.status, why.goals, why.minimal) == (Status.OPTIMAL, ("(p)", "(q)"), True)
    assert "2 actions that compete for (r)" in why.resource
    for places in why.critical_path, why.achievers, why.resource_users:
        assert {result.schedule[place].action for place in places} == {"(a)", "(b)"}


def test_a_job_names_the_goals_that_cannot_both_meet_a_deadline():
    actions = [one_at_a_time("a", 2, "(p)"), one_at_a_time("b", 3, "(q)")]
    actions = [x.replace(":condition (and", ":condition (and (over all (r))") for x in actions]
    result = explained(*task(actions, "(r) (at 4 (not (r)))", "(p) (>= (x) 0) (q)"))
    why = result.explanation
    assert (result.status, why.goals, why.minimal) == (Status.UNSOLVABLE, ("(p)", "(q)"), True)


GIVES = "(at end (p))"
NO_FACT = "which needs (q). :init has no (q), and no action adds it"
NO_VALUE = "which needs a value for (y). :init lacks a value for (y)"


@pytest.mark.parametrize(
    ("actions", "init", "said"),
    [
        ([durative("a", 1, "(at start (q))", GIVES)], "", NO_FACT),
        ([durative("a", 1, "(over all (q))", GIVES)], "", NO_FACT),
        ([durative("a", 1, "(at end (q))", "(at start (p))")], "", NO_FACT),
        ([durative("a", 1, does=f"(when (at start (q)) {GIVES})")], "", NO_FACT),
        ([durative("a", 1, "(at end (not (q)))", GIVES)], "(q)", "no action deletes it"),
        ([durative("a", "(= ?duration (y))", does=GIVES)], "", NO_VALUE),
        ([durative("a", 1, "(over all (> (y) 0))", GIVES)], "", NO_VALUE),
        ([durative("a", 1, does=f"{GIVES} (at end (increase (y) 1))")], "", NO_VALUE),
        ([durative("a", 1, does=f"{GIVES} (at end (assign (x) (y)))")], "", NO_VALUE),
        (
            [durative("a", 1, "(at end (> (y) 0))", GIVES), instant("b", "(q)", "(assign (y) 1)")],
            "",
            f"A value for (y) would come from (b), {NO_FACT}",
        ),
        ([durative("a", 1, "(at start (> (y) 3))", GIVES)], "(= (y) 2)", "(> (y) 3) is false"),
    ],
)
def test_the_reason_names_the_goal_and_what_is_missing(actions, init, said):
    reason = timed_reason(model_of(*task(actions, init, "(>= (x) 0) (p)")))
    assert reason.startswith("the goal (p) can never hold. (p) would come from (a), which needs")
    assert said in reason


def test_a_goal_may_itself_lack_a_value():
    model = model_of(*task([durative("a", 1, does="(at end (increase (y) 1))")], goal="(> (y) 0)"))
    assert timed_reason(model).startswith(
        "the goal (> (y) 0) can never hold. (> (y) 0) needs a value for (y). :init lacks a value"
    )


def test_a_goal_that_is_named_has_no_plan():
    named = 0
    for seed in range(60):
        model = timed_model(seed)
        model = model._replace(
            init=frozenset(sorted(model.init)[seed % 2 :]),
            values=dict(list(model.values.items())[seed % 3 // 2 :]),
        )
        for goal in goal_conditions(model):
            if reason := timed_reason(model._replace(goal=goal)):
                named += 1
                assert reason.startswith(f"the goal {text(goal, model)} can never hold")
                assert shortest(model._replace(goal=goal), 100).duration is None, seed
    assert named > 20
