import json
import os
from collections import Counter
from functools import cache
from random import Random
from types import SimpleNamespace

import pytest

import portfolio
from portfolio import Options, Source
from portfolio.coordinator.job import Job, Request
from portfolio.members import nearest
from portfolio.members.old_plan import OldPlanOffer
from portfolio.plan_text import format_plan
from portfolio.protocol import Found, Member, Nearest, News
from portfolio.replan.changes import OldPlan
from portfolio.report.page import render
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.plans.validator import validate
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from portfolio.workers.forkserver import shared
from portfolio.workers.local import LocalBackend
from tests.support import random_tasks
from tests.support.oracle import Oracle
from tests.support.running import KILN, solve
from tests.support.searches import KINDS, analysed, context, task
from tests.support.timed_texts import durative
from tests.support.timed_texts import task as timed_task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 12)))
ROADS = """(:predicates (at ?p) (road ?a ?b) (waved)) (:functions (total-cost) (toll ?a ?b))
  (:action go :parameters (?a ?b) :precondition (and (at ?a) (road ?a ?b))
   :effect (and (at ?b) (not (at ?a)) (increase (total-cost) (toll ?a ?b))))
  (:action wave :effect (waved))"""


def roads(*links):
    """Each link is two places and a toll, such as "ab1". The way leads from a to z."""
    init = " ".join(f"(road {a} {b}) (= (toll {a} {b}) {toll})" for a, b, toll in links)
    domain, (name, data) = task(ROADS, "a b c d e f z", f"(at a) {init}", "(at z)")
    return domain, Source(name, data[:-1] + b"(:metric minimize (total-cost)))")


def near(text, **options):
    return Options(stay_near=Source("old", text), cores=1, **options)


def wandering(oracle, rng):
    """Some actions that can run in turn, and one that does not exist."""
    state, names = oracle.model.init, ["(gone)"]
    for _ in range(rng.randint(1, 5)):
        if moves := sorted(oracle.applicable(state), key=lambda move: move[0].name):
            action, adds, deletes = rng.choice(moves)
            state = state - deletes | adds
            names.append(action.name)
    return tuple(names)


def fewest_changes(oracle, old, makespan):
    @cache
    def onwards(state, left, steps):
        if not steps:
            return len(left) if oracle.is_goal(state) else float("inf")
        return min(
            (Counter(names) - Counter(left)).total()
            + onwards(after, tuple(sorted((Counter(left) - Counter(names)).elements())), steps - 1)
            for names, after in oracle.steps(state)
        )

    return onwards(oracle.model.init, tuple(sorted(old)), makespan)


@pytest.mark.parametrize("kind", KINDS)
def test_the_nearest_plan_agrees_with_brute_force(kind):
    improved = 0
    for seed in SEEDS:
        semantics, sent = SEMANTICS[seed % 3], []
        analysis = analysed(getattr(random_tasks, f"{kind}_task")(seed), semantics)
        oracle = Oracle(analysis.model, semantics)
        if not (steps := oracle.plan()):
            continue
        old = OldPlan(wandering(oracle, Random(seed)))
        given = context(analysis, sent.append)
        member = Member("nearest", settings={"old": old.actions, "priced": False})
        inbox = SimpleNamespace(news=lambda steps=steps: News(7, 0, 0, len(steps), steps))
        nearest.run(given._replace(inbox=inbox, start=given.start._replace(member=member)))
        assert sent.pop() == Nearest(7)
        best = sent[-1] if sent else Found(0, None, steps, ())
        assert old.distance(best) == fewest_changes(oracle, old.actions, len(steps)), seed
        improved += bool(sent)
    assert improved


@pytest.mark.parametrize("kind", KINDS)
def test_any_old_plan_for_a_small_task_is_repaired(kind):
    solvable = repaired = 0
    for seed in SEEDS:
        semantics, sent = SEMANTICS[seed % 3], []
        model = read_model(*getattr(random_tasks, f"{kind}_task")(seed))
        oracle, rng = Oracle(model, semantics), Random(seed)
        if not (steps := oracle.plan()):
            continue
        old = [step for step in (*steps, ("(gone)",)) if rng.random() < 0.7]
        offer = OldPlanOffer(
            Source("old", format_plan(old).encode()), model, semantics, sent.append
        )
        offer.before_grounding()
        offer.after_grounding(ground(model, semantics))
        for plan in sent:
            assert validate(model, plan.steps, semantics) == plan.cost
        solvable, repaired = solvable + 1, repaired + bool(sent)
    assert repaired == solvable > 0


def test_a_plan_that_is_still_optimal_comes_back_as_it_is():
    old = "; step 1\n(go a c)\n; step 2\n(wave)\n(go c z)\n"
    result = portfolio.solve(*roads("ab1", "bz1", "ac1", "cz1"), near(old))
    assert (result.status, result.dropped, result.added) == ("optimal", 0, 0)
    assert result.steps == (("(go a c)",), ("(wave)", "(go c z)"))


def test_the_objective_comes_first_and_then_the_changes(tmp_path):
    files = roads("ab1", "bc1", "cz1", "be2", "ez1", "ad1", "df1", "fz1")
    old = "(wave) (go a b) (go b e) (fly e f) (go f z) (go b e)"
    result = portfolio.solve(*files, near(old, check=True), certificate=tmp_path / "proof")
    assert result.added_actions == ("(go e z)",) and result.verified
    assert result.dropped_actions == ("(go b e)", "(fly e f)", "(go f z)")
    assert (tmp_path / "proof" / "plan").read_text() == format_plan(result.steps)
    assert "3 actions dropped" in render(result, "") and "<li>(go e z)" in render(result, "")
    assert portfolio.Result.from_json(json.loads(json.dumps(result.to_json()))) == result

    cheap = portfolio.solve(*files, near("(go a b) (go b e) (go e z)", objective="steps,cost"))
    assert (cheap.cost, cheap.cost_optimal) == (3, True)
    assert cheap.added_actions == ("(go b c)", "(go c z)")


@pytest.mark.parametrize("way", "ab")
def test_a_timed_plan_is_repaired_and_the_nearer_of_two_is_kept(way):
    actions = [durative(name, 2, "", "(at end (p))") for name in "ab"]
    actions.append(durative("finish", 3, "(at start (p))", "(at end (q))"))
    files = [Source("task", text) for text in timed_task(actions, goal="(q)")]
    result = portfolio.solve(*files, near(f"0: ({way}) [7]\n7.5: (gone) [1]"))
    assert (result.status, result.duration) == ("optimal", 5)
    assert (result.dropped_actions, result.added_actions) == (("(gone)",), ("(finish)",))
    again = portfolio.solve(*files, near(result.timed_plan))
    assert (again.timed_plan, again.dropped, again.added) == (result.timed_plan, 0, 0)


def test_the_command_takes_the_option(tmp_path):
    (tmp_path / "old").write_text("(throw bowl right)\n(glaze bowl)\n")
    code, result = solve(tmp_path, KILN, "--stay-near", "old")
    assert (code, result["dropped_actions"], result["added"]) == (0, ["(glaze bowl)"], 11)
    (tmp_path / "old").write_text("no plan")
    code, result = solve(tmp_path, KILN, "--stay-near", "old")
    assert code == 31 and result["message"].startswith("old:1:1: expected")
    with pytest.raises(portfolio.UsageError, match="not both"):
        Options(start_from="a", stay_near="b")


def test_a_job_that_goes_on_from_any_checkpoint_still_comes_near():
    files, saved = roads("ab1", "bz1", "ac1", "cz1", "ad1", "dz1"), []

    def run(options, **settings):
        return Job(Request(*files, options, False), LocalBackend(shared()), **settings).run()

    first = run(Options(cores=1), on_checkpoint=lambda x: saved.append(json.loads(json.dumps(x))))
    way = "c" if "(go a d)" in first.steps[0] else "d"
    for checkpoint in saved[0], saved[-1]:
        result = run(near(f"(go {way} z) (gone)"), checkpoint=checkpoint)
        assert (result.status, result.added_actions) == ("optimal", (f"(go a {way})",))
