"""Durative actions and timed literals, compared with the instant actions that say the same."""

from fractions import Fraction

import pytest

from portfolio.errors import InputError, Unsupported
from portfolio.trusted.read.model import (
    ALWAYS,
    DURATION,
    REMEMBERED,
    TIMED_METRIC_NOTE,
    TOTAL_COST,
    Fluent,
    Literal,
)
from tests.trusted.read.test_pddl import read, refusal

HEAT = Fluent("heat", ())


def edits(duration="(= ?duration 1)", condition="()", effect="()", init=""):
    action = f"""(:durative-action dry :parameters (?p - pot)
      :duration {duration} :condition {condition} :effect {effect})"""
    return (
        *("(hot))", f"(hot) (at ?a ?b) (big ?p)) (:functions (heat) (size ?p)) {action}"),
        *("(:init", f"(:init {init}"),
        *("(:objects", "(:objects start 5"),
    )


def dry(**parts):
    return read(*edits(**parts)).duratives[0]


def instant(condition="()", effect="()"):
    action = f"(:action dry :parameters (?p - pot) :precondition {condition} :effect {effect})"
    return read("(hot))", f"(hot) (at ?a ?b) (big ?p)) {action}", *edits()[4:]).schemas[0]


def test_conditions_and_effects_go_to_their_times():
    action = dry(
        condition="""(and (at start (raw ?p)) (and (over all (not (hot))) (big ?p))
          (at end (at start ?p)) (forall (?q) (and (at start (big ?q)) (at end (raw ?q)))))""",
        effect="""(and (at start (not (raw ?p))) (at end (and (hot) (when (hot) (raw ?p))))
          (forall (?r) (when (and (big ?r) (at end (hot))) (at end (fired ?r)))))""",
    )
    assert action.start == instant(
        "(and (raw ?p) (big ?p) (forall (?q) (big ?q)))", "(not (raw ?p))"
    )
    assert action.invariant == Literal("hot", (), False)
    assert action.end == instant(
        "(and (at start ?p) (forall (?q) (raw ?q)))",
        "(and (hot) (when (hot) (raw ?p)) (forall (?r) (when (and (big ?r) (hot)) (fired ?r))))",
    )


def test_the_end_remembers_what_held_at_the_start():
    effect = "(forall (?q) (when (and (at start (raw ?q)) (at end (hot))) (at end (fired ?q))))"
    model = read(*edits(effect=effect))
    (note,), (forget, fire) = model.duratives[0].start.effects, model.duratives[0].end.effects
    held = note.literal
    assert held.predicate.endswith(REMEMBERED)
    assert (held.terms, model.predicates[held.predicate]) == (("?p", "?q"), 2)
    assert note.condition == Literal("raw", ("?q",), True)
    assert forget == (note.parameters, ALWAYS, held._replace(positive=False))
    assert fire.condition.parts == (held, Literal("hot", (), True))


def test_each_remembered_condition_has_its_own_atom():
    effect = (
        "(and (when (at start (hot)) (at end (raw ?p))) (when (at start (raw ?p)) (at end (hot))))"
    )
    assert len({x.literal for x in dry(effect=effect).start.effects}) == 2


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("(= ?duration 17.32)", [("=", Fraction("17.32"))]),
        ("(and (>= ?duration 1) (at start (<= ?duration heat)))", [(">=", 1), ("<=", HEAT)]),
        ("(<= (size ?p) ?duration)", [(">=", Fluent("size", ("?p",)))]),
        ("()", []),
        ("", []),
    ],
)
def test_limits_on_the_duration(text, limits):
    assert dry(duration=text).limits == tuple(limits)


def test_a_limit_at_the_end_is_a_condition_there():
    model = read(*edits("(at end (<= ?duration (heat)))"))
    (action,) = model.duratives
    assert action.limits == ()
    assert model.comparisons[action.end.precondition.predicate] == ((), "<=", DURATION, HEAT)


def test_a_timed_task_has_no_costs_apart():
    effect = "(at end (increase (total-cost) ?duration))"
    model = read(*edits(effect=effect), "(:goal", "(:metric minimize (total-cost)) (:goal")
    end = model.duratives[0].end
    assert (end.updates, end.costs) == ((((), ALWAYS, "increase", TOTAL_COST, DURATION),), ())
    assert (model.values, model.notes) == ({TOTAL_COST: 0}, (TIMED_METRIC_NOTE,))


def test_timed_literals_are_gathered_by_their_times():
    init = "(at 5 jug) (at 5 (hot)) (at 0.5 (not (at 5 jug))) (at 5.0 (= (heat) 3)) (at 5 (hot))"
    model = read(*edits(init=init))
    assert ("at", ("5", "jug")) in model.init
    assert [(time, [x.literal for x in s.effects], s.updates) for time, s in model.fixed] == [
        (Fraction(1, 2), [("at", ("5", "jug"), False)], ()),
        (5, [("hot", (), True)], (((), ALWAYS, "assign", HEAT, 3),)),
    ]
    assert model.values == {}


def test_timed_literals_alone_make_a_task_timed():
    assert read("(:init", "(:init (at 1 (hot))").is_timed
    assert not read("(:action", "(:durative-action) (:action").is_timed


def test_twins_are_one_action_only_if_they_last_as_long():
    twin = "(:durative-action dry :parameters (?q - pot) :duration (= ?duration {})) (:action"
    assert len(read(*edits(), "(:action", twin.format(1)).duratives) == 1
    with pytest.raises(InputError, match="already called 'dry'"):
        read(*edits(), "(:action", twin.format(2))


@pytest.mark.parametrize(
    ("part", "text", "cause"),
    [
        ("duration", "^5", "expected (= ?duration"),
        ("duration", "^(< ?duration 5)", "expected (= ?duration"),
        ("duration", "(= ?duration ^(* 2 ?duration))", "cannot depend on ?duration"),
        ("duration", "(= ?duration (^sise ?p))", "did you mean 'size'"),
        ("condition", "(and ^(raw ?p))", "needs a time"),
        ("condition", "(at start (raw ?p) ^(hot))", "join several parts"),
        ("condition", "(or ^(at start (raw ?p)) (at end (hot)))", "not allowed here"),
        ("condition", "(at start ^(over all (hot)))", "not allowed here"),
        ("condition", "(at end (big ^?duration))", "undeclared variable"),
        ("effect", "^(hot)", "needs a time"),
        ("effect", "^(over all (hot))", "needs a time"),
        ("effect", "^(increase (heat) 1)", "needs a time"),
        ("effect", "(when ^(> (heat) 1) (at end (increase (heat) 1)))", "needs a time"),
        ("effect", "(when (at end (hot)) ^(at start (hot)))", "cannot depend on the end"),
        ("effect", "(at end (assign ^?duration 1))", "function in parentheses"),
        ("init", "(at ^-1 (hot))", "negative time"),
        ("init", "(at 1 (hot)) (at 1.0 ^(not (hot)))", "time 1 has this atom both true and false"),
        ("init", "(at 1 ^(at 2 (hot)))", "cannot hold another"),
        ("init", "(at 1 (^hott))", "did you mean 'hot'"),
    ],
)
def test_wrong_times_are_refused_at_their_place(part, text, cause):
    assert cause in refusal(InputError, edits(**{part: text}))


@pytest.mark.parametrize(
    ("part", "text", "feature"),
    [
        ("effect", "(decrease (heat) ^(* 2 #t))", "continuous"),
        ("effect", "^(increase (heat) #t)", "continuous"),
        ("effect", "^(when (over all (hot)) (at end (raw ?p)))", "over all"),
        ("condition", "^(preference warm (at start (hot)))", "preferences"),
    ],
)
def test_unsupported_features_are_named(part, text, feature):
    assert feature in refusal(Unsupported, edits(**{part: text}))


def test_one_time_cannot_give_two_values():
    init = "(at 1 (= (heat) 1)) (at 1 ^(= (heat) 2))"
    assert "two different values" in refusal(InputError, edits("(= ?duration (heat))", init=init))
