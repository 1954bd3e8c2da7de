"""The checkers of the proofs `ticks` and `earliest`, against false proofs."""

import json
import os
import random
from collections import defaultdict
from fractions import Fraction

import pytest

from portfolio.members.timed import grid, relaxed
from portfolio.protocol import Bounded
from portfolio.timed.grid.formula import Grid
from portfolio.timed.grid.layer import listed
from portfolio.timed.mutexes import find_mutexes
from portfolio.timed.states import apply
from portfolio.trusted.bits import members
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.timed_plan import Entry, overlaps_itself
from portfolio.trusted.verify.certificate import Rejected, verify
from portfolio.trusted.verify.ticks.clauses import Prover
from portfolio.trusted.verify.ticks.mutexes import check_mutexes
from portfolio.trusted.verify.ticks.signals import Signals, readings
from tests.support.gridded import certificate, dense_model, events_of
from tests.support.mutants import mutate
from tests.support.random_timed import model_of
from tests.support.timed_oracle import is_valid, shortest
from tests.support.timed_texts import durative, task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 12)))


def random_plans(rng, model, ground, count):
    """Valid and without self-overlap. Actions often come in pairs that start or end together."""
    for _ in range(count):
        entries = []
        for _ in range(16):
            time, more = Fraction(rng.randrange(20), 4), []
            for activity in rng.choices(ground.activities, k=rng.choice([1, 1, 2])):
                length = rng.choice([activity.shortest, activity.longest]) if activity.end else None
                start = time - rng.choice([0, length or 0])
                more += [Entry(start, activity.name, length)] * (start >= 0)
            longer = sorted({*entries, *more}, key=lambda entry: entry[:2])
            if not overlaps_itself(longer) and is_valid(model, longer):
                entries = longer
        yield entries


def trace(ground, entries, tick):
    """The true signals of each tick, from -1; and the items after each happening."""
    places = {activity.name: place for place, activity in enumerate(ground.activities)}
    first, happenings = len(ground.atoms), defaultdict(list)
    for place, (time, event) in enumerate(ground.fixed):
        happenings[time].append(("fixed", place, event))
    for start, name, length in entries:
        activity = ground.activities[places[name]]
        happenings[start].append(("start", places[name], activity.start))
        if length:
            happenings[start + length].insert(0, ("end", places[name], activity.end))
    atoms, running, states = ground.init, 0, [ground.init]
    ticks = {-1: {("item", item) for item in members(atoms)}}
    for now in range(int(9 / tick)):
        true, sources = set(), members(atoms)
        for time in sorted(time for time in happenings if time // tick == now):
            for kind, place, event in happenings[time]:
                atoms = apply(event, atoms, ground.values).atoms
                running ^= (kind != "fixed" and bool(ground.activities[place].end)) << first + place
                true.add((kind, place))
                sources += members(event.may_add)
            states.append(atoms | running)
        true |= {("surplus", atom) for atom in sources if sources.count(atom) > 1}
        ticks[now] = true | {("item", item) for item in members(atoms | running)}
    return ticks, states


def satisfies(ticks, meanings, clause):
    def value(variable, now):
        return any(x in ticks[max(-1, now - ago)] for x, ago in readings(meanings[variable]))

    return all(
        any(value(abs(x), now - ago) == (x > 0) for x, ago in clause) for now in ticks if now >= 0
    )


def near(rng, clause, variables):
    """A clause that looks like a true one."""
    clause = [list(literal) for literal in clause]
    literal = rng.choice(clause)
    match rng.randrange(5):
        case 0:
            literal[0] *= -1
        case 1:
            literal[1] = max(0, literal[1] + rng.choice([-1, 1]))
        case 2:
            literal[0] = rng.randint(1, variables) * (1 if literal[0] > 0 else -1)
        case _:
            clause.remove(literal)
    return clause


def test_a_clause_that_is_accepted_holds_in_every_plan():
    accepted = refused = 0
    for seed in SEEDS:
        rng, model = random.Random(seed), dense_model(seed, goal=False)
        ground = ground_timed(model)
        tick = rng.choice([1, 1, Fraction(1, 2), Fraction(3, 4), 2])
        mutexes = find_mutexes(ground)
        layer = Grid(ground, mutexes, tick).layer
        signals = Signals(ground, tick, check_mutexes(ground, mutexes.sets, mutexes.ranks))
        meanings = signals.meanings(layer.definitions)
        prover = Prover(signals, mutexes.sets, meanings)
        traces = [trace(ground, x, tick)[0] for x in random_plans(rng, model, ground, 8)]
        true = [clause for table in layer.tables() for clause in listed(table)]
        assert all(satisfies(ticks, meanings, x) for x in true for ticks in traces), seed
        for clause in (
            near(rng, x, len(meanings) - 1) for x in rng.choices(true, k=300 * bool(true))
        ):
            hint = rng.choice([None, (rng.getrandbits(6), rng.getrandbits(6))])
            if prover.proves(clause, hint):
                accepted += 1
                assert all(satisfies(ticks, meanings, clause) for ticks in traces), (seed, clause)
            else:
                refused += 1
    assert refused > accepted > 0


def test_a_mutex_that_a_plan_breaks_is_refused_under_any_ranks():
    tried = 0
    for seed in SEEDS:
        rng, model = random.Random(seed), dense_model(seed, goal=False)
        ground = ground_timed(model)
        sets = find_mutexes(ground).sets
        states = {
            x for plan in random_plans(rng, model, ground, 8) for x in trace(ground, plan, 1)[1]
        }
        for one, other in {
            (x, y) for state in states for x in members(state) for y in members(state)
        }:
            false = list(sets)
            false[one] |= 1 << other
            false[other] |= 1 << one
            ranks = [(rng.randrange(3), rng.randrange(3)) for _ in ground.activities]
            tried += 1
            with pytest.raises(Rejected):
                check_mutexes(ground, false, ranks)
    assert tried > 100


def test_ends_that_break_each_others_invariants_may_coincide():
    """Both use up (p) at their ends, which a checker that takes ends one by one would forbid."""
    actions = [durative(x, 1, "(over all (p))", f"(at end (not (p))) (at end ({x}))") for x in "qr"]
    ground = ground_timed(model_of(*task(actions, "(p)")))
    everything = (1 << 5) - 1
    seen = [0b11001, 0b00110, 0b10010, 0b01100]  # p with both running; q, r; and each half way
    for left_out in seen[1:]:
        sets = [everything] * 5
        for state in (x for x in seen if x not in (left_out, 0b00110)):
            for item in members(state):
                sets[item] &= ~state
        for ranks in [(0, 0), (0, 0)], [(0, 0), (0, 1)], [(0, 1), (0, 0)]:
            with pytest.raises(Rejected):
                check_mutexes(ground, sets, ranks)


TAKE = "(at start (p))", "(at start (not (p))) (at end (p)) (at end ({}))"
TURNS = [durative(x, n, TAKE[0], TAKE[1].format(x)) for x, n in (("q", 5), ("r", 3))]


def proved(member, actions, folder, init="(p)"):
    model = model_of(*task(actions, init, "(q) (r)"))
    event = [x for x in events_of(member, model, folder) if isinstance(x, Bounded)][-1]
    assert verify(str(certificate(folder, event)), model).duration_bound == event.bound
    return folder / "certificate"


def edit(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_text()) | fields) + "\n")


@pytest.mark.parametrize("member", [relaxed, grid])
@pytest.mark.parametrize(
    ("actions", "init"),
    [
        ([*TURNS, durative("s", 1, "", "(at end (q))")], "(p)"),
        ([*TURNS, durative("s", 1, "", "(at start (p))")], "(p)"),
        ([*TURNS, durative("s", 1, "", "(at end (when (not (p)) (p)))")], "(p)"),
        ([*TURNS, durative("s", 6, TAKE[0], TAKE[1].format("q") + "(at end (r))")], "(p)"),
        ([TURNS[0], durative("r", 2.5, TAKE[0], TAKE[1].format("r"))], "(p)"),
        ([TURNS[0], durative("r", "(<= ?duration 3)", TAKE[0], TAKE[1].format("r"))], "(p)"),
        ([TURNS[0], durative("r", 3, "", TAKE[1].format("r"))], "(p)"),
        (TURNS, "(p) (at 1 (p))"),
        (TURNS, "(p) (at 50 (q))"),
        (TURNS, "(p) (r)"),
    ],
)
def test_a_proof_does_not_pass_for_a_like_task_with_a_shorter_plan(member, actions, init, tmp_path):
    folder = proved(member, TURNS, tmp_path)
    other = model_of(*task(actions, init, "(q) (r)"))
    assert shortest(other).duration < 8
    with pytest.raises(Rejected):
        verify(str(folder), other)


@pytest.mark.parametrize(
    ("member", "fields", "cause"),
    [
        (grid, {}, "covers only"),
        (grid, {"tick": "2"}, "may rule out"),
        (grid, {"tick": "9/8"}, "may rule out"),
        (grid, {"tick": "2", "clauses": []}, "not what its definitions say"),
        (grid, {"tick": "2", "actions": ["(q)"]}, "leaves out"),
        (relaxed, {}, "shows only"),
        (relaxed, {"load": [1, 2, 2]}, "two landmarks"),
        (relaxed, {"times": ["1", "6", "4"]}, "initial state"),
        (relaxed, {"times": ["0", "9", "3"]}, "sooner"),
        (relaxed, {"times": ["0", None, "3"]}, "sooner"),
        (relaxed, {"landmarks": [1, 2, 0], "load": [1, 2, 0]}, "no action for"),
    ],
)
def test_a_forged_proof_of_a_higher_bound_is_refused(member, fields, cause, tmp_path):
    folder = proved(member, TURNS, tmp_path)
    edit(folder / "manifest.json", duration_bound="8001/1000")
    edit(folder / "definitions", **fields)
    with pytest.raises(Rejected, match=cause):
        verify(str(folder), model_of(*task(TURNS, "(p)", "(q) (r)")))


@pytest.mark.parametrize("member", [relaxed, grid])
def test_no_mutant_shows_a_higher_bound(member, tmp_path):
    rng, folder = random.Random(1), proved(member, TURNS, tmp_path)
    model = model_of(*task(TURNS, "(p)", "(q) (r)"))
    edit(folder / "manifest.json", duration_bound="9")
    if member is grid:
        edit(folder / "definitions", tick="9/8")
    files = {path: path.read_bytes() for path in folder.iterdir() if path.name != "manifest.json"}
    for _ in range(8 * len(SEEDS)):
        for path, data in sorted(files.items()):
            path.write_bytes(mutate(rng, data) if rng.random() < 0.6 else data)
        with pytest.raises(Rejected):
            verify(str(folder), model)
