import os
import random
from fractions import Fraction

import pytest

from portfolio.errors import InputError
from portfolio.plan_text import format_entries, format_entries_popf
from portfolio.timed.arrange import arrange
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.plans.plan_file import parse_entries
from portfolio.trusted.plans.timed_plan import Entry, TimedPlan
from portfolio.trusted.plans.timed_validator import validate_timed
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import Source
from tests.support.random_timed import model_of, random_timed
from tests.support.timed_oracle import is_valid, shortest
from tests.support.timed_texts import durative, instant, task

SEEDS = int(os.environ.get("PORTFOLIO_SEEDS", 20))
EPSILON = Fraction(1, 1000)


def parsed(text):
    return parse_entries(Source("plan", text.encode()))


def check(texts, plan):
    return validate_timed(model_of(*texts), parsed(plan), EPSILON)


def mutant(entries, rng):
    """Its times are multiples of ε, so that no tolerance comes into it."""
    entries = list(entries)
    start, action, duration = entry = entries.pop(rng.randrange(len(entries)))
    other = rng.choice([*entries, entry])
    moment = (
        other.start + rng.choice([0, other.duration or 0]) + rng.choice([0, 0, 1, -1]) * EPSILON
    )
    longer = duration and duration + rng.choice([EPSILON, -EPSILON, 1, -1])
    return entries + rng.choice(
        [
            [],
            [Entry(moment, action, duration)],
            [Entry(moment - (duration or 0), action, duration)],
            [entry, Entry(moment, action, duration)],
            [Entry(start, action, longer)],
            [Entry(start + Fraction(rng.randint(-4, 8), 2), action, duration)],
        ]
    )


def test_it_accepts_just_what_the_oracle_does():
    verdicts = []
    for seed in range(SEEDS):
        domain, problem = random_timed(seed)
        model, rng = model_of(domain, problem), random.Random(seed)
        answer = shortest(model, nodes=100)
        if not answer.happenings or "(/ " in domain:
            continue
        entries = arrange(model, answer.happenings, EPSILON).entries
        for _ in range(20):
            changed = mutant(entries, rng)
            try:
                plan = validate_timed(model, changed, EPSILON)
            except InvalidPlan:
                plan = None
            assert (plan is not None) == is_valid(model, changed), (seed, changed)
            verdicts.append(plan is not None)
            if plan:
                assert not answer.exhaustive or plan.duration >= answer.duration, (seed, changed)
                entries = changed or entries
    assert 0.1 < sum(verdicts) / len(verdicts) < 0.9


WINDOW = durative("window", 2, does="(at start (p)) (at end (not (p)))")
GIVE = durative("give", 1, does="(at end (p))")
COUNT = instant("count", does="(increase (x) 1)")


@pytest.mark.parametrize(
    "texts, plan, message",
    [
        # Each duration is within the tolerance, but the exact ones do not fit.
        (
            task([WINDOW, durative("a", "2.001", "(over all (p))")]),
            "0: (window) [2.0005] 0: (a) [2.0005]",
            "with exact durations, no times fit",
        ),
        (
            task([durative("a", 2, "(over all (p))")], "(p) (at 1.9995 (not (p)))"),
            "0: (a) [1.9995]",
            "with exact durations, no times fit",
        ),
        (
            task([durative("a", 1, does="(at end (increase (x) ?duration))")], goal="(> (x) 1)"),
            "0: (a) [1.0009]",
            "the goal is not reached: it needs (> (x) 1), but (x) is 1",
        ),
        (task([GIVE]), "0: (give) [1.001]", "time 0: (give) lasts 1.001, but must last 1"),
        (task([durative("a", "(<= ?duration 2)")]), "0: (a) [3]", "must last at most 2"),
        (task([durative("a", "(<= ?duration 2)")]), "0: (a) [0]", "must last longer than 0"),
        (
            task([durative("a", "(= ?duration (- (x) 1))")]),
            "0: (a) [0.0001]",
            "has no duration above 0",
        ),
        (task([GIVE]), "0: (give)", "has no [duration]"),
        (task([GIVE]), "0: (give me) [1]", "wrong number of arguments"),
        (task([GIVE]), "0: (take) [1]", "is not an action"),
        (task([WINDOW]), "0: (window) [2] 2: (window) [2]", "interfere on (p)"),
        (
            task([COUNT, durative("a", "(= ?duration (x))")]),
            "0: (a) [1]",
            "lasts 1, but must last 0",
        ),
        (task([COUNT, durative("a", "(= ?duration (+ (x) 1))")]), "0: (a) [0]", "longer than 0"),
        (task([GIVE, COUNT]), "0: (count) 0: (count)", "(count) appears twice"),
        (task([GIVE, instant("a", "(p)")]), "0: (give) [1] 1: (a)", "needs (p), which is false"),
        (task([GIVE, instant("a", "(p)")], "(p)"), "0: (give) [1] 1: (a)", "interfere on (p)"),
        (
            task([GIVE, COUNT, instant("a", "(p)")]),
            "0: (give) [1] 1.0002: (count) 1.0009: (a)",
            "(a) interferes with the end of (give) on (p), and follows it by 0.0009",
        ),
        (
            task([COUNT, durative("a", "(= ?duration (+ (x) 1))")]),
            "0: (count) 0: (a) [1]",
            "interfere on (x)",
        ),
        (
            task([WINDOW, GIVE, durative("a", 5, "(over all (p))")]),
            "0: (window) [2] 0: (a) [5] 1.001: (give) [1]",
            "time 2: while it runs, (a) needs (p)",
        ),
        (
            task([COUNT, durative("a", 5, "(over all (or (p) (< (x) 1)))")]),
            "0: (a) [5] 4.9999: (count)",
            "while it runs",
        ),
        (task([GIVE], "(at 7 (not (p)))", "(p)"), "0: (give) [1]", "the goal is not reached"),
        (task([GIVE, instant("a", does="(increase (y) 1)")]), "0: (a)", "(y), which has no value"),
    ],
)
def test_a_false_plan_is_refused_with_its_cause(texts, plan, message):
    with pytest.raises(InvalidPlan) as error:
        check(texts, plan)
    assert message in str(error.value)


def test_a_window_cannot_be_widened_by_many_tolerances():
    inner = [
        durative(f"a{i}", 1, "(at start (q)) (over all (p))", "(at start (not (q))) (at end (q))")
        for i in range(2)
    ]
    plan = "0: (window) [2.0009] 0: (a0) [0.9995] 1.0005: (a1) [0.9995]"
    with pytest.raises(InvalidPlan, match="exact durations"):
        check(task([WINDOW, *inner], "(q)"), plan)


@pytest.mark.parametrize(
    "plan",
    [
        "0.000: (a)  [3.333]\n3.334: (b)  [0.000]\n",
        "0.00100000: (a) [3.33333333]\n3.34433333: (b) [0.001]\n",
        "; Version LPG\n\n0.0003:   (A) [D:3.3333; C:0.1000]\n3.3350:   (B) [D:1.0000; C:1.0]\n",
        "9: (b)\n5e-1: (a) [3.3334]\n",
    ],
)
def test_other_planners_plans_get_the_exact_duration_and_cost(plan):
    actions = [
        durative(
            "a", "(= ?duration (/ 10 3))", does="(at end (p)) (at end (increase (x) ?duration))"
        ),
        instant("b", "(p)", "(q)"),
    ]
    found = check(task(actions, goal="(q)", metric="(+ (x) (* 2 (total-time)))"), plan)
    assert (found.duration, found.cost) == (Fraction(10, 3), 10)


def test_an_invariant_on_a_derived_atom():
    actions = [
        "(:derived (r) (or (p) (q)))",
        WINDOW,
        durative("a", 3, "(over all (r))"),
        instant("b", does="(q)"),
    ]
    assert check(task(actions), "0: (window) [2] 0: (a) [3] 2: (b)").duration == 3
    with pytest.raises(InvalidPlan, match=r"\(a\) needs \(r\)"):
        check(task(actions), "0: (window) [2] 0: (a) [3] 2.5: (b)")


def test_the_printed_forms():
    entries = Entry(0, "(a)", Fraction("17.32051")), Entry(Fraction("2.001"), "(b x)", None)
    plan = TimedPlan(entries, Fraction(52, 3), None)
    text = "0.000: (a) [17.32051]\n2.001: (b x)\n; duration = 17.333333333\n"
    assert (format_entries(plan), parsed(text)) == (text, entries)
    assert format_entries_popf(plan, 1).splitlines() == [
        ";;;; Solution Found",
        "; Time 1.00",
        "0.000: (a)  [17.32051]",
        "2.001: (b x)  [0.000]",
    ]
    assert [decimal(x) for x in (0, 10**21, Fraction(-1, 8))] == ["0", "1" + "0" * 21, "-0.125"]


def test_a_plan_without_times_is_bad_input():
    with pytest.raises(InputError, match="plan:2:1: the task is timed"):
        parsed("0: (a) [1]\n(b)")
