"""Explanations against the oracle: the goals suffice, and none can be left out."""

import random
from functools import cache

import pytest

import portfolio
from portfolio import Options, Source, Status
from portfolio.explain.conditions import goal_conditions, text
from portfolio.trusted.read.model import Junction
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from tests.support import random_tasks
from tests.support.oracle import makespan
from tests.support.running import portfolio_of
from tests.support.searches import task

SEEDS = range(200, 206)


def with_goal(files, goals):
    """The task with these goals, as text, so that the explanation's text is tested too."""
    domain, problem = files
    head = problem.data.decode().partition("(:goal")[0]
    return domain, Source("problem", f"{head}(:goal (and {' '.join(goals)})))".encode())


def check(files, semantics="graphplan", **options):
    model = read_model(*files)

    @cache
    def needs(*goals):
        if model.variables:
            parts = [x for x in goal_conditions(model) if text(x, model) in goals]
            return makespan(model._replace(goal=Junction(True, tuple(parts))), semantics)
        return makespan(read_model(*with_goal(files, goals)), semantics)

    options = Options(explain=True, semantics=semantics, cores=2, time_limit=120, **options)
    result = portfolio.solve(*files, options)
    why, best = result.explanation, makespan(model, semantics)
    assert result.status is (Status.UNSOLVABLE if best is None else Status.OPTIMAL)
    assert why.minimal, why.text
    assert needs(*why.goals) == best == result.makespan
    for goal in why.goals:
        assert needs(*(other for other in why.goals if other != goal)) != best
    never = [
        text(x, model)
        for x in goal_conditions(model)
        if best is None and needs(text(x, model)) is None
    ]
    assert bool(never) == ("can never hold." in f"{result.message}.")
    assert not never or (why.goals[0] in never and why.goals[0] in result.message)
    assert set(zip(why.critical_path, why.critical_path[1:])) <= set(result.order)
    if best:
        assert max(result.actions[place].step for place in why.achievers) == best - 1
    return result


@pytest.mark.parametrize("kind", ["strips", "adl", "derived", "static", "sas"])
def test_random_tasks(kind):
    for seed in SEEDS:
        files = getattr(random_tasks, f"{kind}_task")(seed)
        check((None, files) if kind == "sas" else files, SEMANTICS[seed % 3])


@pytest.mark.parametrize("kind", ["strips", "adl", "derived"])
def test_goals_chosen_blindly(kind):
    """Many of these conflict, never hold or always do."""
    for seed in SEEDS:
        files, rng = getattr(random_tasks, f"{kind}_task")(seed), random.Random(seed)
        model = read_model(*files)
        given = [text(x, model) for x in goal_conditions(model)]
        facts = sorted(f"({' '.join((name, *row))})" for name, row in model.init)
        pool = [*given, *facts, *(f"(not {x})" for x in given + facts[:2])]
        goals = rng.sample(pool, 3) + [f"(or {' '.join(rng.sample(pool, 2))})"] * (seed % 2)
        config = portfolio_of({}, {"kind": "exhaustive", "share": 0.5})
        check(with_goal(files, given + goals), SEMANTICS[seed % 3], config=config)


def test_jobs_that_a_search_closed():
    results = [
        check(random_tasks.strips_task(seed), config=portfolio_of({"kind": "breadth"}))
        for seed in SEEDS[:4]
    ]
    assert "breadth" in {result.proved_by for result in results}


HOOKS = """(:predicates (loose ?c) (hung ?c) (free ?h) (wool ?c) (tidy))
  (:action hang :parameters (?c ?h) :precondition (and (loose ?c) (free ?h))
    :effect (and (hung ?c) (not (loose ?c)) (not (free ?h))))
  (:action admire :precondition (and (hung a) (hung b) (hung c)) :effect (tidy))"""
ALL = ("(hung a)", "(hung b)", "(hung c)")


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("(hung a) (wool a) (hung b) (hung a) (hung c) (= a a)", ALL),
        (
            "(forall (?c) (imply (wool ?c) (hung ?c)))",
            tuple(f"(or (not (wool {x})) (hung {x}))" for x in "abc"),
        ),
        (
            "(or (wool h) (and (hung a) (hung b))) (hung c)",
            ("(or (wool h) (and (hung a) (hung b)))", "(hung c)"),
        ),
        ("(hung a) (not (hung a))", ("(hung a)", "(not (hung a))")),
        ("(hung a) (loose a) (tidy)", ("(tidy)",)),
        ("(hung a) (not (wool b))", ("(not (wool b))",)),
        ("(hung a) (or)", ("(or)",)),
        ("(wool a) (loose b)", ()),
    ],
)
def test_goals_that_grounding_merges_or_drops(goal, expected):
    init = "(free h) (free i)" + "".join(f"(loose {x}) (wool {x})" for x in "abc")
    files = task("(:constants a b c)" + HOOKS, "h i", init, goal)
    config = portfolio_of({}, {"kind": "exhaustive", "share": 0.5})
    assert check(files, config=config).explanation.goals == expected


def test_a_goal_that_only_search_rules_out_is_named_unasked():
    init = "(free h) (free i) (loose a) (loose b) (loose c)"
    files = task("(:constants a b c)" + HOOKS, "h i", init, "(hung a) (tidy)")
    result = portfolio.solve(*files, {"config": portfolio_of({}, {"kind": "exhaustive"})})
    assert result.message.endswith("the goal (tidy) can never hold")
    assert result.explanation is None


def test_counting_names_the_resource_and_its_users():
    domain = """(:predicates (raw ?x) (mixed ?x) (baked ?x) (oven))
      (:action mix :parameters (?x) :precondition (raw ?x) :effect (mixed ?x))
      (:action bake :parameters (?x) :precondition (and (mixed ?x) (oven))
        :effect (and (baked ?x) (not (oven)) (oven)))"""
    init = "(oven) (raw a) (raw b) (raw c) (raw d)"
    result = check(task(domain, "a b c d", init, "(baked a) (baked b) (baked c) (mixed d)"))
    why = result.explanation
    assert "(oven)" in why.resource and "(oven)" in why.text and len(why.goals) == 3
    assert [result.actions[place].name for place in why.resource_users] == ["bake"] * 3
