import os
import random
import subprocess
from fractions import Fraction

import pytest

from portfolio.plan_text import format_entries
from portfolio.timed.arrange import Unschedulable, arrange
from portfolio.trusted.plans.plan_file import parse_entries
from portfolio.trusted.plans.timed_plan import Occurrence, overlaps_itself
from portfolio.trusted.plans.timed_validator import validate_timed
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.read.model import ALWAYS, Source
from tests.support.nearly_timed import nearly_texts
from tests.support.random_timed import model_of, random_timed, timed_model
from tests.support.timed_oracle import is_valid, shortest, wander
from tests.support.timed_texts import durative, task

SEEDS = int(os.environ.get("PORTFOLIO_SEEDS", 20))
EPSILON = Fraction(1, 1000)
needs_val = pytest.mark.skipif("PORTFOLIO_VAL" not in os.environ, reason="needs VAL")


def order(text):
    """`a` starts an action, `/a` ends it, `@` is fixed, and `+` joins events into a happening."""
    return [
        [Occurrence("" if x == "@" else f"({x.lstrip('/')})", x[0] == "/") for x in word.split("+")]
        for word in text.split()
    ]


def starts(plan):
    return {entry.action[1:-1]: float(entry.start) for entry in plan.entries}


def val_accepts(texts, plan, folder, epsilon="0.001"):
    for name, text in zip("dpl", (*texts, format_entries(plan))):
        (folder / name).write_text(text)
    command = [os.environ["PORTFOLIO_VAL"], "-t", epsilon, "d", "p", "l"]
    return (
        "Plan valid" in subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    )


@needs_val
def test_val_accepts_plans_in_which_actions_overlap_themselves(tmp_path):
    overlapping = 0
    for seed in range(3 * SEEDS):
        texts = nearly_texts(seed)
        model = model_of(*texts)
        if happenings := shortest(model, 40, copies=2).happenings:
            plan = arrange(model, happenings, EPSILON)
            if overlaps_itself(plan.entries):
                overlapping += 1
                assert val_accepts(texts, plan, tmp_path), seed
    assert overlapping > 3


def test_the_oracles_best_order_gives_its_duration():
    solved = 0
    for seed in range(SEEDS):
        model = timed_model(seed)
        answer = shortest(model, nodes=100)
        if answer.exhaustive and answer.happenings is not None:
            solved += 1
            assert arrange(model, answer.happenings, EPSILON).duration == answer.duration, seed
    assert solved > SEEDS / 3


@pytest.mark.parametrize("epsilon", [EPSILON, Fraction(1, 4)])
def test_any_order_gives_a_valid_plan_that_is_no_longer(epsilon):
    outcomes = set()
    for seed in range(2 * SEEDS):
        domain, problem = random_timed(seed)
        model = model_of(domain, problem)._replace(goal=ALWAYS)
        copies = 2 if seed % 4 == 3 else 1
        for happenings, duration in wander(model, random.Random(seed), 3, copies):
            try:
                plan = arrange(model, happenings, epsilon)
            except Unschedulable as error:
                assert duration is None or error.only_epsilon, seed
                outcomes.add("refused")
                continue
            outcomes.add("arranged")
            assert duration is None or epsilon > EPSILON or plan.duration <= duration, seed
            printed = parse_entries(Source("plan", format_entries(plan).encode()))
            assert validate_timed(model, printed, epsilon) == plan, seed
            assert "(/ " in domain or is_valid(model, plan.entries), seed
    assert outcomes == {"arranged", "refused"}


@needs_val
def test_val_accepts_what_is_arranged(tmp_path):
    for seed in range(SEEDS):
        domain, problem = random_timed(seed)
        head, _, rest = problem.partition("(:goal")
        texts = domain, f"{head}(:goal (and))\n{rest[rest.index('(:metric') :]}"
        model = model_of(*texts)
        for happenings, duration in wander(model, random.Random(seed), 2):
            if duration:
                assert val_accepts(texts, arrange(model, happenings, EPSILON), tmp_path), seed


def test_only_dependent_events_keep_their_order():
    actions = [
        durative("a", 2, does="(at end (p))"),
        durative("b", 3, "(at start (p))"),
        durative("c", 4),
        durative("d", 1, "(over all (p))"),
    ]
    plan = arrange(model_of(*task(actions)), order("a /a b /b c /c d /d"), EPSILON)
    assert starts(plan) == {"a": 0, "b": 2.001, "c": 0, "d": 2}
    assert plan.duration == 5


def test_an_action_waits_for_its_own_end():
    plan = arrange(model_of(*task([durative("a", 2)])), order("a /a a /a+a /a"), EPSILON)
    assert [entry.start for entry in plan.entries] == [0, 2, 4]


@pytest.mark.parametrize("length, only_epsilon", [("2", False), ("2.0015", True)])
def test_a_cycle_is_named(length, only_epsilon):
    actions = [
        durative("window", length, does="(at start (p)) (at end (not (p)))"),
        durative("inner", 2, "(at start (p)) (at end (p))"),
        durative("other", 1),
    ]
    with pytest.raises(Unschedulable, match="the start of .window.") as error:
        arrange(
            model_of(*task(actions)), order("window other inner /other /inner /window"), EPSILON
        )
    assert (error.value.positions, error.value.only_epsilon) == ((0, 2, 4, 5), only_epsilon)


@pytest.mark.parametrize(
    "text, message",
    [
        ("/a", "happening 1: (a) ends, but is not running"),
        ("a", "(a) never ends"),
        ("a a /a /a", "a copy that is still running"),
        ("a+/a", "is not running"),
        ("@ @ @", "no further timed literal"),
        ("@+@", "cannot happen together"),
        ("b /b", "reads its duration, but none is chosen"),
    ],
)
def test_a_senseless_order_is_refused(text, message):
    actions = [
        durative("a", 2),
        durative("b", "(<= ?duration 3)", does="(at end (assign (x) ?duration))"),
    ]
    with pytest.raises(InvalidPlan) as error:
        arrange(model_of(*task(actions, "(at 1 (p)) (at 2 (q))")), order(text), EPSILON)
    assert message in str(error.value)


THIRDS = [
    durative("window", 2, does="(at start (p)) (at end (not (p)))"),
    durative("a", "(= ?duration (/ 2 3))", "(over all (p))"),
]
#: The end of `a` and the start of `b` belong together, ε/10 after the end of `near`.
BORDER = [
    durative("first", "0.1", does="(at end (q))"),
    durative("a", "0.2", "(over all (q))", "(at end (p))"),
    durative("b", 1, "(over all (p))", "(at start (not (q)))"),
    durative("near", "0.2999"),
]
#: No action changes (r), so `a` does not depend on (p) or (x). VAL thinks that it does.
SETTLED = [
    durative("a", 1, "(at start (imply (r) (p))) (at end (imply (r) (> (x) 5)))"),
    durative("b", 1, does="(at start (p))"),
    durative("c", "1.001", does="(at end (increase (x) 1))"),
]
AWKWARD = [
    (task(SETTLED), "b a c /a /b /c", Fraction("1.001")),
    (task(SETTLED, "(at 0 (p))"), "a @ /a", 1),
    (task(THIRDS), "window a /a a /a a /a /window", 2),
    (task(BORDER), "first /first a /a b /b near /near", Fraction("1.3")),
    (task([durative("a", 1, "(at start (p))")], "(at 0 (p))"), "@ a /a", 1),
    (task([durative("a", 1, "(over all (p))")], "(at 0 (p))"), "@ a /a", 1),
    (task([durative("a", "(<= ?duration 4)")]), "a /a", 0),
    (task([durative("a", 1)], "(at 9 (p))", "(p)"), "a /a", 1),
    (task([durative("a", 1, does="(at end (p))")], "(at 9 (not (p)))", "(p)"), "a @ /a", 9),
    (
        task([durative("a", 1, "(at start (p))")], "(at 1 (not (p))) (at 1.0005 (p))"),
        "@ @ a /a",
        Fraction("2.0005"),
    ),
]


@pytest.mark.parametrize("texts, text, duration", AWKWARD)
def test_awkward_numbers(texts, text, duration):
    assert arrange(model_of(*texts), order(text), EPSILON).duration == duration


@needs_val
@pytest.mark.parametrize("texts, text, _", AWKWARD)
def test_val_accepts_awkward_numbers(texts, text, _, tmp_path):
    assert val_accepts(texts, arrange(model_of(*texts), order(text), EPSILON), tmp_path)


def test_a_duration_without_an_end_to_its_digits_is_read_exactly():
    limit = "(<= ?duration (/ 10 3))"
    actions = [durative("a", limit, does="(at end (increase (x) (* 3 ?duration)))")]
    happenings = [[Occurrence("(a)", False, Fraction(10, 3))], [Occurrence("(a)", True)]]
    plan = arrange(model_of(*task(actions, goal="(= (x) 10)")), happenings, EPSILON)
    assert (plan.duration, plan.entries[0].duration) == (Fraction(10, 3), Fraction("3.333333"))


def test_separations_that_add_up_do_not_lengthen_the_duration():
    """With ε the end of `late` comes first, but it is `early` that lets `user` start at 1."""
    actions = [
        durative("first", "0.5", does="(at end (q))"),
        durative("early", "0.5", "(at start (q))", "(at end (p))"),
        durative("late", "1.0005", does="(at end (p))"),
        durative("user", 1, "(over all (p))"),
    ]
    happenings = order("late first /first early /early user /late /user")
    assert arrange(model_of(*task(actions)), happenings, EPSILON).duration == 2


def test_a_long_plan_with_many_windows():
    actions = [
        durative("window", 3, "(at start (not (p)))", "(at start (p)) (at end (not (p)))"),
        durative("a", 5, "(at end (p))"),
    ]
    plan = arrange(model_of(*task(actions)), order("a window /a /window " * 500), EPSILON)
    assert plan.duration == 2500


def test_no_action_waits_for_a_support_that_an_earlier_event_has_replaced():
    needing = durative("a", 2, "(over all (p))", "(at end (q))")
    giving = durative("b", 1, does="(at end (p))")
    model = model_of(*task([needing, giving], "(at 2 (p))", "(q)"))
    plan = arrange(model, order("@ a b /b /a"), EPSILON)
    assert plan.duration == 3 and starts(plan)["a"] == pytest.approx(1, abs=0.01)
