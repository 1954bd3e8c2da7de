"""Shops and projects as users write them: each is recognised, and its best solution is a plan."""

from fractions import Fraction

import pytest

from portfolio.timed.arrange import arrange
from portfolio.timed.structure import find_structure
from portfolio.trusted.ground.timed import ground_timed
from tests.support.model_oracle import best_solution, makespan
from tests.support.random_timed import model_of
from tests.support.timed_texts import durative, task


def action(name, parameters, length, needs, does):
    """`s:`, `a:` and `e:` stand before what is at the start, over all and at the end."""

    def timed(text):
        moments = {"s": "at start", "a": "over all", "e": "at end"}
        parts = (part.strip().split(":") for part in text.split(";"))
        return " ".join(f"({moments[when]} (and {what}))" for when, what in parts)

    return (
        f"(:durative-action {name} :parameters ({parameters}) :duration (= ?duration {length})"
        f" :condition (and {timed(needs)}) :effect (and {timed(does)}))"
    )


def shop(actions, init, goal="(forall (?o - op) (done ?o))"):
    """The job a runs a1 and a2 on m1 and m2, and the job b runs b1 and b2 the same way."""
    return model_of(
        "(define (domain d) (:requirements :adl :durative-actions :fluents :timed-initial-literals)"
        " (:types op job machine step place worker)"
        " (:predicates (done ?o - op) (todo ?o - op) (ready ?o - op) (started ?o - op)"
        "  (before ?p ?o - op) (on ?o - op ?m - machine) (of ?o - op ?j - job) (idle ?j - job)"
        "  (free ?m - machine) (busy ?m - machine) (open ?m - machine) (hot ?o - op)"
        "  (done-on ?o - op ?m - machine) (in ?o - op ?m - machine) (last ?m - machine ?o - op)"
        "  (worked ?o - op ?m - machine) (set-for ?m - machine ?j - job) (rested ?w - worker)"
        "  (at-step ?j - job ?s - step) (next ?s ?t - step) (does ?j - job ?s - step ?o - op)"
        "  (by ?w - worker ?m - machine) (job-at ?j - job ?m - machine))"
        " (:functions (length ?o - op) (index ?o - op) (stage ?j - job) (load ?m - machine)"
        "  (crew) (waiting ?o - op))"
        f" {' '.join(actions)})",
        "(define (problem p) (:domain d)"
        " (:objects a1 a2 b1 b2 - op a b - job m1 m2 - machine s0 s1 s2 - step w1 w2 w3 - worker)"
        " (:init (= (length a1) 3) (= (length a2) 2) (= (length b1) 2) (= (length b2) 4)"
        "  (before a1 a2) (before b1 b2) (on a1 m1) (on a2 m2) (on b1 m1) (on b2 m2)"
        "  (of a1 a) (of a2 a) (of b1 b) (of b2 b)"
        f"  {init}) (:goal {goal}) (:metric minimize (total-time)))",
    )


def process(needs, does, more=""):
    parameters = f"?o - op ?m - machine {more}"
    return action("process", parameters, "(length ?o)", f"s: (on ?o ?m); {needs}", does)


AFTER = "s: (forall (?p - op) (imply (before ?p ?o) (done ?p)))"
HOLD = "s: (not (free ?m)); e: (free ?m)"
FREE = "(free m1) (free m2)"
TODO = "(todo a1) (todo a2) (todo b1) (todo b2)"
STAGES = (
    "(= (stage a) 0) (= (stage b) 0)"
    " (= (index a1) 0) (= (index a2) 1) (= (index b1) 0) (= (index b2) 1)"
)
PLAIN = process(f"{AFTER}; s: (free ?m)", f"{HOLD}; e: (done ?o)")
SHOP = "4 operations, 2 precedences and 2 machines"
SETUPS = "4 operations, 2 precedences and 2 machines with travel times"

#: The task, what is found in it, and its least duration.
SPELLINGS = {
    "repeatable operations": (shop([PLAIN], FREE), SHOP, 8),
    "negative literals": (
        shop(
            [
                process(
                    "s: (not (busy ?m)) (not (started ?o))"
                    " (not (exists (?p - op) (and (before ?p ?o) (todo ?p))))",
                    "s: (busy ?m) (started ?o); e: (not (busy ?m)) (not (todo ?o))",
                )
            ],
            TODO,
            "(forall (?o - op) (not (todo ?o)))",
        ),
        SHOP,
        8,
    ),
    "a machine that is free while nothing is in it": (
        shop(
            [
                process(
                    f"{AFTER}; s: (not (exists (?p - op) (in ?p ?m)))",
                    "s: (in ?o ?m); e: (not (in ?o ?m)) (done ?o)",
                )
            ],
            "",
        ),
        SHOP,
        8,
    ),
    "a chain of steps": (
        shop(
            [
                process(
                    "s: (free ?m) (at-step ?j ?s) (next ?s ?t) (does ?j ?s ?o)",
                    f"{HOLD}; s: (not (at-step ?j ?s)); e: (at-step ?j ?t)",
                    "?j - job ?s ?t - step",
                )
            ],
            f"{FREE} (at-step a s0) (at-step b s0) (next s0 s1) (next s1 s2)"
            " (does a s0 a1) (does a s1 a2) (does b s0 b1) (does b s1 b2)",
            "(and (at-step a s2) (at-step b s2))",
        ),
        SHOP,
        8,
    ),
    "an instant action that releases the next operation": (
        shop(
            [
                process("s: (free ?m) (ready ?o)", f"{HOLD}; s: (not (ready ?o)); e: (done ?o)"),
                "(:action release :parameters (?p ?o - op)"
                " :precondition (and (before ?p ?o) (done ?p)) :effect (ready ?o))",
            ],
            f"{FREE} (ready a1) (ready b1)",
        ),
        "6 operations, 4 precedences and 2 machines",
        8,
    ),
    "an effect that releases the next operation": (
        shop(
            [
                process(
                    "s: (free ?m) (ready ?o)",
                    f"{HOLD}; s: (not (ready ?o)); e: (done ?o)"
                    " (forall (?n - op) (when (before ?o ?n) (ready ?n)))",
                )
            ],
            f"{FREE} (ready a1) (ready b1)",
        ),
        SHOP,
        8,
    ),
    "a stage counter": (
        shop(
            [
                process(
                    "s: (free ?m) (of ?o ?j) (= (stage ?j) (index ?o))",
                    f"{HOLD}; e: (increase (stage ?j) 1)",
                    "?j - job",
                )
            ],
            f"{FREE} {STAGES}",
            "(forall (?j - job) (>= (stage ?j) 2))",
        ),
        SHOP,
        8,
    ),
    "a stage counter that rises at the start": (
        shop(
            [
                process(
                    "s: (free ?m) (idle ?j) (of ?o ?j) (= (stage ?j) (index ?o))",
                    f"{HOLD}; s: (increase (stage ?j) 1) (not (idle ?j)); e: (idle ?j)",
                    "?j - job",
                )
            ],
            f"{FREE} {STAGES} (idle a) (idle b)",
            "(forall (?j - job) (and (idle ?j) (= (stage ?j) 2)))",
        ),
        "4 operations, 2 precedences and 4 machines",
        8,
    ),
    "a load that is tested over all": (
        shop(
            [
                process(
                    f"{AFTER}; a: (< (load ?m) 2)",
                    "s: (increase (load ?m) 1); e: (decrease (load ?m) 1) (done ?o)",
                )
            ],
            "(= (load m1) 0) (= (load m2) 0)",
        ),
        SHOP,
        8,
    ),
    "goals that any machine may meet": (
        shop(
            [
                process(
                    "s: (free ?m) (forall (?p - op) (imply (before ?p ?o)"
                    " (exists (?n - machine) (done-on ?p ?n))))",
                    f"{HOLD}; e: (done-on ?o ?m)",
                )
            ],
            f"{FREE} (on a1 m2)",
            "(forall (?o - op) (exists (?m - machine) (done-on ?o ?m)))",
        ),
        "4 operations, 2 alternatives, 2 precedences and 2 machines",
        8,
    ),
    "two of three workers": (
        shop(
            [
                process(
                    f"{AFTER}; s: (rested ?v) (rested ?w) (not (= ?v ?w))",
                    "s: (not (rested ?v)) (not (rested ?w)); e: (rested ?v) (rested ?w) (done ?o)",
                    "?v ?w - worker",
                )
            ],
            "(rested w1) (rested w2) (rested w3)",
        ),
        "4 operations, 2 precedences and 1 resource with a capacity",
        11,
    ),
    "a fraction of a crew": (
        shop(
            [
                process(
                    f"{AFTER}; s: (<= (+ (crew) (/ (length ?o) 10)) 0.55)",
                    "s: (increase (crew) (/ (length ?o) 10));"
                    " e: (decrease (crew) (/ (length ?o) 10)) (done ?o)",
                )
            ],
            "(= (crew) 0)",
        ),
        "4 operations, 2 precedences and 1 resource with a capacity",
        9,
    ),
    "cooling between operations": (
        shop(
            [
                process(f"{AFTER}; s: (free ?m)", f"{HOLD}; e: (hot ?o)"),
                action("cool", "?o - op", 1, "s: (hot ?o)", "s: (not (hot ?o)); e: (done ?o)"),
            ],
            FREE,
        ),
        "8 operations, 6 precedences and 2 machines",
        10,
    ),
    "shifts": (
        shop(
            [process(f"{AFTER}; s: (free ?m); a: (open ?m)", f"{HOLD}; e: (done ?o)")],
            f"{FREE} (open m1) (open m2) (at 5.5 (not (open m2))) (at 10 (open m2))",
        ),
        "4 operations, 2 precedences, 2 machines and 1 window",
        14,
    ),
    "set-ups between families": (
        shop(
            [
                process(
                    f"{AFTER}; s: (free ?m) (of ?o ?j) (set-for ?m ?j)",
                    f"{HOLD}; e: (done ?o)",
                    "?j - job",
                ),
                action(
                    "change",
                    "?m - machine ?i ?j - job",
                    2,
                    "s: (free ?m) (set-for ?m ?i) (not (= ?i ?j))",
                    f"{HOLD}; e: (not (set-for ?m ?i)) (set-for ?m ?j)",
                ),
            ],
            f"{FREE} (set-for m1 b) (set-for m2 b)",
        ),
        SETUPS,
        10,
    ),
    "set-ups that clear all settings": (
        shop(
            [
                process(
                    f"{AFTER}; s: (free ?m) (of ?o ?j); a: (set-for ?m ?j)",
                    f"{HOLD}; e: (done ?o)",
                    "?j - job",
                ),
                action(
                    "change",
                    "?m - machine ?j - job",
                    2,
                    "s: (free ?m)",
                    f"{HOLD}; s: (forall (?i - job) (not (set-for ?m ?i))); e: (set-for ?m ?j)",
                ),
            ],
            FREE,
        ),
        SETUPS,
        12,
    ),
    "a worker who walks between machines": (
        shop(
            [
                process(
                    f"{AFTER}; s: (rested ?w); a: (by ?w ?m)",
                    "s: (not (rested ?w)); e: (rested ?w) (done ?o)",
                    "?w - worker",
                ),
                action(
                    "walk",
                    "?w - worker ?m ?n - machine",
                    5,
                    "s: (by ?w ?m)",
                    "s: (not (by ?w ?m)); e: (by ?w ?n)",
                ),
            ],
            "(rested w1) (by w1 m2)",
        ),
        "4 operations, 2 precedences and 1 machine with travel times",
        21,
    ),
    "jobs that are carried between machines": (
        shop(
            [
                process(
                    f"{AFTER}; s: (free ?m) (of ?o ?j) (job-at ?j ?m)",
                    f"{HOLD}; s: (not (job-at ?j ?m)); e: (job-at ?j ?m) (done ?o)",
                    "?j - job",
                ),
                action(
                    "carry",
                    "?j - job ?m ?n - machine",
                    1,
                    "s: (job-at ?j ?m)",
                    "s: (not (job-at ?j ?m)); e: (job-at ?j ?n)",
                ),
            ],
            f"{FREE} (job-at a m1) (job-at b m1)",
        ),
        "4 operations, 2 precedences, 2 machines and 2 machines with travel times",
        9,
    ),
    "an instant action that assigns a machine": (
        shop(
            [
                "(:action assign :parameters (?o - op ?m - machine)"
                " :precondition (and (on ?o ?m) (free ?m) (todo ?o))"
                " :effect (and (not (free ?m)) (not (todo ?o)) (in ?o ?m)))",
                process(f"{AFTER}; s: (in ?o ?m)", "s: (not (in ?o ?m)); e: (done ?o) (free ?m)"),
            ],
            f"{FREE} {TODO} (on a1 m2) (on a2 m1) (on b1 m2) (on b2 m1)",
        ),
        "4 operations, 8 alternatives, 2 precedences and 2 machines with travel times",
        6,
    ),
    "loading and unloading": (
        shop(
            [
                action(
                    "load",
                    "?o - op ?m - machine",
                    1,
                    f"{AFTER}; s: (on ?o ?m) (free ?m) (todo ?o)",
                    "s: (not (free ?m)) (not (todo ?o)); e: (in ?o ?m)",
                ),
                process("s: (in ?o ?m)", "s: (not (in ?o ?m)); e: (worked ?o ?m)"),
                action(
                    "unload",
                    "?o - op ?m - machine",
                    1,
                    "s: (worked ?o ?m)",
                    "s: (not (worked ?o ?m)); e: (free ?m) (done ?o)",
                ),
            ],
            f"{FREE} {TODO}",
        ),
        "8 operations, 6 precedences and 2 machines with travel times",
        14,
    ),
    "a count of finished operations": (
        shop(
            [
                process(
                    f"{AFTER}; s: (free ?m) (todo ?o)",
                    f"{HOLD}; s: (not (todo ?o)); e: (done ?o) (increase (crew) 1)",
                )
            ],
            f"{FREE} {TODO} (= (crew) 0)",
            "(= (crew) 4)",
        ),
        SHOP,
        8,
    ),
    "a count of unfinished predecessors": (
        shop(
            [
                process(
                    "s: (free ?m) (todo ?o) (<= (waiting ?o) 0)",
                    f"{HOLD}; s: (not (todo ?o)); e: (done ?o)"
                    " (forall (?n - op) (when (before ?o ?n) (decrease (waiting ?n) 1)))",
                )
            ],
            f"{FREE} {TODO} (before a1 b2)"
            " (= (waiting a1) 0) (= (waiting b1) 0) (= (waiting a2) 1) (= (waiting b2) 2)",
        ),
        "4 operations, 3 precedences and 2 machines",
        9,
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_spelling_is_recognised(name):
    model, summary, duration = SPELLINGS[name]
    structure = find_structure(ground_timed(model))
    assert structure.description()[0] == summary
    if len(structure.model.operations) > 6:
        return
    length, starts, modes = best_solution(structure.model)
    assert length * structure.model.unit == duration
    plan = arrange(model, structure.happenings(starts, modes), Fraction(1, 1000))
    assert plan.duration == duration
    assert makespan(structure.model, *structure.solution_of(plan)) == length


def test_a_cautious_model_leaves_room_between_the_actions_in_a_window():
    work = process(f"{AFTER}; s: (free ?m); a: (open ?m)", f"{HOLD}; e: (done ?o)")
    model = shop([work], f"{FREE} (open m1) (open m2) (at 5 (not (open m1))) (at 10 (open m1))")
    structure = find_structure(ground_timed(model))
    assert best_solution(structure.model)[0] == 8
    _, starts, modes = best_solution(structure.cautious().model)
    assert arrange(model, structure.happenings(starts, modes), Fraction(1, 1000)).duration == 15


def test_an_operation_whose_mode_cannot_start_is_started_in_another():
    work = action(
        "process",
        "?o - op ?m - machine ?i ?j - job",
        "(+ (length ?o) (stage ?i))",
        f"{AFTER}; s: (todo ?o) (on ?o ?m) (of ?o ?j) (free ?m) (set-for ?m ?i)",
        f"{HOLD}; s: (not (todo ?o)) (not (set-for ?m ?i)); e: (set-for ?m ?j) (done ?o)",
    )
    settings = "(= (stage a) 1) (= (stage b) 2) (set-for m1 a) (set-for m2 a)"
    model = shop([work], f"{FREE} {TODO} {settings}")
    happenings = find_structure(ground_timed(model)).happenings([0, 20, 40, 60], [1, 1, 1, 1])
    assert len(arrange(model, happenings, Fraction(1, 1000)).entries) == 4


def test_the_description_has_the_task_s_own_amounts():
    structure = find_structure(ground_timed(SPELLINGS["a fraction of a crew"][0]))
    ((name, capacity, amounts),) = structure.description()[1]
    assert (name, capacity) == ("(crew)", Fraction(1, 2))
    assert amounts["(process b2 m2)"] == Fraction(2, 5)


def test_a_task_whose_operations_share_nothing_has_no_structure():
    actions = [
        durative("a", 2, "", "(at end (p))"),
        durative("b", 3, "(at start (p))", "(at end (q))"),
    ]
    assert find_structure(ground_timed(model_of(*task(actions, goal="(q)")))) is None


def test_a_large_task_that_is_nearly_all_moves_is_left_alone():
    task = ground_timed(SPELLINGS["a worker who walks between machines"][0])
    walk = next(x for x in task.activities if "walk" in x.name)
    assert find_structure(task._replace(activities=task.activities + (walk,) * 100))
    assert not find_structure(task._replace(activities=task.activities + (walk,) * 5000))


def test_durations_without_a_coarse_common_measure_are_rounded_down():
    hold = "(at start (r))", "(at start (not (r))) (at end (r))"
    actions = [
        durative(name, length, hold[0], f"{hold[1]} (at end ({name[0]}))")
        for name, length in [
            ("pa", "(= ?duration (/ 1001 999983))"),
            ("qa", "(= ?duration (/ 1000 7))"),
        ]
    ]
    structure = find_structure(ground_timed(model_of(*task(actions, "(r)", "(p) (q)"))))
    bound = best_solution(structure.model)[0] * structure.model.unit
    assert 0 < Fraction(1001, 999983) + Fraction(1000, 7) - bound < Fraction(1, 10_000)
