"""A cost is no part of the state, but an action whose cost has no value cannot run."""

import pytest

from portfolio.errors import InputError
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import METRIC_NOTE
from tests.support.oracle import Oracle, makespan
from tests.trusted.read.test_pddl import read, refusal

FUNCTIONS = "(:functions (price ?p - pot) (rate) - numeric (used ?p - pot) (total-cost) -number)"
VALUES = "(= (price jug) 0) (= rate 2.5e1) (= (used vase) 1) (= (price jug) 0.0)"
METRIC = "(:metric minimize (+ (total-cost) (* 2 (used vase)) total-time))"
PRICED = "(increase (total-cost) (price ?p))"


def edits(cost, functions=FUNCTIONS, values=VALUES, metric=METRIC):
    """Shaping gains a cost. It needs only (raw ?p), which holds of both pots at first."""
    return (
        *("(:action", f"{functions} (:action"),
        *("(not (raw ?p))", f"(not (raw ?p)) {cost}"),
        *("(:init", f"{metric} (:init {values}"),
    )


@pytest.mark.parametrize(
    "cost",
    [
        "(increase (total-cost) 2.5)",
        "(increase total-cost -1)",
        "(when (hot) (increase (total-cost) (/ (- 3) 4)))",
        "(forall (?q - pot) (assign (total-cost) (+ 1 2 (total-cost))))",
    ],
)
def test_a_constant_cost_leaves_the_rest_of_the_action_alone(cost):
    model = read(*edits(cost))
    assert len(model.schemas[0].costs) == 1
    assert tuple(schema._replace(costs=()) for schema in model.schemas) == read().schemas
    assert model.notes == (METRIC_NOTE,)


@pytest.mark.parametrize("metric", ["", "(:metric)", "(:metric minimize (total-time))"])
def test_no_note_if_no_other_metric_is_asked_for(metric):
    assert read(*edits("(increase (total-cost) 1)", metric=metric)).notes == ()


@pytest.mark.parametrize(
    ("cost", "pots"),
    [
        ("(increase (total-cost) (price ?p))", ["jug"]),
        ("(increase (total-cost) (* rate (+ 1 (price ?p))))", ["jug"]),
        ("(increase (total-cost) (price vase))", []),
        ("(increase (used ?p) 1)", ["vase"]),
        ("(increase (total-cost) (/ (price ?p) (rate)))", ["jug"]),
        ("(increase (total-cost) (/ 1 (price ?p)))", []),
        ("(scale-down (total-cost) (price ?p))", []),
        ("(forall (?q - pot) (increase (total-cost) (price ?q)))", []),
        ("(forall (?q - pot) (when (= ?p ?q) (increase (total-cost) (price ?q))))", ["jug"]),
        ("(when (fired ?p) (increase (total-cost) (price ?p)))", ["jug", "vase"]),
        ("(when (raw ?p) (increase (total-cost) (price ?p)))", ["jug"]),
        ("(when (exists (?q) (not (fired ?q))) (increase (total-cost) (price ?p)))", ["jug"]),
        ("(when (and (raw ?p) (hot)) (increase (total-cost) (price ?p)))", ["jug", "vase"]),
    ],
)
def test_oracle_grounder_and_validator_agree_on_what_can_run(cost, pots):
    model = read(*edits(cost), "(and (fired jug) (fired vase))", "(and)")
    names = [f"(shape {pot})" for pot in pots]
    assert [a.name for a, _, _ in Oracle(model, "forall").applicable(model.init)] == names
    task = ground(model, "forall")
    truth = task.truth(task.init)
    assert [a.name for a in task.actions if all(truth[x] for x in (*a.pre, a.condition))] == names
    for name in "(shape jug)", "(shape vase)":
        if name in names:
            validate(model, [[name]], "forall")
        else:
            with pytest.raises(InvalidPlan, match=r"has a cost that .* \((price|used) .* no value"):
                validate(model, [[name]], "forall")


def test_the_missing_value_is_named():
    model = read(*edits("(increase (total-cost) (price ?p))"))
    assert "value of price" in model.notes[1]
    with pytest.raises(InvalidPlan) as error:
        validate(model, [["(shape vase)"]], "graphplan")
    assert error.value.atom == "(price vase)"


def test_an_action_must_wait_until_its_undefined_cost_does_not_fire():
    cost = "(when (not (fired jug)) (increase (total-cost) (price ?p)))"
    assert makespan(read(*edits(cost)), "graphplan") == 4


def test_a_function_that_is_read_and_has_values_needs_no_declaration():
    values = "(= (price jug) 1) (= (price vase) 2) (= (fuel) 0)"
    cost = "(increase (fuel) (price ?p))"
    assert makespan(read(*edits(cost, "", values, "(:metric minimize (fuel))")), "forall") == 2


@pytest.mark.parametrize(
    ("part", "text", "cause"),
    [
        ("cost", "(increase (total-cost) (^prize ?p))", "did you mean 'price'"),
        ("cost", "(increase (total-cost) ^(price))", "takes 1 argument"),
        ("cost", "(increase ^(total-cost ?p) 1)", "takes 0 arguments"),
        ("cost", "(increase (total-cost) (price ^?q))", "undeclared variable"),
        ("cost", "(increase (total-cost) (^raw ?p))", "is a predicate"),
        ("cost", "(increase (total-cost) ^1,5)", "expected a number"),
        ("cost", "(increase (total-cost) ^(/ 1))", "operands"),
        ("cost", "(increase (total-cost) (/ 1 ^0.0))", "divides by zero"),
        ("cost", "(not ^(increase (total-cost) 1))", "not allowed here"),
        ("values", "(= (^raw jug) true)", "is a predicate"),
        ("values", "(= (^hot) 1)", "is a predicate"),
        ("values", "(= ^(price) 1)", "takes 1 argument"),
        ("values", "(= (price jug) ^(raw vase))", "expected a number"),
        ("values", "(= (price jug) ^nan)", "expected a number"),
        ("values", "(= (price jug) 1) ^(= (price jug) 2)", "two different values"),
        ("functions", "(:functions (rate) - ^numbr)", "did you mean 'number'"),
        ("functions", "(:functions (rate) (^:action x))", "expected a function's name"),
        ("functions", "(:functions (rate) ^// per pot\n)", "expected a function"),
        ("metric", "(:metric ^(total-cost))", "minimize or maximize"),
        ("metric", "(:metric minimize (total-cost) ^(:goal (hot)))", "after the metric"),
        ("metric", "(:metric minimize (^totl-cost))", "did you mean 'total-cost'"),
        ("metric", "(:metric minimize (+ 1 ^rat))", "did you mean 'rate'"),
        ("metric", "(:metric minimize (^total-tme))", "did you mean 'total-time'"),
        ("metric", "(:metric minimize (used ^vas))", "did you mean 'vase'"),
        ("metric", "(:metric minimize ^(used))", "takes 1 argument"),
        ("metric", "(:metric minimize (^hot))", "is a predicate"),
    ],
)
def test_wrong_costs_are_refused_at_their_place(part, text, cause):
    assert cause in refusal(InputError, edits(**{"cost": PRICED, part: text}))


@pytest.mark.parametrize(
    ("part", "text", "note"),
    [
        ("values", "(= (prize jug) 1)", "did you mean 'price'"),
        ("values", "(= petrol 1)", "petrol"),
        ("values", "(= (price cup) 1)", "undeclared object 'cup'"),
        ("values", "(= (rate jug) 1)", "takes 0 arguments"),
        ("values", "(= (rate) high)", "expected a number"),
        ("values", "(= (rate) 3)", "two different values"),
        ("functions", "(:functions (age ?p - pott))", "did you mean 'pot'"),
        ("functions", "(:functions (age pot))", "expected a variable"),
        ("functions", "(:functions (rate ?p))", "takes 0 arguments"),
    ],
)
def test_a_fault_that_can_change_nothing_is_a_note(part, text, note):
    before = {"values": VALUES, "functions": FUNCTIONS}[part]
    model, clean = read(*edits(PRICED, **{part: f"{before} {text}"})), read(*edits(PRICED))
    [extra] = set(model.notes) - set(clean.notes)
    assert note in extra
    assert model._replace(notes=()) == clean._replace(notes=())


def test_such_a_fault_is_an_error_in_a_function_that_a_condition_reads():
    tested = "(when (> (price ?p) 1) (hot))"
    assert "'jug'" in refusal(InputError, edits(tested, values="(= (price ^jugg) 1)"))
    functions = FUNCTIONS.replace("(price ?p - pot)", "(price ?p - ^pott)")
    assert "'pot'" in refusal(InputError, edits(tested, functions))


@pytest.mark.parametrize(
    ("effects", "state"),
    [
        ("(decrease (rate) 1) (increase (total-cost) (rate))", ""),
        ("(assign (rate) 1)", ""),
        ("(assign (used vase) 1)", ""),
        ("(assign (used ?p) 1)", "used"),  # (used jug) gains a value
        ("(assign (used ?p) (rate)) (scale-up (rate) 2)", "rate used"),
        ("(assign (rate) 1) (when (hot) (increase (rate) 1))", "rate"),  # they may clash
        ("(forall (?q - pot) (scale-up (rate) 2))", "rate"),
        ("(increase (rate) 1) (when (> (rate) 1) (increase (total-cost) 1))", "rate"),
        ("(increase (rate) 1) (increase (total-cost) (/ 1 (rate)))", "rate"),
        ("(increase (total-cost) (/ 1 (- (rate) 25)))", ""),
        ("(when (hot) (increase (total-cost) (/ 1 (- (rate) 25))))", "total-cost"),
        ("(increase (total-cost) 1) (when (< (total-cost) 5) (hot))", "total-cost"),
    ],
)
def test_which_functions_belong_to_the_state(effects, state):
    shape = read(*edits(effects)).schemas[0]
    assert {update.target.function for update in shape.updates} == set(state.split())
    assert not {cost.target.function for cost in shape.costs} & set(state.split())


@pytest.mark.parametrize(("sense", "cost"), [("minimize", 2), ("maximize", 7)])
def test_of_two_definitions_the_better_cost_stands(sense, cost):
    twins = "".join(f"(:action rest :effect (increase (total-cost) {x}))" for x in (3, 2, 7, 4))
    metric = f"(:metric {sense} (total-cost))"
    model = read("(:action", f"{twins} (:action", "(:goal", f"{metric} (:goal")
    assert [x.amount for schema in model.schemas for x in schema.costs] == [cost]


def test_a_note_tells_of_costs_that_cannot_be_compared():
    twins = "".join(f"(:action rest :effect (when (hot) (increase total-cost {x})))" for x in "32")
    model = read("(:action", f"{twins} (:action", "(:goal", "(:metric minimize total-cost) (:goal")
    assert "rest is defined with different costs" in model.notes[-1]
