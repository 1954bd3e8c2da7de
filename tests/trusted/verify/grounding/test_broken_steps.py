"""The check notices deliberately broken grounders of tasks without time."""

from random import Random

import pytest

from portfolio.trusted.ground import grounder
from portfolio.trusted.ground.conditions import Conditions
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import FALSE, TRUE, literal_count, negative, positive
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import Effect
from portfolio.trusted.verify.grounding.meaning import WrongGrounding
from portfolio.trusted.verify.grounding.steps import check_grounding
from tests.support.random_tasks import sas_task
from tests.support.searches import task as sources
from tests.support.wild_grounding import wild_model

DOMAIN = """(:predicates (at ?x) (road ?x ?y) (open ?x) (lit) (candle) (radio) (seen ?x) (way ?x))
(:derived (way ?x) (or (at ?x) (exists (?y) (and (road ?y ?x) (open ?x) (way ?y)))))
(:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y) (not (= ?x ?y)))
  :effect (and (not (at ?x)) (at ?y)))
(:action open :parameters (?x) :precondition (not (open ?x)) :effect (open ?x))
(:action call :precondition (radio) :effect (and (not (radio)) (radio) (lit) (candle)))
(:action snuff :effect (not (candle)))
(:action look :parameters (?x) :precondition (and (way ?x) (or (lit) (candle)))
  :effect (when (lit) (seen ?x)))"""
ROADS = "(road a b) (road b a) (road b c) (road c b) (road a c) (road c a)"
MODEL = read_model(*sources(DOMAIN, "a b c", f"(at a) (radio) {ROADS}", "(seen c)"))
TASK = ground(MODEL, "graphplan")
LIT, RADIO = TASK.atoms.index("(lit)"), TASK.atoms.index("(radio)")


def changed(task, name, **fields):
    assert name in [action.name for action in task.actions]
    actions = [x._replace(**fields) if x.name == name else x for x in task.actions]
    return task._replace(actions=tuple(actions))


def without(task, name):
    return task._replace(actions=tuple(x for x in task.actions if x.name != name))


def refusal(task, model=MODEL, semantics="graphplan"):
    with pytest.raises(WrongGrounding) as caught:
        check_grounding(model, semantics, task)
    return str(caught.value)


def test_the_unbroken_task_passes():
    check_grounding(MODEL, "graphplan", TASK)


@pytest.mark.parametrize(
    ("name", "fields", "words"),
    [
        ("(go a b)", {"add": ()}, "whether it adds (at b)"),
        ("(go a b)", {"delete": ()}, "whether it deletes (at a)"),
        ("(go a b)", {"pre": ()}, "precondition"),
        ("(go a b)", {"condition": positive(LIT)}, "precondition"),
        ("(go a b)", {"guards": (negative(RADIO),)}, "guards"),
        ("(go a b)", {"lock": (RADIO,)}, "whether it locks (radio)"),
        ("(go a b)", {"effects": ()}, "breaking a guard on (at "),
        ("(open a)", {"delete": (RADIO,)}, "whether it deletes (radio)"),
        ("(snuff)", {"pre": (positive(LIT),)}, "precondition"),
        ("(snuff)", {"effects": (Effect(TRUE, breaks=(positive(LIT),)),)}, "breaking a guard"),
        ("(call)", {"lock": ()}, "whether it locks (radio)"),
        ("(look c)", {"effects": ()}, "whether it adds (seen c)"),
        ("(look c)", {"condition": FALSE}, "precondition"),
        ("(look c)", {"guards": ()}, "guards"),
    ],
)
def test_a_wrong_action_is_named(name, fields, words):
    message = refusal(changed(TASK, name, **fields))
    assert f": {name} " in message
    assert words in message


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (without(TASK, "(go b c)"), "(go b c) is missing"),
        (without(TASK, "(look c)")._replace(ruled_out={"(look c)"}), "(look c) is missing"),
        (TASK._replace(actions=TASK.actions + TASK.actions[:1]), "(go a b) is there twice"),
        (
            TASK._replace(actions=(*TASK.actions, TASK.actions[0]._replace(name="(go a a)"))),
            "(go a a) is not an action",
        ),
        (TASK._replace(init=TASK.init - {RADIO}), "initial state is wrong about (radio)"),
        (TASK._replace(init=TASK.init | {LIT}), "initial state is wrong about (lit)"),
        (TASK._replace(init=TASK.init | {99}), "initial state has an atom that the task lacks"),
        (TASK._replace(goal=(*TASK.goal, positive(LIT))), "the goal"),
        (TASK._replace(goal=(FALSE,)), "the goal"),
        (TASK._replace(atoms=(*TASK.atoms[:-1], TASK.atoms[0])), "an atom twice"),
        (TASK._replace(atoms=(*TASK.atoms[:-1], "(road a b)")), "(road a b) is not an atom that"),
        (TASK._replace(derivation=()), "precondition"),
        (ground(MODEL, "forall"), "follows forall, not graphplan"),
        (ground(MODEL, "forall")._replace(semantics="graphplan"), "(call) is wrong"),
    ],
)
def test_a_wrong_task(task, words):
    assert words in refusal(task)


def test_a_join_that_loses_a_binding(monkeypatch):
    def explore(*given, real=grounder.explore):
        rows, arguments = real(*given)
        arguments[0].remove(("c", "b"))
        return rows, arguments

    monkeypatch.setattr(grounder, "explore", explore)
    assert "(go c b) is missing" in refusal(ground(MODEL, "graphplan"))


def test_an_exploration_that_stops_early(monkeypatch):
    """The task is then true to the model in all that it has, and its goal seems out of reach."""

    def explore(*given, real=grounder.explore):
        rows, arguments = real(*given)
        rows["seen"].remove(("c",))
        return rows, arguments

    monkeypatch.setattr(grounder, "explore", explore)
    task = ground(MODEL, "graphplan")
    assert task.goal == (FALSE,)
    assert "(look c) adds (seen c), which is missing" in refusal(task)


def test_a_fixpoint_that_stops_early(monkeypatch):
    def one_round(self, cycle, bodies, uses):
        for atom in cycle:
            self._derived[atom] = self.literal(bodies[atom])

    monkeypatch.setattr(Conditions, "_unroll", one_round)
    task = ground(MODEL, "graphplan")
    assert "has the wrong precondition" in refusal(task)
    # Nor does it help to pass the cycle off as a chain.
    chain = tuple((atom,) for group in task.derivation for atom in group)
    assert "has the wrong precondition" in refusal(task._replace(derivation=chain))


def test_the_order_of_a_cycle_is_only_a_hint():
    backwards = tuple(group[::-1] for group in TASK.derivation)
    check_grounding(MODEL, "graphplan", TASK._replace(derivation=backwards))


def test_a_hint_cannot_join_strata():
    domain = "(:predicates (p) (d) (e)) (:derived (d) (p)) (:derived (e) (not (d)))"
    model = read_model(*sources(f"{domain} (:action a :effect (p))", "", "", "(e)"))
    task = ground(model, "graphplan")._replace(derivation=((("e", ()), ("d", ())),))
    assert "another stratum" in refusal(task, model)


def test_each_operator_of_a_sas_file_is_needed():
    for seed in range(6):
        model = read_model(None, sas_task(seed))
        task = ground(model, "graphplan")
        for place, action in enumerate(task.actions):
            if not action.guards:  # Such a one can surely run, and others do not depend on it.
                lost = task._replace(actions=task.actions[:place] + task.actions[place + 1 :])
                assert action.name in refusal(lost, model)


def test_with_numbers_the_rest_is_still_checked():
    domain = """(:predicates (p) (q) (r)) (:functions (x))
    (:action add :precondition (and (p) (< (x) 3)) :effect (and (q) (increase (x) 1)))
    (:action huge :precondition (> (x) 9) :effect (r))
    (:action drop :effect (not (p)))"""
    model = read_model(*sources(domain, "", "(p) (= (x) 0)", "(q)"))
    task = ground(model, "graphplan")
    assert task.ruled_out == {"(huge)"}
    check_grounding(model, "graphplan", task)
    digit = len(task.atoms) - 1
    for broken, words in [
        (task._replace(ruled_out=frozenset()), "(huge) is missing"),
        (without(task, "(add)"), "(add) is missing"),
        (changed(task, "(add)", add=()), "adds (q)"),
        (changed(task, "(add)", pre=(positive(task.atoms.index("(r)")),)), "precondition"),
        (changed(task, "(drop)", pre=(positive(digit),)), "precondition"),
        (changed(task, "(drop)", add=(digit,)), "(drop) is wrong about whether it adds"),
        (task._replace(goal=(FALSE,)), "the goal"),
    ]:
        assert words in refusal(broken, model)


def behaviour(task, states):
    """In each state, whether the goal holds, and what each action that can run does."""
    for state in states:
        truth = task.truth(state)
        yield all(truth[literal] for literal in task.goal)
        for action in task.actions:
            if all(truth[literal] for literal in (*action.pre, action.condition)):
                fired = [Effect(TRUE, action.add, action.delete, action.lock), *action.effects]
                fired = [effect[1:] for effect in fired if truth[effect.when]]
                yield action.name, [set().union(*column) for column in zip(*fired)]


def test_a_miswired_gate_passes_only_if_it_changes_nothing():
    refused = passed = 0
    for seed in range(250):
        rng, model = Random(seed), wild_model(seed, timed=False, numeric=False)
        task = ground(model, "graphplan")
        if not task.gates or len(task.atoms) > 8:
            continue
        gates, place = list(task.gates), rng.randrange(len(task.gates))
        wire = rng.randrange(literal_count(len(task.atoms) + place))
        gates[place] = (wire, *gates[place][rng.randint(0, 1) :])
        broken = task._replace(gates=tuple(gates))
        try:
            check_grounding(model, "graphplan", broken)
        except WrongGrounding:
            refused += 1
            continue
        passed += 1
        size = len(task.atoms)
        states = [[n for n in range(size) if bits >> n & 1] for bits in range(1 << size)]
        assert list(behaviour(broken, states)) == list(behaviour(task, states)), seed
    assert refused > 25
    assert passed > 10
