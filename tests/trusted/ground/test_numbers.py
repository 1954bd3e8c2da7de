import os
from itertools import combinations, permutations
from random import Random

import pytest

from portfolio.errors import Unsupported
from portfolio.search.states import States
from portfolio.trusted.bits import members
from portfolio.trusted.ground.conditions import Conditions
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.ground.numeric import ranges
from portfolio.trusted.ground.numeric.words import Words
from portfolio.trusted.literals import FALSE, TRUE, literals_of
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import OUT_OF_RANGE, SEMANTICS, Task
from tests.support.numeric_oracle import NumericOracle
from tests.support.random_numeric import narrow, numeric_task, patchy_task, small_task
from tests.support.searches import task

SEEDS = int(os.environ.get("PORTFOLIO_SEEDS", 0))


def follow(model, semantics, rng):
    """Take random steps in both tasks. They must allow the same ones, or once a value is out of
    range the ground task more. Returns whether that happened."""
    oracle, ground_task = NumericOracle(model, semantics), ground(model, semantics)
    states = States(ground_task)
    numbers = {action.name: number for number, action in enumerate(ground_task.actions)}
    flags, lost = (
        sum(1 << n for n, name in enumerate(ground_task.atoms) if role in name)
        for role in (OUT_OF_RANGE, ";lost")
    )
    leaked = False
    for _ in range(3):
        true, state = oracle.start, states.init
        for _ in range(12):
            exact, moves, memo = not state & flags, list(oracle.moves(true)), {}
            leaked |= not exact
            allowed = set(states.take(numbers.values(), state)[0])
            wanted = {numbers[move.name] for move in moves}
            assert wanted == allowed if exact else wanted <= allowed
            assert states.is_goal(state) == oracle.is_goal(true) or (
                not exact and states.is_goal(state)
            )
            for one, other in combinations(moves, 2):
                pair = [numbers[one.name], numbers[other.name]]
                clash = states.interfere(pair, state, memo)
                assert clash == oracle.clash(one, other, true) or (not exact and not clash)
            step = rng.choice(oracle.steps(true)[1:] or [()])
            chosen = [numbers[move.name] for move in step]
            after = states.take(chosen, state)[1]
            for order in permutations(chosen[:3]):
                end = state
                for number in (*order, *chosen[3:]):
                    ran, end = states.take([number], end)
                    assert ran
                assert end == after
            true, state = oracle.after(step, true), after
            if state & lost:
                assert states.is_goal(state)
                break
            if any(abs(x.numerator) + x.denominator > 1 << 300 for _, x in true[1]):
                break
    return leaked


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_the_task_allows_the_steps_of_the_rule(semantics, monkeypatch):
    narrow(monkeypatch, 16)
    for seed in range(SEMANTICS.index(semantics), 3 * (SEEDS or 12), 3):
        follow(read_model(*numeric_task(seed)), semantics, Random(seed))


@pytest.mark.parametrize("room", [1, 16])
def test_a_comparison_without_a_value_is_false_in_the_task_too(room, monkeypatch):
    narrow(monkeypatch, room)
    for seed in range(SEEDS or 40):
        follow(read_model(*patchy_task(seed)), SEMANTICS[seed % 3], Random(seed))


def test_a_comparison_that_must_have_a_value_needs_no_gate_for_that():
    """Certificates name gates, so these must stay as they are."""
    actions = [("(> (x) 0) (or (p) (< (x) 2))", "(p)"), ("", "(assign (x) 1)")]
    found = ground(read_model(*small_task(actions, "", "(p)")), "sequential")
    [valued] = literals_of([found.atoms.index("(x;valued)")])
    assert valued in found.actions[0].pre
    assert not any(valued in gate for gate in found.gates)


def test_beyond_its_ranges_it_allows_no_less(monkeypatch):
    narrow(monkeypatch, 1)
    monkeypatch.setattr(ranges, "STEADY", 0)
    leaks = 0
    for seed in range(SEEDS or 60):
        leaks += follow(read_model(*numeric_task(seed)), SEMANTICS[seed % 3], Random(seed))
    assert leaks > 2


@pytest.mark.parametrize("width", [1, 3])
def test_words_compute_as_integers_do(width):
    conditions = Conditions(read_model(*small_task([], "", "")), set(), {})
    conditions.atom_count = width + 4
    words, digits = Words(conditions), literals_of(range(width + 4))
    one, other = tuple(digits[:4]), tuple(digits[4:])
    quotient, whole = words.divide(one, (*other, FALSE))
    results = words.add(one, other), words.add(one, other, TRUE), words.multiply(one, other)
    tests = words.less(one, other), words.equal(one, other)
    circuit = Task(("",) * len(digits), tuple(conditions.gates), frozenset(), (), (), "forall")
    for state in range(1 << len(digits)):
        truth = circuit.truth(members(state))

        def number(word, truth=truth):
            return sum(truth[x] << n for n, x in enumerate(word)) - (truth[word[-1]] << len(word))

        x, y, divisor = number(one), number(other), state >> 4
        assert list(map(number, results)) == [x + y, x - y, x * y]
        assert [truth[test] for test in tests] == [x < y, x == y]
        if divisor:
            assert truth[whole] == (x % divisor == 0)
            assert not truth[whole] or number(quotient) == x // divisor


def test_static_comparisons_prune_actions_and_what_they_reach():
    domain = """(:predicates (at ?a)) (:functions (gap ?a ?b))
        (:action jump :parameters (?a ?b) :precondition (and (at ?a) (< (gap ?a ?b) 2.5))
         :effect (at ?b))"""
    init = "(at o0) (= (gap o0 o1) 2) (= (gap o1 o2) 2.5) (= (gap o2 o3) 1)"
    for count in 4, 9:  # few enough bindings to spell out, and too many
        objects = " ".join(f"o{n}" for n in range(count))
        found = ground(read_model(*task(domain, objects, init, "(at o1)")), "forall")
        assert found.atoms == ("(at o0)", "(at o1)")
        assert [action.name for action in found.actions] == ["(jump o0 o1)"]
        assert found.is_strips


@pytest.mark.parametrize(
    ("actions", "goal"),
    [
        ([("(>= (x) 3)", "(decrease (x) 3)"), ("(< (x) 80)", "(increase (x) 20)")], "(= (x) 7)"),
        ([("", "(increase (x) 2)"), ("", "(increase (x) 4)")], "(= (x) 7)"),
        ([("", "(scale-up (x) 3)"), ("", "(assign (x) 2)")], "(> (x) 1000000)"),
        ([("", "(decrease (x) 0.1)")], "(< (x) -5)"),
    ],
)
def test_a_bounded_or_saturating_fluent_is_held_exactly(actions, goal):
    model = read_model(*small_task(actions, "(= (x) 1)", goal))
    assert not any(OUT_OF_RANGE in name for name in ground(model, "forall").atoms)
    assert not follow(model, "forall", Random(0))


@pytest.mark.parametrize(("second", "registers"), [("", 2), ("(in ann yard)", 3)])
def test_actions_that_exclude_each_other_share_a_register(second, registers):
    domain = """(:constants hall yard) (:predicates (in ?p ?r) (person ?p)) (:functions (x))
        (:action enter :parameters (?p) :precondition (in ?p yard)
         :effect (and (not (in ?p yard)) (in ?p hall) (increase (x) 1)))
        (:action leave :parameters (?p) :precondition (in ?p hall)
         :effect (and (not (in ?p hall)) (in ?p yard) (decrease (x) 1)))"""
    init = f"(in ann hall) (in bob yard) (= (x) 1) {second}"
    model = read_model(*task(domain, "ann bob", init, "(= (x) 2)"))
    assert sum(";lock" in name for name in ground(model, "forall").atoms) == registers
    follow(model, "forall", Random(0))


def test_a_circuit_too_large_is_refused_by_the_fluent_s_name():
    actions = [("", f"(increase (x) {10**400 + 1}) (increase (y) 1)"), ("", "(decrease (x) 1)")]
    model = read_model(*small_task(actions, "(= (x) 0) (= (y) 0)", "(= (* (x) (x)) 4)"))
    with pytest.raises(Unsupported, match=r"the range of \(x\) is too large"):
        ground(model, "forall")
