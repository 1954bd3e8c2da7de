import json
import os
import subprocess
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from random import Random

import pytest

import portfolio
from portfolio import InputError, Source, Unsupported, UsageError, advance
from portfolio.plan_text import format_entries, format_plan
from portfolio.timed.arrange import arrange
from portfolio.trusted.numbers import exact
from portfolio.trusted.plans.plan_file import parse_entries, parse_plan
from portfolio.trusted.plans.timed_validator import validate_timed, written_end
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from scripts.daemons import PORTFOLIO
from tests.support.costly import costly_task
from tests.support.oracle import Oracle
from tests.support.random_timed import random_timed
from tests.support.running import KILN
from tests.support.serving import command
from tests.support.timed_oracle import shortest, wander
from tests.support.timed_texts import durative, instant, task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 25)))
EPSILON = Fraction(1, 1000)


def model_of(situation):
    return read_model(situation.domain, situation.problem)


def accepts(model, entries):
    with suppress(InvalidPlan):
        return validate_timed(model, entries, EPSILON)
    return None


def timed(actions, plan, until, **problem):
    files = [Source("task", text) for text in task(actions, **problem)]
    return advance(*files, Source("plan", plan), until=until)


def allows(situation, plan):
    return bool(accepts(model_of(situation), parse_entries(Source("plan", plan.encode()))))


@pytest.mark.parametrize("kind", ["strips", "adl", "derived"])
def test_steps_join_up_with_the_same_cost(kind):
    for seed in SEEDS[:10]:
        files, semantics = costly_task(kind, seed), SEMANTICS[seed % 3]
        model = read_model(*files)
        steps = Oracle(model, semantics).plan() or ()
        for until in range(1, len(steps) + 1):
            plan = Source("plan", format_plan(steps))
            situation = advance(*files, plan, until=until, semantics=semantics)
            later = model_of(situation)
            assert parse_plan(situation.rest) == steps[until:]
            for rest in steps[until:], Oracle(later, semantics).plan():
                costs = (
                    validate(later, rest, semantics),
                    validate(model, steps[:until] + rest, semantics),
                )
                if model.metric and b"total-time" not in files[1].data:
                    assert costs[0] == costs[1], seed


def candidates(model, rest, rng):
    """Plans for an advanced problem: the shortest, random ones, and the old one disturbed."""
    sequences = [shortest(model, nodes=40).happenings, *(x for x, _ in wander(model, rng, 4))]
    for happenings in filter(None, sequences):
        with suppress(InvalidPlan):
            yield arrange(model, happenings, EPSILON).entries
    for _ in range(10):
        shifts = [rng.choice([0, 0, EPSILON, -EPSILON, -1, -2, 1]) for _ in rest]
        yield [x._replace(start=max(0, x.start + shift)) for x, shift in zip(rest, shifts)]


def test_timed_plans_join_up_after_one_cut_and_after_two():
    seen = Counter()
    for seed in SEEDS:
        rng = Random(seed)
        domain, problem = (Source("task", text.encode()) for text in random_timed(seed))
        model = read_model(domain, problem)
        if not (happenings := shortest(model, nodes=100).happenings):
            continue
        plan = arrange(model, happenings, EPSILON)
        times = [x.start + (x.duration or 0) * part for x in plan.entries for part in (0, 1)]
        times.append(written_end(plan.entries) * Fraction(rng.randrange(1, 10), 10))
        text, now = Source("plan", format_entries(plan).encode()), 0
        for time in sorted({exact(float(round(x, 3))) for x in rng.sample(times, 2)}):
            try:
                situation = advance(domain, problem, text, until=float(time - now))
            except Unsupported:
                break
            later, rest = model_of(situation), parse_entries(situation.rest)
            if not later.is_timed or any("rounded" in note for note in situation.notes):
                break
            done = [entry for entry in plan.entries if entry.start < time]
            for entries in candidates(later, rest, rng):
                if accepts(later, entries):
                    moved = [entry._replace(start=entry.start + time) for entry in entries]
                    assert accepts(model, done + moved), (seed, time, entries)
                    seen["joined"] += 1
            if not accepts(later, rest):
                rounded = any((entry.duration or 0) % EPSILON for entry in plan.entries)
                assert rounded or any("stricter" in x for x in situation.notes), (seed, time)
                assert "the rest of the plan is not valid" in situation.notes[-1]
                break
            seen["valid rests"] += 1
            seen["holds"] += b":hold" in situation.problem.data
            problem, text, now = situation.problem, situation.rest, time
    assert min(seen.values()) >= len(SEEDS) // 5, seen


SPOIL, MEND = instant("spoil", "", "(and (not (p)) (r))"), instant("mend", "", "(p)")


def test_an_invariant_is_protected_until_its_action_ends():
    bake = durative("bake", 5, "(over all (p))", "(at end (q))")
    situation = timed([bake, SPOIL, MEND], "0: (bake) [5]", 2, init="(p)", goal="(q) (r)")
    assert b"(at 3 (q))" in situation.problem.data and "other planners" in situation.notes[0]
    assert allows(situation, "3: (spoil)")
    assert not allows(situation, "2.999: (spoil)") and not allows(situation, "1: (spoil) 2: (mend)")
    result = portfolio.solve(situation.domain, situation.problem, portfolio.Options(check=True))
    assert result.verified and [(x.start, x.action) for x in result.schedule] == [(3, "(spoil)")]
    with pytest.raises(InputError, match=r"a running action needs \(p\) to be true"):
        situation.changed(remove="(p)")


def test_a_fact_that_no_action_changes_cannot_be_taken_from_a_running_action():
    bake = durative("bake", 5, "(over all (p))", "(at end (q))")
    situation = timed([bake], "0: (bake) [5]", 2, init="(p)", goal="(q)")
    assert not situation.notes and len(model_of(situation).fixed) == 1
    with pytest.raises(InputError, match=r"a running action needs \(p\) to be true"):
        situation.changed(remove="(p)")


def test_a_condition_at_the_end_counts_only_then():
    bake = durative("bake", 5, "(at end (p))", "(at end (q))")
    situation = timed([bake, SPOIL, MEND], "0: (bake) [5] 3: (mend)", 2, goal="(q)")
    assert allows(situation, "0: (mend) 1: (spoil) 2.999: (mend) 3.001: (spoil)")
    for plan in "", "3: (mend)", "4: (mend)", "0: (mend) 3: (spoil)", "0: (mend) 1: (spoil)":
        assert not allows(situation, plan), plan
    result = portfolio.solve(situation.domain, situation.problem, portfolio.Options(check=True))
    assert result.verified and [x.action for x in result.schedule] == ["(mend)"]


def test_a_fluent_that_an_end_changes_is_frozen_unless_it_is_a_tally():
    fill, add = (
        durative("fill", 5, "", "(at end (increase (x) 4))"),
        instant("add", "", "(increase (x) 1)"),
    )
    frozen = timed([fill, add], "0: (fill) [5] 3: (add)", 2, goal="(>= (x) 5)")
    assert b"(at 3 (= (x) 4))" in frozen.problem.data
    assert "stricter than PDDL" in frozen.notes[1] and "is not valid" in frozen.notes[2]
    assert allows(frozen, "3.001: (add)") and not allows(frozen, "1: (add) 4: (add)")
    with pytest.raises(InputError, match=r"a running action depends on \(x\) until 3"):
        frozen.changed(values={"(x)": 1})
    tally = timed([fill, add], "0: (fill) [5] 3: (add)", 2, metric="(x)")
    assert not tally.notes and accepts(model_of(tally), parse_entries(tally.rest)).cost == 5


def test_what_cannot_be_stated_is_refused_or_noted():
    wait = durative("wait", 5, "(at end (> (x) 0))", "(at end (q))")
    with pytest.raises(Unsupported, match=r"the running \(wait\) relies on an action"):
        timed([wait, instant("add", "", "(increase (x) 1)")], "0: (wait) [5] 3: (add)", 2)
    third = timed([instant("third", "", "(increase (x) (/ 1 3))")], "(third)", 1)
    assert third.notes == ("(x) is rounded to 0.333333333, as PDDL cannot write 1/3",)


def test_facts_values_and_goals_are_changed_in_a_copy():
    first = timed([durative("a", 1, "", "(at end (p))"), SPOIL], "0: (a) [1]", 1, goal="(p)")
    second = first.changed(
        add="(Q)", remove=["(p)"], values={"(x)": 2.5}, add_goals="(> (x) 2)", remove_goals="(p)"
    )
    model = model_of(second)
    assert (model.init, model.values) == ({("q", ())}, {("x", ()): Fraction(5, 2)})
    assert not model.fixed and allows(second, "") and ("p", ()) in model_of(first).init


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"add": "(idel left)"}, InputError, "undeclared predicate 'idel'; did you mean 'idle'"),
        ({"add_goals": "(fired mug)"}, InputError, "undeclared object 'mug'"),
        ({"add": "(idle)"}, InputError, "wrong arity"),
        ({"remove": "(idle left)"}, InputError, r"no fact \(idle left\) to remove"),
        ({"remove_goals": "(fired mug)"}, InputError, "no goal"),
        ({"values": {"(heat)": 1}}, InputError, r"no fluent \(heat\)"),
        ({"values": {"(heat)": "hot"}}, UsageError, "must be a number"),
        ({"add": "idle left"}, UsageError, "as in PDDL"),
        ({"add": "(not (idle left))"}, UsageError, "a name and its arguments"),
        ({"facts": ()}, UsageError, "facts"),
    ],
)
def test_a_bad_change_is_named(change, error, message):
    situation = advance(None, KILN, Source("plan", "(throw jug left)"), until=1)
    with pytest.raises(error, match=message):
        situation.changed(**change)


@pytest.mark.parametrize("hold", ["(keep 1)", "(hold 1 (p))", "(keep -1 (p))", "(need 1 (s))"])
def test_a_bad_hold_is_refused(hold):
    domain, problem = task([durative("a", 1)])
    with pytest.raises(InputError, match=":hold"):
        read_model(
            Source("d", domain.encode()), Source("p", f"{problem}\n;portfolio:hold {hold}".encode())
        )


def test_the_command(tmp_path):
    plan, rest = tmp_path / "plan", tmp_path / "rest"
    plan.write_text("(throw jug left)\n(lift jug left)\n(fire jug top)\n")
    code, answer = command("advance", KILN, plan, "--until", 2, "--rest", rest)
    assert (
        code == 0 and "(shaped jug)" in answer["problem"] and "(clay jug)" not in answer["problem"]
    )
    assert rest.read_text() == answer["rest"] == format_plan([["(fire jug top)"]])
    assert (
        "cannot have got that far: step 3"
        in command("advance", KILN, plan, "--until", 3)[1]["message"]
    )
    assert command("advance", KILN, plan, "--until", 1.5)[0] == 36


def test_solve_and_verify_say_that_a_bound_rests_on_holds(tmp_path):
    """Without the comment, the action may start at once and the plan ends at 1."""
    spoiler = durative("a", 1, does="(at start (not (p))) (at end (q))")
    domain, problem = task([spoiler], "(p)", "(q)")
    (tmp_path / "domain.pddl").write_text(domain)
    (tmp_path / "problem.pddl").write_text(f"{problem}\n;portfolio:hold (keep 5 (p))")
    files, proof = [str(tmp_path / "problem.pddl"), "--json"], str(tmp_path / "proof")
    for words in ["solve", *files, "--certificate", proof], ["verify", proof, *files]:
        run = subprocess.run([PORTFOLIO, *words], capture_output=True, check=True)
        said = json.loads(run.stdout)
        assert (said["duration_bound"], said["assumes"]) == (6, ["holds"])
        assert "among plans that keep to the problem's ;portfolio:hold" in said["message"]
