"""The check notices deliberately broken grounders of timed tasks."""

import pytest

from portfolio.trusted.ground import timed
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.timed_task import (
    EXCLUSIVE,
    NEVER,
    READS,
    Change,
    Condition,
    NumericTest,
    Slot,
)
from portfolio.trusted.verify.grounding.meaning import WrongGrounding
from portfolio.trusted.verify.grounding.timed import check_timed_grounding
from tests.support.random_timed import model_of
from tests.support.timed_texts import durative, instant, task

ACTIONS = [
    durative(
        "work",
        "(and (>= ?duration 2) (<= ?duration (+ (x) 5)))",
        "(at start (< (x) 3)) (over all (p))",
        "(at start (q)) (at end (increase (x) ?duration)) (when (at end (q)) (at end (r)))",
    ),
    instant("reset", "(r)", "(assign (x) 0) (not (q))"),
]
MODEL = model_of(*task(ACTIONS, "(p) (at 9 (not (p))) (at 12 (p))", "(r)"))
TASK = ground_timed(MODEL)
RESET, WORK = TASK.activities
P, Q, R = (TASK.atoms.index(name) for name in ("(p)", "(q)", "(r)"))
X = Slot(TASK.fluents.index("(x)"))


def refusal(ground, model=MODEL):
    with pytest.raises(WrongGrounding) as caught:
        check_timed_grounding(model, ground)
    return str(caught.value)


def always(event, **fields):
    return event._replace(always=event.always._replace(**fields))


def comparing(*test):
    return WORK.start._replace(condition=Condition(tests=(NumericTest(*test),)))


def test_the_unbroken_task_passes():
    check_timed_grounding(MODEL, TASK)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"shortest": 3}, "(work) has the wrong duration"),
        ({"longest": 4}, "(work) has the wrong duration"),
        ({"limits": (("<=", X),)}, "(work) has the wrong duration"),
        ({"reads_duration": False}, "(work) has the wrong duration"),
        ({"watched": ()}, "(work) watches the wrong variables"),
        ({"invariant": Condition(true=1 << P | 1 << Q)}, "(work) has the wrong invariant"),
        ({"end": None}, "(work) is missing"),
        ({"start": comparing("<", X, 2)}, "start of (work) has the wrong condition"),
        ({"start": comparing(">", X, 3)}, "start of (work) has the wrong condition"),
        ({"start": comparing("<", X, 3, True)}, "start of (work) has the wrong condition"),
        ({"start": always(WORK.start, add=0)}, "start of (work) has the wrong effect on (q)"),
        ({"start": always(WORK.start, delete=1 << P)}, "wrong effect on (p)"),
        ({"start": always(WORK.start, when=NEVER)}, "a condition on what it always does"),
        ({"start": always(WORK.start, uses=())}, "wrong use of (q)"),
        ({"start": always(WORK.start, uses=(*WORK.start.always.uses, (R, READS)))}, "use of (r)"),
        ({"end": WORK.end._replace(condition=NEVER)}, "end of (work) has the wrong condition"),
        ({"end": WORK.end._replace(sometimes=())}, "end of (work) has the wrong effect on (r)"),
        ({"end": always(WORK.end, changes=())}, "wrong effect on (x)"),
        ({"end": always(WORK.end, changes=WORK.end.always.changes * 2)}, "wrong effect on (x)"),
        ({"end": always(WORK.end, changes=(Change("increase", X.fluent, 2),))}, "effect on (x)"),
        (
            {"end": always(WORK.end, uses=tuple((x, EXCLUSIVE) for x, _ in WORK.end.always.uses))},
            "wrong use of (q)",
        ),
    ],
)
def test_a_wrong_activity_is_named(fields, words):
    assert words in refusal(TASK._replace(activities=(RESET, WORK._replace(**fields))))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"activities": (WORK,)}, "(reset) is missing"),
        ({"activities": (RESET,)}, "(work) is missing"),
        ({"activities": (RESET, WORK, WORK)}, "(work) is not an action that can run"),
        ({"init": 0}, "initial state is wrong about (p)"),
        ({"values": (None,)}, "initial state is wrong about (x)"),
        ({"fluents": ("(x)", "(x)"), "values": (0, 0)}, "a fluent twice"),
        ({"goal": Condition(true=1 << R, false=1 << Q)}, "the goal"),
        ({"fixed": TASK.fixed[:1]}, "the timed literals"),
        ({"fixed": ((8, TASK.fixed[0][1]), TASK.fixed[1])}, "the timed literals"),
        ({"fixed": (TASK.fixed[0], (12, TASK.fixed[0][1]))}, "time 12 has the wrong effect on (p)"),
    ],
)
def test_a_wrong_task(fields, words):
    assert words in refusal(TASK._replace(**fields))


def test_dropping_an_action_of_duration_0_whose_halves_only_might_interfere(monkeypatch):
    """This fault once had `verify` accept both a plan and a proof that there is none."""
    does = "(at end (q)) (when (at end (r)) (at end (not (p))))"
    actions = [durative("a", 0, "(at start (p))", does), instant("b", "(q)", "(r)")]
    model = model_of(*task(actions, "(p)", "(q)"))
    check_timed_grounding(model, ground_timed(model))

    def never_if_they_might(condition, *halves, real=timed.in_harmony):
        return condition if real(condition, *halves) == condition else NEVER

    monkeypatch.setattr(timed, "in_harmony", never_if_they_might)
    assert "(a) is missing" in refusal(ground_timed(model), model)


def test_interference_on_what_an_end_remembers_of_its_start(monkeypatch):
    """This fault once lost the plans in which such an action starts again as it ends."""
    hold = durative("hold", 1, "", "(when (at start (p)) (at end (increase (x) 1)))")
    model = model_of(*task([hold], "(p) (at 1.5 (not (p)))", "(= (x) 2)"))
    check_timed_grounding(model, ground_timed(model))
    monkeypatch.setattr(timed, "_unused", lambda atoms, event: event)
    assert "the start of (hold) has the wrong use of" in refusal(ground_timed(model), model)


@pytest.mark.parametrize(
    "actions",
    [
        [durative("a", 2, "(over all (p))", "(at start (p)) (at end (r))")],
        [
            durative("a", 2, "(at end (q))", "(at start (p)) (at end (r))"),
            instant("b", "(p)", "(q)"),
        ],
        [
            durative("a", 2, "(over all (q))", "(at start (p)) (at end (r))"),
            durative("b", 2, "(over all (p))", "(at start (q))"),
        ],
    ],
    ids=["own start", "through another action", "mutual"],
)
def test_asking_for_all_conditions_before_the_start(actions, monkeypatch):
    """Such a grounder finds no action and no atom, which is consistent but for the starts."""
    model = model_of(*task(actions, "", "(r)"))
    check_timed_grounding(model, ground_timed(model))

    def untimed(model, real=timed._untimed):
        eager = [x._replace(start=x.at_once()) for x in model.duratives]
        return real(model._replace(duratives=tuple(eager)))

    monkeypatch.setattr(timed, "_untimed", untimed)
    ground = ground_timed(model)
    assert (ground.activities, ground.goal) == ((), NEVER)
    assert "(a) adds (p), which is missing" in refusal(ground, model)


def test_losing_the_instant_twin_of_a_computed_duration():
    actions = [durative("a", "(= ?duration (x))"), instant("b", "", "(increase (x) 1)")]
    model = model_of(*task(actions))
    ground = ground_timed(model)
    other, lasting, momentary = ground.activities
    for kept in lasting, momentary:
        assert "(a) is missing" in refusal(ground._replace(activities=(other, kept)), model)


@pytest.mark.parametrize(
    ("actions", "init", "subject"),
    [
        ([durative("a", 1, "", "(at end (r))")], "", "(a)"),
        ([durative("a", 1)], "(at 3 (r))", "the time 3"),
    ],
)
def test_an_exploration_that_loses_an_atom(actions, init, subject, monkeypatch):
    def explore(*given, real=timed.explore):
        rows, arguments = real(*given)
        rows["r"].clear()
        return rows, arguments

    monkeypatch.setattr(timed, "explore", explore)
    model = model_of(*task(actions, init, "(r)"))
    assert f"{subject} adds (r), which is missing" in refusal(ground_timed(model), model)
