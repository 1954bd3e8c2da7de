"""Loose PDDL reads like clean PDDL, and wrong PDDL is refused with its place and cause."""

import os
import pickle
from pathlib import Path

import pytest

from portfolio.errors import InputError, Unsupported
from portfolio.trusted.plans.validator import validate
from portfolio.trusted.read.files import load_task
from portfolio.trusted.read.formulas import MAX_DEPTH
from portfolio.trusted.read.model import ALWAYS, Junction, Literal, Source
from portfolio.trusted.read.reader import read_model
from tests.support.oracle import makespan

DOMAIN = """(define (domain pottery)
  (:requirements :strips :typing)
  (:types pot)
  (:predicates (raw ?p - pot) (shaped ?p - pot) (fired ?p - pot) (hot))
  (:action shape
    :parameters (?p - pot)
    :precondition (raw ?p)
    :effect (and (shaped ?p) (not (raw ?p))))
  (:action fire
    :parameters (?p - pot)
    :precondition (and (shaped ?p) (not (hot)))
    :effect (fired ?p)))
"""
PROBLEM = """(define (problem two)
  (:domain pottery)
  (:objects jug vase - pot)
  (:init (raw jug) (raw vase))
  (:goal (and (fired jug) (fired vase))))
"""


def edited(*edits):
    """Both files, with the first occurrence of each old text replaced by the new one after it."""
    texts = [DOMAIN, PROBLEM]
    for old, new in zip(edits[::2], edits[1::2]):
        which = 0 if old in texts[0] else 1
        assert old in texts[which]
        texts[which] = texts[which].replace(old, new, 1)
    return texts


def read_texts(domain, problem):
    return read_model(Source("d", domain.encode()), Source("p", problem.encode()))


def read(*edits):
    return read_texts(*edited(*edits))


@pytest.mark.parametrize(
    "edits",
    [
        ("(:requirements :strips :typing)", ""),
        (":typing", ":typing // and no more"),
        ("(?p - pot)", "(- pot ?p - pot - pot)"),
        ("(raw ?p - pot)", "(raw ?a/b - object - pot)"),
        ("(:init", "(:length 4 (:serial many) ()) (:init"),
        ("(define", '(in-package "my planner") (define'),
        (":strips :typing", ":durative-actions :fluents :preferences :no-such-thing"),
        ("(:types pot)", "(:types pot pot - object object) (:types) (:constants) (:functions)"),
        ("(:types pot)", "", "(fired ?p)))", "(fired ?p)) (:types pot))"),
        ("(:types pot)", "(:types pot) (:constants jug - pot) (:constraints (and))"),
        ("(?p - pot)", "(?p -pot)"),
        ("(?p - pot)", "(?p- pot)"),
        ("vase - pot", "vase \u2013 pot"),
        ("(?p - pot)", "(?p -(either pot pot))"),
        ("vase - pot", "vase- pot"),
        ("(raw ?p)", "(raw?p)"),
        ("(raw ?p)", "(and (or (not (not (raw ?p)))) () (and))"),
        ("(and (shaped ?p) (not (hot)))", "(not (imply (shaped ?p) (hot)))"),
        ("(and (shaped ?p) (not (hot)))", "(and (or (or) (and (shaped ?p) (not (hot)))))"),
        ("(hot))", "(hot) (hot) (= ?x ?y))"),
        ("(define", '(in-package "PDDL") (define'),
        ("(:domain pottery)", ""),
        ("(:domain pottery)", "(:domain pottery) (:requirements :adl) (:length (:serial 4))"),
        ("(raw jug) (raw vase)", "(and (raw jug) (raw vase)) (raw jug) (not (hot)) (= jug jug)"),
        (
            ":precondition (raw ?p)",
            "",
            "(not (raw ?p))))",
            "(not (raw ?p))) :precondition (raw ?p))",
        ),
    ],
)
def test_loose_spelling_gives_the_same_model(edits):
    assert read(*edits) == read()


def test_types_may_have_several_parents_and_be_named_only_as_one():
    model = read(
        *("(:types pot)", "(:types pot - ware cup - pot cup - gift bowl - (either gift tool))"),
        *("vase - pot", "- pot vase - cup dish - bowl rag"),
        *("(?p - pot)", "(?p - (either cup tool))"),
    )
    assert model.types["ware"] == ("jug", "vase")
    assert model.types["gift"] == ("vase", "dish")
    assert model.types["object"] == ("jug", "vase", "dish", "rag")
    assert model.types[model.schemas[0].parameters[0].type] == ("vase", "dish")


def test_an_object_declared_with_two_types_has_both():
    model = read("(:types pot)", "(:types pot gift) (:constants jug - gift)")
    assert "jug" in model.types["gift"] and "jug" in model.types["pot"]
    assert "jug" in model.notes[0]


@pytest.mark.parametrize("goal", ["", "(:goal)", "(:goal ())", "(:goal (and))"])
def test_an_empty_goal_holds(goal):
    assert read("(:goal (and (fired jug) (fired vase)))", goal).goal == ALWAYS


def test_a_rule_declares_its_head():
    model = read(
        "(:action", "(:derived (done ?p -pot) (fired ?p)) (:action", "(fired jug)", "(done jug)"
    )
    assert makespan(model, "graphplan") == 2


def test_an_inner_variable_hides_an_outer_one():
    model = read("(raw ?p)", "(and (exists (?p - pot) (raw ?p)) (not (hot)) (raw ?p))")
    inner, _, outer = model.schemas[0].precondition.parts
    assert outer.terms == ("?p",)
    assert inner.body.terms == (inner.parameters[0].name,) != ("?p",)


@pytest.mark.parametrize(
    "name", ["2b", "_x", "a.b", "x'", "c++", "fork-0-", "\u58fa", "\U0001f3fa"]
)
def test_unusual_names_are_names(name):
    assert read("jug vase", f"jug {name} vase").types["pot"] == ("jug", name, "vase")


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("(:domain pottery)", "(:domain bakery)", "'bakery', but the domain is 'pottery'"),
        ("vase - pot", "vase pot", "put '-' before it"),
        ("vase - pot", "vase - pot - pot", "declares nothing"),
        ("(:init (raw jug) (raw vase))", "", "no :init"),
        (DOMAIN[DOMAIN.index("(:action") :], ")", "no :action"),
        (
            "(define (problem",
            "(define (domain pottery)) (define (problem",
            "domain in p is ignored",
        ),
        ("(define", "(define (problem one)) (define", "problem in d is ignored"),
    ],
)
def test_what_may_be_a_slip_gets_a_note(old, new, note):
    (given,) = read(old, new).notes
    assert note in given


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ("(:types pot)", ":types is missing"),
        (DOMAIN.split("\n")[3], ":predicates is missing"),
        ("(:objects jug vase - pot)", ":objects is missing"),
        (":parameters (?p - pot)", "no :parameters"),
    ],
)
def test_a_missing_section_is_named(section, cause):
    with pytest.raises(InputError, match=cause):
        read(section, "")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(raw ?p)", "(probabilistic 0.5 (hot))"),
        ("(raw ?p)", "(oneof (hot) (raw ?p))"),
        ("(raw ?p)", "(and (at start (hot)) (over all (hot)))"),
        ("(raw ?p)", "(preference nice (always (hot)))"),
        ("(raw ?p)", "(scale-up (heat) 2)"),
        ("(raw jug)", "(at 2.5 (hot))"),
        ("(:goal", "(:length (:serial 4)) (:goal"),
    ],
)
def test_a_balanced_construct_is_not_blamed_for_the_last_parenthesis(old, new):
    with pytest.raises(InputError, match=r":1:1: unbalanced parentheses: '\(define'"):
        read_texts(*(text[:-2] if new in text else text for text in edited(old, new)))


@pytest.mark.parametrize(("test", "steps"), [("(pot ?p)", 2), ("(tall ?p)", None)])
def test_a_type_may_stand_as_a_predicate(test, steps):
    model = read(
        *("(:types pot)", "(:types tall - pot)", "jug vase - pot", "jug - pot vase - tall"),
        *("(raw ?p)", f"(and (raw ?p) {test})"),
    )
    assert makespan(model, "graphplan") == steps


TWICE = """(:action glaze :parameters (?a ?b - pot)
    :precondition (and (raw ?a) (or (hot) (exists (?c - pot) (fired ?c))))
    :effect (and (hot) (forall (?d - pot) (when (raw ?d) (fired ?b)))))
  (:action glaze :parameters (?b ?a - pot)
    :effect (and (forall (?c - pot) (when (raw ?c) (fired ?a))) (hot))
    :precondition (and (or (exists (?e - pot) (fired ?e)) (hot)) (raw ?b)))
  (:action"""


def test_an_action_may_be_repeated_in_other_words():
    assert [s.name for s in read("(:action", TWICE).schemas] == ["glaze", "shape", "fire"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(?b ?a - pot)", "(?a ?b - pot)"),
        ("(?b ?a - pot)", "(?b ?a)"),
        ("(fired ?e)", "(fired ?a)"),
        ("(exists (?e", "(forall (?e"),
        ("(raw ?c)", "(not (raw ?c))"),
        ("(and (or (exists", "(and (and (exists"),
    ],
)
def test_namesakes_that_differ_are_refused(old, new):
    with pytest.raises(InputError, match="already called 'glaze'"):
        read("(:action", TWICE.replace(old, new))


@pytest.mark.parametrize(
    "name", ["c#", "r&d", "a/b", "x[1]", "#1", "12:30", "1,2", "*", "st.", "@a"]
)
def test_an_odd_word_that_the_task_uses_is_a_name(name):
    model = read_texts(DOMAIN, PROBLEM.replace("vase", name))
    assert model.types["pot"] == ("jug", name)
    assert read_texts(DOMAIN.replace("pot)", f"{name})"), PROBLEM.replace("pot)", f"{name})"))


def test_so_is_an_unused_word_of_the_same_shape():
    problem = PROBLEM.replace("vase -", "vase #22 -").replace("vase", "#1")
    assert read_texts(DOMAIN, problem).types["pot"] == ("jug", "#1", "#22")


def test_one_file_may_hold_domain_and_problem():
    assert read_model(None, Source("both", (PROBLEM + DOMAIN).encode())) == read()


def refusal(kind, edits):
    """The message for these edits, checked to point at the `^` in them."""
    texts = edited(*edits)
    with pytest.raises(kind) as error:
        read_texts(*(text.replace("^", "") for text in texts))
    ((name, before),) = [(n, text.split("^")[0]) for n, text in zip("dp", texts) if "^" in text]
    lines = before.split("\n")
    assert str(error.value).startswith(f"{name}:{len(lines)}:{len(lines[-1]) + 1}: ")
    return str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(raw ?p)", "^(raw ?p", "parenthes"),
        ("(shaped ?p) (not", "^(shaped ?p (not", "parenthes"),
        ("(and (shaped ?p) (not (hot)))", "^(and (shaped ?p) (not (hot))", "parenthes"),
        ("(:types pot)", "^(:types pot", "parenthes"),
        ("(?p - pot)", "^(?p - pot", "parenthes"),
        ("(raw jug)", "^(raw jug", "parenthes"),
        ("(raw jug)", "^((raw jug)", "'(' too many"),
        ("(:init (raw jug) (raw vase))", "^(:init (raw jug) (raw vase)", "parenthes"),
        ("(raw ?p)", "(raw ?p)^)", "')' too many"),
        ("(shaped ?p) (not", "(shaped ?p)^) (not", "')' too many"),
        ("(raw jug)", "(raw jug)^)", "')' too many"),
        ("(fired jug)", "(fired jug)^)", "')' too many"),
        ("(:types pot)", "(:types pot)^)", "')' too many"),
        ("(raw vase)", "^raw vase)", "'(' seems to be missing"),
        ("(raw ?p)", "(^rew ?p)", "undeclared predicate 'rew'; did you mean 'raw'"),
        ("(raw ?p)", "(raw ^?pp)", "undeclared variable '?pp'; did you mean '?p'"),
        ("(raw ?p)", "(raw ^p)", "did you mean '?p'"),
        ("(raw ?p)", "(and (exists (?q) (raw ?q)) (raw ^?q))", "undeclared variable"),
        ("(raw vase)", "(raw ^vaze)", "did you mean 'vase'"),
        ("(raw vase)", "(^row vase)", "did you mean 'raw'"),
        ("vase - pot", "vase - ^pots", "did you mean 'pot'"),
        ("(?p - pot)", "(?p - (either pot ^pan))", "undeclared type 'pan'"),
        ("(?p - pot)", "^(?p -)", "expected a type"),
        ("(?p - pot)", "(^p - pot)", "expected a variable"),
        ("(?p - pot)", "(?p ^?p - pot)", "twice"),
        ("jug vase", "^jug, vase", "commas"),
        ("(raw ?p)", "^(raw ?p ?p)", "takes 1 argument, not 2"),
        ("(raw vase)", "^(raw)", "takes 1 argument, not 0"),
        ("(raw ?p)", "^(= ?p)", "takes 2 arguments"),
        ("(raw ?p)", "^(not (raw ?p) (hot))", "takes 1 operand"),
        ("(raw ?p)", "^(when (hot) (raw ?p))", "not allowed"),
        ("(raw ?p)", "(raw ?p) ^(hot)", "(and ...)"),
        ("(hot))", "(hot) ^(hot ?p))", "arity"),
        (":effect (fired ?p)", ":effect ^(or (hot) (fired ?p))", "not allowed"),
        (":effect (fired ?p)", ":effect ^(= ?p ?p)", "equality"),
        (":precondition", "^:preconditions", "did you mean ':precondition'"),
        ("(:predicates", "(^:predicate", "did you mean ':predicates'"),
        ("(:action fire", "(:action ^shape", "already"),
        ("(:types pot)", "(:types pot - ware ^ware - pot)", "cyclic"),
        ("(:types pot)", "(:types ^pot - pot)", "cyclic"),
        ("(:action", "^(:derived (a) (not (b))) (:derived (b) (a)) (:action", "stratified"),
        (":effect (fired ?p))", ":effect ^(a)) (:derived (a) (hot))", "derived"),
        ("(raw vase)", "(raw vase) ^(not (raw vase))", "both true and false"),
        ("(:goal", "(:goal (hot)) ^(:goal", "second"),
        ("jug vase", "^// two pots\n jug vase", "only ';' starts a comment"),
        ("jug vase", "jug vase ^#tall", "only ';' starts a comment"),
        ("jug vase", "jug ^/* tall */ vase", "only ';' starts a comment"),
        ("vase - pot", "vase - pot ^-- both", "only ';' starts a comment"),
        ("(:types pot)", "(:types pot ^-- of clay)", "only ';' starts a comment"),
        ("(:types pot)", "(:types pot - ^%)", "expected a type"),
        ("jug vase", "^jug,cup vase", "commas"),
        ("jug vase", "^jug\uff0ccup vase", "commas"),
        ("jug vase", "jug ^... vase", "expected an object's name"),
        ("jug vase", "jug ^\u2026 vase", "expected an object's name"),
        ("jug vase", "jug ^p1..p5 vase", "expected an object's name"),
        ("jug vase", "jug ^\u2022 vase", "expected an object's name"),
        ("jug vase", 'jug ^"cup" vase', "expected an object's name"),
        ("jug vase", "jug ^cup:pot vase", "expected an object's name"),
        ("vase - pot", "vase - pot cup- ^pott", "did you mean 'pot'"),
        ("(?p - pot)", "(^?p, ?q - pot)", "expected a variable"),
        ("(?p - pot)", "(?p - object - ^pot)", "no name stands before"),
        ("(:types pot)", "(:types pot - ware - ^thing)", "no name stands before"),
        ("(define", "^(in-package (:x)) (define", "in-package NAME"),
        ("(:goal", "(:length (:serial 4) ^(:goal (hot))) (:goal", ":serial NUMBER"),
        ("(:action", "(:derived ^(not (a)) (hot)) (:action", "negated, as '(a ...)'"),
        ("(:action", "(:derived (^and (a) (b)) (hot)) (:action", "word of PDDL"),
        (":effect (fired ?p)", ":effect ^(pot ?p)", "is a type"),
        ("(raw jug)", "^(pot jug)", "is a type"),
        ("(raw jug)", "(raw j^\x1bug)", "binary"),
    ],
)
def test_wrong_input_is_refused_at_its_place(old, new, cause):
    assert cause in refusal(InputError, (old, new))


@pytest.mark.parametrize(
    ("old", "new", "feature"),
    [
        ("(fired jug)", "^(preference nice (fired jug))", "preferences"),
        ("(:goal", "^(:constraints (always (hot))) (:goal", "constraints"),
        ("(:action", "^(:functions (best) - pot) (:action", "object fluents"),
        (":effect (fired ?p)", ":effect ^(oneof (hot) (fired ?p))", "nondeterministic"),
        (":effect (fired ?p)", ":effect ^(probabilistic 0.5 (hot))", "probabilistic"),
        ("(:action fire", "^(:process fire", "processes"),
        ("(:action fire", "^(:event fire", "events"),
    ],
)
def test_unsupported_features_are_named(old, new, feature):
    assert feature in refusal(Unsupported, (old, new))


@pytest.mark.parametrize(
    ("domain", "problem", "cause"),
    [
        (PROBLEM, DOMAIN, "swapped"),
        (DOMAIN, DOMAIN, "p:1:9: expected a problem"),
        (PROBLEM, PROBLEM, "d:1:9: expected a domain"),
        (DOMAIN, " ; nothing\n", "p:1:1: the file is empty"),
        (DOMAIN, "<html>", "p:1:1: expected PDDL"),
        (DOMAIN, "begin_version\n", "alone"),
    ],
)
def test_the_wrong_kind_of_file(domain, problem, cause):
    with pytest.raises(InputError, match=cause):
        read_texts(domain, problem)


def alternating(levels):
    opening = "".join(f"({('and', 'or')[i % 2]} (shaped jug) " for i in range(levels))
    return opening + "(fired jug)" + ")" * levels


def test_nesting_up_to_the_limit_can_be_walked_and_pickled():
    model = read("(and (fired jug) (fired vase))", alternating(MAX_DEPTH))
    assert pickle.loads(pickle.dumps(model)) == model
    validate(model, [["(shape jug)"]], "graphplan")


def test_nesting_that_flattens_away_does_not_count():
    deep = "(and (not (not " * 3000 + "(fired jug) " + ")))" * 3000
    fired = [Literal("fired", (pot,), True) for pot in ("jug", "vase")]
    assert read("(fired jug)", deep).goal == Junction(True, tuple(fired))


@pytest.mark.parametrize(
    "edits",
    [
        ("(fired jug)", alternating(MAX_DEPTH + 2)),
        ("(fired jug)", "(exists (?x) " * 2000 + "(hot)" + ")" * 2000),
        (":effect (fired ?p)", ":effect " + "(when (hot) " * 2000 + "(hot)" + ")" * 2000),
        ("(fired jug)", "(" * 1_000_000),
    ],
    ids=["junctions", "quantifiers", "effects", "parentheses"],
)
def test_nesting_past_the_limit_is_refused(edits):
    with pytest.raises(InputError, match=r":\d+:\d+: nesting is past the limit"):
        read(*edits)


@pytest.mark.skipif("PORTFOLIO_TASKS" not in os.environ, reason="needs the competition tasks")
def test_competition_tasks_read():
    folders = sorted(Path(os.environ["PORTFOLIO_TASKS"], "ipc").iterdir())
    assert folders
    for folder in filter(Path.is_dir, folders):
        for problem in sorted(p for p in folder.glob("*.pddl") if "domain" not in p.name)[:3]:
            model = read_model(*load_task(None, str(problem)))
            assert model.schemas and model.goal != ALWAYS, problem
