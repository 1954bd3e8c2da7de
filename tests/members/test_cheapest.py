import os
from fractions import Fraction
from itertools import combinations
from random import Random
from types import SimpleNamespace

import pytest

from portfolio.members import cheapest
from portfolio.members.given_plan import as_given, tidied
from portfolio.protocol import Cheapest, Found, News, Retired
from portfolio.trusted.plans.validator import validate
from portfolio.trusted.read.model import Source
from portfolio.trusted.task import SEMANTICS
from tests.support.costly import best_cost, costly_task
from tests.support.numeric_oracle import NumericOracle, value
from tests.support.oracle import Oracle
from tests.support.random_numeric import narrow, numeric_task
from tests.support.searches import analysed, context, task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 10)))
ORDER = "the cost depends on the order of the actions within a step"


def cheapened(analysis, steps, **settings):
    """The best cost and the last event, once each plan is seen to be valid and an improvement."""
    model, semantics, sent = analysis.model, analysis.task.semantics, []
    inbox = SimpleNamespace(news=lambda: News(7, len(steps), len(steps), len(steps), steps))
    cheapest.run(context(analysis, sent.append, **settings)._replace(inbox=inbox))
    costs = [validate(model, steps, semantics)]
    for event in sent[:-1]:
        assert isinstance(event, Found) and len(event.steps) == len(steps)
        assert validate(model, event.steps, semantics) == event.cost
        costs.append(event.cost)
    maximise = bool(model.metric and not model.metric.minimise)
    assert costs == sorted(set(costs), reverse=not maximise)
    return costs[-1], sent[-1]


@pytest.mark.parametrize("kind", ["strips", "adl", "derived", "sas"])
def test_both_copies_agree_with_brute_force(kind):
    improved = 0
    for seed in SEEDS:
        semantics = SEMANTICS[seed // 2 % 3]
        analysis = analysed(costly_task(kind, seed), semantics)
        if (steps := Oracle(analysis.model, semantics).plan()) is None:
            continue
        best = best_cost(analysis.model, semantics, len(steps))
        improved += best != validate(analysis.model, steps, semantics)
        for copy in 0, 1:
            cost, last = cheapened(analysis, steps, seed=copy)
            if last == Retired(7, ORDER):
                assert kind in ("adl", "derived") and semantics != "sequential", seed
            else:
                assert (cost, last) == (best, Cheapest(7, best)), (seed, copy)
    assert improved


def test_covers_whose_cores_overlap_are_least():
    """Random plans seldom need a core's counter to count past one."""
    for seed in SEEDS:
        rng = Random(seed)
        fees = [rng.choice([1, 1, 2, 3, 40] if seed % 2 else [4, 5, 6, 7]) for _ in range(10)]
        edges = [edge for edge in combinations(range(10), 2) if rng.random() < 0.6]
        goals = {edge: "(seen-{}-{})".format(*edge) for edge in edges}
        text = f"(:predicates {' '.join(goals.values())}) (:functions (total-cost))"
        for node, fee in enumerate(fees):
            seen = " ".join(goals[edge] for edge in edges if node in edge)
            text += f"(:action guard{node} :effect (and {seen} {pay(fee)}))"
        domain, (name, data) = task(text, "", "", " ".join(goals.values()))
        analysis = analysed((domain, Source(name, data[:-1] + b"(:metric minimize (total-cost)))")))
        least = min(
            sum(fee for node, fee in enumerate(fees) if chosen >> node & 1)
            for chosen in range(1 << 10)
            if all(chosen & (1 << a | 1 << b) for a, b in edges)
        )
        everyone = (tuple(f"(guard{node})" for node in range(10)),)
        for copy in 0, 1:
            assert cheapened(analysis, everyone, seed=copy) == (least, Cheapest(7, least)), seed


def numeric_plans(oracle, makespan):
    """For each goal state and toll that so many steps can end in, the cost and one plan."""
    layer = {(oracle.start, 0): ()}
    for _ in range(makespan):
        reached = {}
        for (state, toll), plan in layer.items():
            for step in oracle.steps(state):
                names = tuple(move.name for move in step)
                tolled = sum(name.startswith("(act0") for name in names)
                due = 2 * tolled if tolled and dict(state[1])["x", ()] > 1 else 0
                reached[oracle.after(step, state), toll + due] = (*plan, names)
        layer = reached
    for (state, toll), plan in layer.items():
        if oracle.is_goal(state):
            values = dict(state[1]) | {("total-cost", ()): toll}
            yield value(oracle.model.metric.expression, values), plan


@pytest.mark.parametrize("room", [1, 16])
def test_a_metric_over_the_state_is_proved_only_where_it_is_least(room, monkeypatch):
    narrow(monkeypatch, room)
    proved = 0
    for seed in range(1, 4 * len(SEEDS), 2):
        domain, problem = numeric_task(seed)
        toll = b":effect (and (when (> (x) 1) (increase (total-cost) 2)) "
        metric = ["(total-cost)", "(- (total-cost) (y))", "(+ (f a) (* 2 (x)))"][seed % 3]
        domain = domain._replace(data=domain.data.replace(b":effect (and ", toll, 1))
        text = problem.data[:-1] + f"(:metric minimize {metric}))".encode()
        semantics = SEMANTICS[seed // 6 % 3]
        analysis = analysed((domain, problem._replace(data=text)), semantics)
        oracle = NumericOracle(analysis.model, semantics)
        makespan, known = oracle.makespan(states=30)
        valued = all(x in analysis.model.values for x in [("x", ()), ("y", ()), ("f", ("a",))])
        if makespan and known and valued:
            plans = sorted(numeric_plans(oracle, makespan))
            cost, last = cheapened(analysis, plans[-1][1])
            if isinstance(last, Cheapest):
                assert cost == last.cost == plans[0][0], seed
                proved += 1
    assert proved


def errand(actions, metric="minimize (total-cost)", init="", goal="(done)", semantics="graphplan"):
    """Each action is a name, a precondition and effects."""
    texts = [f"(:action {a} :precondition (and {b}) :effect (and {c}))" for a, b, c in actions]
    domain = f"""(define (domain d) (:predicates (done) (ready) (p) (q))
        (:functions (total-cost) (x) (y)) {" ".join(texts)})"""
    problem = f"""(define (problem p) (:domain d) (:init {init}) (:goal (and {goal}))
        (:metric {metric}))"""
    return analysed((Source("d", domain.encode()), Source("p", problem.encode())), semantics)


def pay(amount, fluent="total-cost"):
    return f"(increase ({fluent}) {amount})"


PREPARE = "prepare", "", "(ready)"
TWO_STEPS = ("(prepare)",), ("(finish)",)


def test_an_action_that_serves_no_goal_may_spare_a_cost():
    finish = "finish", "(ready)", f"(done) (when (not (p)) {pay(9)})"
    analysis = errand([PREPARE, finish, ("coupon", "", f"(p) {pay(0.5)}")])
    assert len(analysis.task.actions) == 2
    assert cheapened(analysis, TWO_STEPS)[1] == Cheapest(7, Fraction(1, 2))


def test_an_action_without_effects_earns_in_every_step():
    analysis = errand([PREPARE, ("finish", "(ready)", "(done)"), ("busk", "", pay(-2))])
    assert cheapened(analysis, TWO_STEPS)[1] == Cheapest(7, -4)
    given = ("(prepare)", "(busk)"), ("(finish)",)
    first = as_given(given, analysis.model, analysis.task.semantics)
    assert tidied(first, analysis)[2:] == (given, ((0, 2), (1, 2)), -2)


def test_an_action_stays_late_if_it_is_cheaper_there():
    late = "late", "", f"(p) (when (not (q)) {pay(5)})"
    actions = [
        late,
        ("first", "", "(ready)"),
        ("second", "(ready)", "(q)"),
        ("end", "(q)", "(done)"),
    ]
    steps = ("(first)", "(late)"), ("(second)",), ("(end)",)
    assert cheapened(errand(actions, goal="(done) (p)"), steps)[1] == Cheapest(7, 0)


@pytest.mark.parametrize(("other", "cost"), [("", 0), (f"(when (not (p)) {pay(3)})", 3)])
def test_a_step_is_written_in_its_cheapest_order_or_nothing_is_claimed(other, cost):
    actions = [("a", "", f"(p) (when (not (q)) {pay(3)})"), ("b", "", f"(q) {other}")]
    found = cheapened(errand(actions, goal="(p) (q)"), (("(a)", "(b)"),))
    assert found == (cost, Retired(7, ORDER) if other else Cheapest(7, 0))


@pytest.mark.parametrize(
    ("metric", "dear", "cheap", "cost", "reason"),
    [
        ("(* (x) (y))", pay(5, "x"), pay(1, "y"), 8, "the metric is not linear"),
        ("(/ (y) (x))", pay(5, "y"), pay(1, "x"), 1, "the metric is not linear"),
        ("(x)", "(scale-up (x) 4)", pay(1, "x"), 3, "an effect changes x by scale-up"),
        ("(x)", pay("(y)", "x"), pay(1, "y"), 2, "the amount by which x changes is not fixed"),
    ],
)
def test_other_metrics_are_improved_but_not_proved(metric, dear, cheap, cost, reason):
    actions = [("dear", "", f"(done) {dear}"), ("cheap", "", f"(done) {cheap}")]
    analysis = errand(actions, f"minimize {metric}", "(= (x) 2) (= (y) 3)")
    assert cheapened(analysis, (("(dear)",),)) == (cost, Retired(7, reason))


def test_nothing_is_claimed_if_the_cheapest_plan_may_leave_the_ranges(monkeypatch):
    narrow(monkeypatch, 1)
    tick = pay(1, "y")
    free = "free", "(not (= (x) (y)))", f"{tick} (scale-up (x) 3)"
    paid = "paid", "(>= (y) 0)", f"{tick} {pay(1)}"
    analysis = errand([free, paid], init="(= (x) 1) (= (y) 0)", goal="(>= (y) 8)")
    last = cheapened(analysis, (("(paid)",),) * 8)[1]
    assert isinstance(last, Retired) and "beyond its encoded range" in last.reason


def test_a_metric_without_a_value_is_not_proved():
    analysis = errand([("finish", "", "(done)")], "minimize (x)")
    reason = "the metric has no value in the initial state"
    assert cheapened(analysis, (("(finish)",),)) == (None, Retired(7, reason))


def test_the_empty_plan_costs_what_the_metric_starts_at():
    analysis = errand([("busk", "", pay(-2))], init="(done) (= (total-cost) 4)")
    assert cheapened(analysis, ()) == (4, Cheapest(7, 4))


def test_it_retires_before_it_builds_what_would_not_fit():
    analysis = errand([PREPARE, ("finish", "(ready)", f"(done) {pay(1)}")])
    assert cheapened(analysis, TWO_STEPS, memory=100)[1].limit == "memory"
