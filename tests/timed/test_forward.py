import os
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import pytest

from portfolio.members.timed import forward
from portfolio.members.timed.context import Setting, TimedContext
from portfolio.protocol import Member, Retired, Scheduled, Start, TimedNews
from portfolio.timed.arrange import arrange
from portfolio.trusted import gradual
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.verify.overlap import assumptions
from tests.support.random_timed import FEATURES, model_of, random_timed, timed_model
from tests.support.timed_oracle import is_valid, shortest

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 30)))
EPSILON = Fraction(1, 1000)
#: Events that have to coincide are beyond a search that takes one at a time.
COVERED = [feature for feature in FEATURES if feature not in ("simultaneous", "unsolvable")]


def run(model, bound=0, attempts=300, plan=None, memory=1 << 28, seed=0):
    """What the member sends, until it meets the bound or has made so many attempts."""
    events, left = [], iter(range(attempts))

    def timed_news():
        if next(left, None) is None:
            raise TimeoutError
        return TimedNews(1, bound, plan)

    ground = ground_timed(model)
    setting = Setting(model, ground, EPSILON, assumptions(ground))
    start = Start(1, Member("forward", "forward"), False, memory, seed)
    inbox = SimpleNamespace(timed_news=timed_news)
    try:
        forward.run(TimedContext(setting, start, None, inbox, events.append))
    except TimeoutError:
        events.append(None)
    return events


def plans(model, *arguments, **options):
    return [x.plan for x in run(model, *arguments, **options) if isinstance(x, Scheduled)]


def features(seed):
    return {COVERED[seed % len(COVERED)]}


@cache
def case(seed, scale=1):
    return timed_model(seed, features(seed), scale)


def task(actions, init, goal, predicates, functions="", objects=""):
    return model_of(
        f"""(define (domain d) (:requirements :adl :durative-actions :fluents
              :duration-inequalities :timed-initial-literals)
            (:predicates {predicates}) {functions and f"(:functions {functions})"} {actions})""",
        f"(define (problem p) (:domain d) (:objects {objects}) (:init {init}) (:goal {goal}))",
    )


def action(name, duration, condition, effect, parameters=""):
    limit = duration if "?duration" in str(duration) else f"(= ?duration {duration})"
    return f"""(:durative-action {name} :parameters ({parameters}) :duration {limit}
        :condition (and {condition}) :effect (and {effect}))"""


def each(pattern, count):
    return " ".join(pattern.replace("#", str(number)) for number in range(count))


def cellar(matches, burns):
    light = "(at start (not (new ?m))) (at start (lit ?m)) (at end (not (lit ?m)))"
    hand = "(at start (not (free))) (at end (free)) (at end (mended ?f))"
    return task(
        action("light", burns, "(at start (new ?m))", light, "?m")
        + action("mend", 2, "(at start (free)) (over all (lit ?m))", hand, "?f ?m"),
        "(free)" + each("(new m#)", matches),
        f"(and {each('(mended f#)', 2 * matches)})",
        "(free) (new ?m) (lit ?m) (mended ?f)",
        objects=each("m#", matches) + " " + each("f#", 2 * matches),
    )


def shop(lengths, machines):
    work = "(at start (not (idle ?m))) (at end (idle ?m)) (at end (done ?j))"
    return task(
        action("work", "(length ?j)", "(at start (idle ?m))", work, "?j ?m"),
        each("(idle m#)", machines)
        + " ".join(f"(= (length j{job}) {length})" for job, length in enumerate(lengths)),
        f"(and {each('(done j#)', len(lengths))})",
        "(idle ?m) (done ?j)",
        "(length ?j)",
        each("m#", machines) + " " + each("j#", len(lengths)),
    )


def test_plans_are_valid_and_nearly_always_the_shortest():
    solvable = solved = best = 0
    for seed in SEEDS:
        answer = shortest(case(seed))
        found = plans(case(seed), answer.duration or 0, 600 if answer.duration else 20)
        # A plan has to round a duration such as 5/3, and the oracle takes no rounding.
        rounded = "(/ " in random_timed(seed, features(seed))[0]
        assert rounded or all(is_valid(case(seed), plan.entries) for plan in found), seed
        durations = [plan.duration for plan in found]
        assert durations == sorted(set(durations), reverse=True), seed
        if answer.exhaustive and found:
            assert answer.duration is not None and durations[-1] >= answer.duration, seed
        if answer.duration is not None:
            solvable += 1
            solved += bool(found)
            best += bool(found) and durations[-1] <= answer.duration
    assert solved >= 0.95 * solvable > 0
    assert best >= 0.85 * solvable


def test_the_unit_of_time_changes_nothing():
    def outline(model, scale):
        found = plans(model, attempts=30)
        return [(x.duration / Fraction(scale), sorted(e.action for e in x.entries)) for x in found]

    pairs = [(case(seed), case(seed, 1000)) for seed in SEEDS]
    lengths = [17, 3, 29, 11, 8, 23, 5]
    pairs.append((shop(lengths, 3), shop([1000 * length for length in lengths], 3)))
    for small, large in pairs:
        assert outline(small, 1) == outline(large, 1000)


def test_machine_code_and_the_interpreter_agree(monkeypatch):
    def found(threshold):
        monkeypatch.setattr(gradual, "LOADING", threshold)
        return [plans(model, attempts=25) for model in (cellar(2, 5), *map(case, SEEDS[:14]))]

    assert found(0) == found(1 << 60)


def test_a_tiny_task_gets_a_plan_without_machine_code(monkeypatch):
    monkeypatch.setattr(gradual, "is_cached", lambda kernel: False)
    monkeypatch.setattr(gradual, "_loaded", set())
    monkeypatch.setattr(gradual, "compiled", None)
    assert [plan.duration for plan in plans(shop([3, 4], 1), bound=7)] == [7]


def test_actions_are_fitted_into_envelopes():
    assert plans(cellar(6, 5), bound=24)[-1].duration == 24


def test_it_retires_where_separations_leave_no_room():
    assert run(cellar(1, 4)) == [Retired(1)]


def test_work_is_balanced():
    lengths = [17.32, 3.7, 8.98, 12.5, 12.5, 5, 21.1, 4.9, 4]
    assert plans(shop(lengths, 3), bound=30, attempts=5000)[-1].duration == 30


@pytest.mark.parametrize(("closes", "duration"), [(7, 7), (6.9, 23)])
def test_an_action_takes_the_first_window_that_fits(closes, duration):
    model = task(
        action("send", 3, "(over all (seen))", "(at end (sent))"),
        f"(at 1 (seen)) (at 2 (not (seen))) (at 4 (seen))(at {closes} (not (seen))) (at 20 (seen))",
        "(sent)",
        "(seen) (sent)",
    )
    assert [plan.duration for plan in plans(model, attempts=5)] == [duration]


def test_a_counter_is_raised_as_often_as_it_takes():
    model = task(
        action("pump", 2, "", "(at end (increase (level) 0.1))"),
        "(= (level) 0)",
        "(>= (level) 20)",
        "(unused)",
        "(level)",
    )
    assert [plan.duration for plan in plans(model, attempts=3)] == [2]


def test_a_duration_that_is_read_takes_one_of_its_limits():
    limits = "(and (>= ?duration 1) (<= ?duration 5))"
    model = task(
        action("charge", limits, "", "(at end (increase (level) (* 2 ?duration)))"),
        "(= (level) 0)",
        "(= (level) 12)",
        "(unused)",
        "(level)",
    )
    assert plans(model, bound=5)[-1].duration == 5


def test_it_sends_only_what_beats_the_plan_that_it_hears_of():
    model = shop([5, 4, 3, 3, 3], 2)
    steps = [f"(work j{job} m{machine})" for job, machine in enumerate([0, 1, 0, 1, 1])]
    events = [[Occurrence(name, ends)] for name in steps for ends in (False, True)]
    heard = arrange(model, events, EPSILON)
    assert heard.duration == 10
    assert [plan.duration for plan in plans(model, 9, plan=heard)] == [9]


@pytest.mark.parametrize("exponent", [40, 396, -40, -396])
def test_it_copes_with_times_that_no_float_can_hold(exponent):
    length = Fraction(10) ** exponent
    first = action(
        "first", f"1e{exponent}", "", f"(at end (p)) (at end (increase (x) 1e{exponent}))"
    )
    second = action(
        "second", f"2e{exponent}", "(at start (p)) (at start (> (x) -1))", "(at end (q))"
    )
    model = task(first + second, "(= (x) 0)", "(q)", "(p) (q)", "(x)")
    assert plans(model, 3 * length)[-1].duration == 3 * length


def test_actions_that_are_split_overlap_themselves_too():
    takes, gives = "(at start (decrease (trays) 1))", "(at end (increase (trays) 1))"
    does = f"{takes} {gives} (at end (increase (loaves) 1))"
    bake = action("bake", 40, "(at start (>= (trays) 1))", does)
    init = "(= (trays) 4) (= (loaves) 0)"
    model = task(bake, init, "(>= (loaves) 4)", "(unused)", "(trays) (loaves)")
    assert plans(model, 40, attempts=20_000)[-1].duration == 40


def test_it_finds_a_plan_where_all_plans_overlap():
    """`work` needs three lamps at once."""
    lamp = action("lamp", 3, "", "(at start (increase (light) 1)) (at end (decrease (light) 1))")
    work = action("work", 2, "(over all (>= (light) 3))", "(at end (done))")
    model = task(lamp + work, "(= (light) 0)", "(done)", "(done)", "(light)")
    assert plans(model, 3, attempts=2000)[-1].duration == 3


def test_it_retires_if_memory_is_short():
    (event,) = run(cellar(6, 5), memory=10_000)
    assert event.limit == "memory"
