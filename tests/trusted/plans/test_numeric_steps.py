"""The step rule for numbers, and the cost of a plan."""

import os
import random
from fractions import Fraction
from itertools import permutations, product

import pytest

from portfolio.errors import Unsupported
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model

SEEDS = int(os.environ.get("PORTFOLIO_SEEDS", "20"))
ACTIONS = """(:derived (deep) (> (water) 4))
  (:action on :effect (lit))
  (:action drip :effect (increase (water) 0.1))
  (:action sip :effect (decrease (water) 1))
  (:action idle :effect (increase (water) 0))
  (:action fill :effect (assign (water) 10))
  (:action square :effect (scale-up (water) (water)))
  (:action halve :effect (scale-down (water) 2))
  (:action wash :precondition (>= (water) 3))
  (:action swim :precondition (deep))
  (:action measure :effect (assign (mark) (water)))
  (:action stir :precondition (or (lit) (not (= (mark) 3))))
  (:action raise :effect (increase (mark) 1))
  (:action spill :effect (when (lit) (decrease (water) (mark))))
  (:action mix :effect (and (increase (water) 1) (when (lit) (assign (water) 0))))
  (:action share :effect (scale-down (water) (- (water) 3)))
  (:action swap :effect (and (assign (water) (mark)) (assign (mark) (water))))
  (:action pay :effect (increase (total-cost) (water)))
  (:action tip :effect (when (lit) (increase (total-cost) 5)))
  (:action double :effect (scale-up (total-cost) 2))"""


def task(actions=ACTIONS, init="(= (water) 3)", goal="()", metric="(water)"):
    text = f"""(define (domain d) (:predicates (lit)) (:functions (water) (mark) (rate)) {actions})
      (define (problem p) (:init {init}) (:goal {goal})
        {f"(:metric minimize {metric})" if metric else ""})"""
    return read_model(None, Source("task", text.encode()))


def cost(plan, model=None):
    steps = [[f"({name})" for name in step.split()] for step in plan.split(";")]
    return validate(model or task(), steps, "graphplan")


@pytest.mark.parametrize(
    ("plan", "metric", "value"),
    [
        ("drip; drip; drip", "(water)", Fraction("3.3")),
        ("drip sip", "(water)", Fraction("2.1")),
        ("wash measure; halve; swap", "(- (water) (mark))", Fraction(3, 2)),
        ("fill; swim", "(water)", 10),
        ("on; stir", "(water)", 3),
        ("spill drip; mix", "(water)", Fraction("4.1")),  # an update that does not fire
        ("on drip; sip", "(* 2 (total-time))", 4),
        ("on drip; sip", None, 3),
        ("drip", "(mark)", None),
        ("drip", "(/ 1 (total-cost))", None),
        ("pay fill", "(total-cost)", 3),
        ("fill pay", "(total-cost)", 10),
        ("tip on", "(total-cost)", 0),
        ("on tip double", "(total-cost)", 10),
    ],
)
def test_the_cost_of_a_valid_plan(plan, metric, value):
    assert cost(plan, task(metric=metric)) == value


@pytest.mark.parametrize(
    ("plan", "message", "term"),
    [
        ("sip; wash", "step 2: (wash) needs (>= (water) 3), but (water) is 2", "(>= (water) 3)"),
        ("measure; stir", "needs (lit), which is false, and no alternative", "(lit)"),
        ("swim", "needs (deep), which is false", "(deep)"),
        ("raise", "needs (mark), which has no value", "(mark)"),
        ("on; spill", "needs (mark), which has no value", "(mark)"),
        ("on; mix", "changes (water) twice", "(water)"),
        ("share", "scales (water) down by zero", "(water)"),
        ("wash idle", "(idle) changes (water), which (wash) reads", "(water)"),
        ("fill; swim drip", "which (swim) reads", "(water)"),
        ("measure drip", "which (measure) reads", "(water)"),
        ("spill measure", "(measure) assigns (mark), which (spill) reads", "(mark)"),
        ("drip fill", "(fill) assigns (water), which (drip) also changes", "(water)"),
        ("halve sip", "which (sip) also changes", "(water)"),
        ("mix on", "adds (lit), which (mix) depends on", "(lit)"),
    ],
)
def test_the_failure_is_named(plan, message, term):
    with pytest.raises(InvalidPlan) as error:
        cost(plan)
    assert message in str(error.value)
    assert error.value.atom == term


RULES = "(:derived (shown) (marked)) (:derived (marked) (> (mark) 0))"
#: Conditions, and whether they hold while (mark) has no value, (water) is 3 and (lit) is false.
WITHOUT_A_VALUE = [
    ("(> (mark) 0)", False),
    ("(not (> (mark) 0))", False),
    ("(not (= (mark) (mark)))", False),
    ("(< (/ 1 (- (water) 3)) 1)", False),
    ("(or (> (mark) 0) (= (water) 3))", True),
    ("(imply (lit) (> (mark) 0))", True),
    ("(imply (> (mark) 0) (not (lit)))", True),
    ("(imply (> (mark) 0) (lit))", False),
    ("(marked)", False),
    ("(not (shown))", True),
]


@pytest.mark.parametrize(("condition", "holds"), WITHOUT_A_VALUE)
def test_a_comparison_without_a_value_is_false(condition, holds):
    def is_valid(action, goal="()"):
        actions = f"{RULES} (:action on :effect (lit)) (:action act {action})"
        try:
            cost("act", task(actions, goal=goal))
        except InvalidPlan:
            return False
        return True

    assert is_valid(f":precondition {condition}") == holds
    assert is_valid("", condition) == holds
    assert is_valid(f":effect (when {condition} (lit))", "(lit)") == holds
    assert is_valid(f":effect (when {condition} (lit))", "(not (lit))") != holds
    # Nothing gives (rate) a value, so this action can run only if its cost does not arise.
    assert is_valid(f":effect (when {condition} (increase (total-cost) (rate)))") != holds
    paying = f"{RULES} (:action pay :effect (when {condition} (increase (total-cost) 7)))"
    assert cost("pay", task(paying, metric="(total-cost)")) == (7 if holds else 0)


def test_a_missing_value_is_named_beside_a_false_static_atom():
    model = task("(:action act :precondition (and (> (mark) 0) (lit)))")
    with pytest.raises(InvalidPlan, match=r"needs \(mark\), which has no value"):
        cost("act", model)


def test_a_domain_may_keep_its_own_total_time():
    action = "(:action wait :effect (increase (total-time) 7))"
    assert cost("wait; wait", task(action, "(= (total-time) 1)", metric="(total-time)")) == 15


def test_numbers_cannot_grow_until_memory_runs_out():
    with pytest.raises(Unsupported, match="bits"):
        cost("square;" * 60)


@pytest.mark.parametrize(("flag", "value"), [(1, 2), (0, 1)])
def test_of_sas_operators_with_one_name_the_cheapest_counts(flag, value):
    operators = "".join(f"begin_operator,go,0,1,0 0 0 1,{x},end_operator," for x in (5, 2, 9))
    text = f"""begin_version,3,end_version,begin_metric,{flag},end_metric,1,
      begin_variable,v,-1,2,here,there,end_variable,0,begin_state,0,end_state,
      begin_goal,1,0 1,end_goal,3,{operators}0"""
    assert cost("go", read_model(None, Source("sas", text.replace(",", "\n").encode()))) == value


def random_task(seed, extra=""):
    rng = random.Random(seed)
    functions = ["(water)", "(mark)", "(rate)"]

    def expression():
        left, right = rng.choices([*functions, "1", "2", "0.5"], k=2)
        return rng.choice([left, "1", f"({rng.choice('+-*/')} {left} {right})"])

    def condition():
        return rng.choice(["(lit)", "(not (lit))", f"(< {expression()} 2)"])

    def effect():
        operator = rng.choice(["increase", "increase", "decrease", "assign", "scale-down"])
        text = rng.choice(["(lit)", *[f"({operator} {rng.choice(functions)} {expression()})"] * 4])
        return f"(when {condition()} {text})" if rng.random() < 0.3 else text

    actions = [f"(:action {name} :effect (and {effect()} {effect()}))" for name in "abc"]
    init = " ".join(f"(= {name} {rng.randrange(3)})" for name in functions if rng.random() < 0.85)
    return task(" ".join(actions) + extra, init, metric=rng.choice(functions))


def outcome(model, plan):
    try:
        return cost(plan, model)
    except InvalidPlan:
        return "invalid"


READER = "(:action look :precondition (< (+ (water) (mark) (rate)) 0))"  # so that none is a cost


@pytest.mark.parametrize("seed", range(SEEDS))
def test_keeping_costs_out_of_the_state_changes_no_sequential_plan(seed):
    split, whole = random_task(seed), random_task(seed, READER)
    assert not any(schema.costs for schema in whole.schemas)
    for plan in map(";".join, product("abc", repeat=3)):
        assert outcome(split, plan) == outcome(whole, plan), plan


@pytest.mark.parametrize("extra", ["", READER])
def test_a_valid_step_runs_in_every_order(extra):
    valid = 0
    for seed in range(SEEDS * 2):
        model = random_task(seed, extra)
        for first, (x, y) in product(["", "a"], permutations("abc", 2)):
            if (value := outcome(model, f"{first}; {x} {y}")) != "invalid":
                valid += 1
                assert outcome(model, f"{first}; {x}; {y}") == value
                assert not extra or outcome(model, f"{first}; {y}; {x}") == value
    assert valid
