import random

import pytest

from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from tests.support.oracle import Oracle
from tests.support.random_tasks import adl_task, derived_task, sas_task, strips_task

DOMAIN = b"""(define (domain hall) (:types room)
  (:predicates (at ?r - room) (door ?a ?b - room) (lit) (candle) (line) (seen ?r - room))
  (:derived (bright) (or (lit) (candle)))
  (:action go :parameters (?a ?b - room) :precondition (and (at ?a) (door ?a ?b))
    :effect (and (not (at ?a)) (at ?b)))
  (:action on :effect (lit))
  (:action off :effect (not (lit)))
  (:action kindle :effect (candle))
  (:action nap :precondition (not (candle)))
  (:action read :precondition (or (lit) (candle)))
  (:action write :precondition (bright))
  (:action look :effect (forall (?r - room) (when (at ?r) (seen ?r))))
  (:action call :parameters (?r - room) :precondition (line) :effect (and (not (line)) (line))))"""
PROBLEM = b"""(define (problem p) (:domain hall) (:objects a b c - room key)
  (:init (at a) (door a b) (lit) (line)) (:goal (not (seen b))))"""


def check(plan, semantics="graphplan"):
    steps = [[f"({name})" for name in step.split(", ")] for step in plan.split("; ")]
    validate(read_model(Source("d", DOMAIN), Source("p", PROBLEM)), steps, semantics)


@pytest.mark.parametrize(
    ("plan", "message", "atom"),
    [
        ("on; fly", "step 2: (fly) is not an action", None),
        ("go a", "has 1 argument", None),
        ("go a key", "key, which is not an object of type room", None),
        ("go a b; go a b", "step 2: (go a b) needs (at a), which is false", "(at a)"),
        ("go a c", "needs (door a c), which is false", "(door a c)"),
        ("kindle; nap", "needs (candle) to be false", "(candle)"),
        ("off; read", "no alternative", "(lit)"),
        ("off; write", "needs (bright)", "(bright)"),
        ("on, ON", "twice", None),
        ("on, off", "(off) deletes (lit), which (on) adds", "(lit)"),
        ("nap, kindle", "(kindle) adds (candle), which (nap) needs to be false", "(candle)"),
        ("call a, call b", "(call a) deletes (line), which (call b) needs", "(line)"),
        ("kindle; read, off", "(off) deletes (lit), which (read) depends on", "(lit)"),
        ("write, kindle", "(kindle) adds (candle), which (write) depends on", "(candle)"),
        ("look, go a b", "(go a b) deletes (at a), which (look) depends on", "(at a)"),
        ("go a b; look", "the goal is not reached", "(seen b)"),
    ],
)
def test_the_first_failure_is_named(plan, message, atom):
    with pytest.raises(InvalidPlan) as error:
        check(plan)
    assert message in str(error.value)
    assert error.value.atom == atom


def test_what_is_no_interference():
    check("read, kindle, on")
    check("write, on")
    check("off; kindle; write, off")
    check("call a, call b", "forall")
    with pytest.raises(InvalidPlan, match="sequential"):
        check("read, on", "sequential")


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", [strips_task, adl_task, derived_task, sas_task])
def test_the_validator_allows_exactly_the_oracles_steps(kind, semantics):
    verdicts = set()
    for seed in range(15):
        rng = random.Random(seed)
        model = read_model(None, kind(seed)) if kind is sas_task else read_model(*kind(seed))
        oracle = Oracle(model, semantics)
        names = [action.name for action in oracle.actions]
        plan, states = [], {model.init}
        for _ in range(25):
            ready = sorted({a.name for state in states for a, _, _ in oracle.applicable(state)})
            pool = ready if ready and rng.random() < 0.9 else names
            step = sorted(rng.sample(pool, min(len(pool), rng.randint(1, 3))))
            after = {t for s in states for used, t in oracle.steps(s) if sorted(used) == step}
            expected = (
                "step" if not after else "valid" if any(map(oracle.is_goal, after)) else "goal"
            )
            try:
                validate(model, [*plan, step], semantics)
                verdict = "valid"
            except InvalidPlan as error:
                verdict = {None: "goal", len(plan) + 1: "step"}[error.step]
            assert verdict == expected, (seed, plan, step)
            verdicts.add(verdict)
            if after:
                plan, states = [*plan, step], after
    assert len(verdicts) == 3


@pytest.mark.parametrize("kind", [adl_task, derived_task])
def test_a_step_runs_in_any_order_to_the_same_state(kind):
    for seed in range(15):
        oracle = Oracle(read_model(*kind(seed)), "forall")
        for names, after in oracle.steps(oracle.model.init):
            for order in names, names[::-1]:
                state = oracle.model.init
                for name in order:
                    moves = {
                        a.name: (adds, deletes) for a, adds, deletes in oracle.applicable(state)
                    }
                    state = (state - moves[name][1]) | moves[name][0]
                assert state == after


def test_a_long_chain_of_derived_atoms():
    count = 3000
    domain = b"""(define (domain d) (:predicates (next ?a ?b) (on ?a) (fed ?a))
      (:derived (fed ?a) (or (on ?a) (exists (?b) (and (next ?b ?a) (fed ?b)))))
      (:action start :parameters (?a) :effect (on ?a)))"""
    objects = " ".join(f"o{i}" for i in range(count + 2))
    links = " ".join(f"(next o{i} o{i + 1})" for i in range(count + 1))
    problem = f"(define (problem p) (:objects {objects}) (:init {links}) (:goal (fed o{count})))"
    model = read_model(Source("d", domain), Source("p", problem.encode()))
    validate(model, [["(start o0)"]], "graphplan")
    with pytest.raises(InvalidPlan):
        validate(model, [[f"(start o{count + 1})"]], "graphplan")
