"""Comparisons, updates and values are read exactly, or refused with their place."""

import pickle
from fractions import Fraction

import pytest

from portfolio.errors import InputError, Unsupported
from portfolio.trusted.read.functions import MAX_DIGITS, MAX_LEVELS
from portfolio.trusted.read.model import ALWAYS, Fluent, Literal, Operation, Update
from tests.trusted.read.test_pddl import read, refusal


def edits(condition="(raw ?p)", effect="(shaped ?p)", init=""):
    return (
        *(":precondition (raw ?p)", f":precondition {condition}"),
        *("(and (shaped ?p) (not (raw ?p)))", effect),
        *("(:action", "(:functions (clay) (size ?p - pot)) (:action"),
        *("(:init", f"(:init {init}"),
        *("(:objects", "(:objects 1 2"),
    )


def precondition(text):
    return read(*edits(text)).schemas[0].precondition


@pytest.mark.parametrize(
    "word",
    ["7", "007", "-3", "+3", "0.1", "-.25", "5.", "17.320", "1e3", "2.5E-2", "1e396", "-0.0"],
)
def test_numbers_are_exact_and_whole_ones_are_ints(word):
    value = read(*edits(init=f"(= (clay) {word})")).values["clay", ()]
    assert value == Fraction(word)
    assert isinstance(value, int) == (value.denominator == 1)


@pytest.mark.parametrize(
    ("relation", "opposite"), [("<", ">="), ("<=", ">"), ("=", "!="), (">=", "<"), (">", "<=")]
)
def test_a_negated_comparison_flips_its_relation(relation, opposite):
    model = read(*edits(f"(not ({relation} (size ?p) (- (size jug))))"))
    key, terms, positive = model.schemas[0].precondition
    (variable,), *rest = model.comparisons[key]
    right = Operation("-", (Fluent("size", ("jug",)),))
    assert (terms, positive, rest) == (
        ("?p",),
        True,
        [opposite, Fluent("size", (variable,)), right],
    )
    assert key not in model.predicates


@pytest.mark.parametrize(
    ("text", "numeric"),
    [
        *((text, True) for text in ["(= clay 1)", "(= 1 (clay))", "(= 1 1.0)", "(= 3 3)"]),
        *((text, False) for text in ["(= ?p 1)", "(= 1 2)", "(= ?p jug)"]),
    ],
)
def test_equality_of_numbers_is_told_from_that_of_objects(text, numeric):
    assert (precondition(text).predicate != "=") == numeric


def test_a_predicate_may_be_named_like_an_operator():
    changes = edits("(< ?p jug)", "(and (assign ?p jug) (assign (size ?p) 2))")
    shape = read(*changes, "(hot))", "(hot) (< ?a ?b) (assign ?a ?b))").schemas[0]
    assert shape.precondition == Literal("<", ("?p", "jug"), True)
    assert [x.literal.predicate for x in shape.effects] == ["assign"]
    assert shape.updates == (Update((), ALWAYS, "assign", Fluent("size", ("?p",)), 2),)


def test_twins_with_numbers_are_one_action_only_if_the_numbers_agree():
    def twins(amount):
        text = "(:action cut :parameters ({0}) :precondition (> (size {0}) 1) :effect {1})"
        first = text.format("?a", "(decrease (size ?a) 1)")
        second = text.format("?b", f"(decrease (size ?b) {amount})")
        return read(*edits(), "(:action", f"{first} {second} (:action")

    assert [schema.name for schema in twins("1.0").schemas] == ["cut", "shape", "fire"]
    with pytest.raises(InputError, match="already called 'cut'"):
        twins(2)


def test_long_sums_are_flat_and_other_nesting_is_limited():
    def nested(symbol, levels):
        return f"(> {f'({symbol} 1 ' * levels} (clay) {')' * levels} 0)"

    (comparison,) = read(*edits(nested("+", 3000))).comparisons.values()
    assert comparison.left.operands == (*[1] * 3000, Fluent("clay", ()))
    deepest = read(*edits(nested("-", MAX_LEVELS)))
    assert pickle.loads(pickle.dumps(deepest)) == deepest
    with pytest.raises(InputError, match=f"limit of {MAX_LEVELS} levels"):
        read(*edits(nested("-", MAX_LEVELS + 1)))


@pytest.mark.parametrize(
    ("part", "text", "cause"),
    [
        ("condition", "(> (^cley) 1)", "did you mean 'clay'"),
        ("condition", "^(> (clay))", "takes 2 operands"),
        ("condition", "(> ^(size) 1)", "takes 1 argument"),
        ("condition", "(= ^?p (clay))", "expected a number"),
        ("condition", "(> (clay) ^?duration)", "expected a number"),
        ("condition", "(> (clay) ^1e999999999)", "exponent"),
        ("condition", "^(increase (clay) 1)", "not allowed here"),
        pytest.param("condition", f"(> (clay) ^{'9' * (MAX_DIGITS + 1)})", "digits", id="long"),
        ("effect", "^(> (clay) 1)", "not allowed here"),
        ("effect", "^(= (clay) 1)", "'assign' sets a function"),
        ("effect", "^(increase (clay))", "takes 2 operands"),
        ("effect", "(increase ^3 (clay))", "a function to change"),
        ("effect", "(assign (^raw ?p) 1)", "is a predicate"),
        ("condition", "(> (clay) ^1e1000)", "exponent"),
        ("init", "^(> (clay) 1)", "not allowed here"),
    ],
)
def test_wrong_numbers_are_refused_at_their_place(part, text, cause):
    assert cause in refusal(InputError, edits(**{part: text}))


def test_continuous_change_is_unsupported():
    assert "continuous" in refusal(Unsupported, edits(effect="(increase (clay) ^(* #t 2))"))


@pytest.mark.parametrize(
    ("written", "meant"),
    [("(- 3 (clay) 1)", "(- 3 (+ (clay) 1))"), ("(+ (clay))", "(clay)"), ("(* (clay))", "(clay)")],
)
def test_an_operator_takes_more_or_fewer_operands(written, meant):
    assert read(*edits(f"(> {written} 0)")) == read(*edits(f"(> {meant} 0)"))
