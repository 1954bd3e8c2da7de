"""False proofs by search. Each would let the check miss a plan, if it were believed."""

import copy
import random

import pytest

from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.search import kernels, layers
from tests.support.certifying import certify_events
from tests.support.mutants import mutants_are_true
from tests.support.oracle import makespan
from tests.support.proofs_by_search import (
    KINDS,
    corridors,
    crates,
    fault,
    known_task,
    proof_of,
    run,
    use_all_means,
    use_machine_code,
)
from tests.support.searches import analysed, lamps, sliding_tiles, task

PLAN = "there is a plan that it rules out"


def bare(analysis, **fields):
    """A proof that prunes nothing, but for these fields."""
    atoms, mutexes = list(analysis.task.atoms), [f"{x:x}" for x in analysis.mutexes]
    lists = {name: [] for name in ("traps", "symmetries", "lanes", "variables", "sums")}
    return {"atoms": atoms, "mutexes": mutexes, "landmarks": 0, "states": 5000} | lists | fields


def numbers(analysis, *names):
    return [analysis.task.atoms.index(f"({name})") for name in names]


def exchange(analysis, one, other):
    atoms = analysis.task.atoms
    images = [(n, x.replace(one, other)) for n, x in enumerate(atoms) if one in x]
    return [sorted([n, atoms.index(image)]) for n, image in images]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("semantics", SEMANTICS)
def test_it_leaves_out_no_step_that_matters(kind, semantics, monkeypatch, seeds=range(20)):
    for seed in seeds:
        use_machine_code(monkeypatch, seed % 2)
        analysis, best = known_task(kind, seed, semantics)
        head = bare(analysis, landmarks=int(semantics == "sequential" and seed % 4 < 2))
        if best is not None:
            assert fault(analysis, head, b"", best) is None, seed
            assert fault(analysis, head, b"", best + 1) == PLAN, seed
            assert fault(analysis, head, b"", None) == PLAN, seed


def test_threads_reach_the_same_verdict(monkeypatch):
    monkeypatch.setattr(layers, "_PIECE", 7)
    analysis = analysed(crates(5))
    verdicts = [fault(analysis, bare(analysis), b"", bound, cores=3) for bound in (11, 12)]
    assert verdicts == [None, PLAN]


def test_no_state_is_lost_when_a_thread_has_to_pause(monkeypatch):
    use_machine_code(monkeypatch, False)
    monkeypatch.setattr(kernels, "BATCH", 2)
    analysis = analysed(sliding_tiles(2, [2, 1, 3, 4, 5, 0]))
    assert fault(analysis, bare(analysis, states=360), b"", None) is None
    assert "more states" in fault(analysis, bare(analysis, states=359), b"", None)


def test_forgetting_forced_states_hides_no_plan_and_ends_on_cycles(monkeypatch, seeds=range(60)):
    monkeypatch.setattr(layers, "CROWD", 1)
    for seed in seeds:
        use_machine_code(monkeypatch, seed % 2)
        analysis = analysed(corridors(seed))
        best, head = makespan(analysis.model, "graphplan"), bare(analysis, states=150)
        assert fault(analysis, head, b"", best) is None, seed
        if best is not None:
            assert fault(analysis, head, b"", best + 1) == PLAN, seed
            assert fault(analysis, head, b"", None) == PLAN, seed


def test_a_long_passage_is_checked_in_little_room(monkeypatch):
    monkeypatch.setattr(layers, "CROWD", 1)
    domain = """(:predicates (at ?x) (way ?x ?y))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (way ?x ?y))
         :effect (and (at ?y) (not (at ?x))))"""
    places, ways = (
        " ".join(x.format(n, n + 1) for n in range(100)) for x in ("p{}", "(way p{} p{})")
    )
    analysis = analysed(task(domain, f"{places} p100", f"(at p0) {ways}", "(at p100)"))
    verdicts = [fault(analysis, bare(analysis, states=25), b"", bound) for bound in (100, 101)]
    assert verdicts == [None, PLAN]


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_the_atoms_hides_a_move(seed, monkeypatch):
    """The only plan needs each bit of three words, and moves that need no atom to be true."""
    use_machine_code(monkeypatch, seed % 2)
    domain = """(:predicates (at ?x) (way ?x ?y) (last ?x) (shut) (out) (spare) (done))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (way ?x ?y))
         :effect (and (at ?y) (not (at ?x))))
        (:action unlock :parameters (?x) :precondition (and (at ?x) (last ?x)) :effect (not (shut)))
        (:action leave :precondition (not (shut)) :effect (and (out) (spare)))
        (:action finish :precondition (or (out) (spare)) :effect (done))"""
    places = " ".join(f"p{n}" for n in range(141))
    ways = " ".join(f"(way p{n} p{n + 1})" for n in range(140))
    analysis = analysed(task(domain, places, f"(at p0) (shut) (last p140) {ways}", "(done)"))
    atoms = random.Random(seed).sample(analysis.task.atoms, len(analysis.task.atoms))
    head = bare(analysis, atoms=atoms, mutexes=["0"] * len(analysis.mutexes))
    assert [fault(analysis, head, b"", bound) for bound in (143, 144)] == [None, PLAN]


def test_false_symmetries():
    def verdict(analysis, pairs):
        return fault(analysis, bare(analysis, symmetries=[pairs]), b"", 1)

    alike = analysed(crates(2))
    pairs = exchange(alike, "c0", "c1")
    assert verdict(alike, pairs) is None
    assert "mutexes" in verdict(alike, pairs[1:])
    for damaged in [*pairs, pairs[0]], [pairs[0][::-1]], [[0, 999]], [[1, 1]]:
        assert "in pairs" in verdict(alike, damaged)
    apart = analysed(crates(2, "(at c0 shed) (at c1 yard)"))
    assert "goal" in verdict(apart, exchange(apart, "c0", "c1"))


@pytest.mark.parametrize(
    "extra",
    [
        ":precondition (p) :effect (g)",
        ":precondition (or (p) (h)) :effect (g)",
        ":effect (when (p) (g))",
        ":precondition (q) :effect (and (g) (not (p)) (p))",
    ],
)
def test_a_symmetry_must_map_every_part_of_an_action(extra):
    domain = f"""(:predicates (p) (q) (g) (h))
        (:action p :effect (p)) (:action q :effect (q)) (:action h :effect (h))
        (:action extra {extra})"""
    analysis = analysed(task(domain, "", "", "(p) (q) (g) (h)"))
    head = bare(analysis, symmetries=[[sorted(numbers(analysis, "p", "q"))]])
    assert "maps an action to none" in fault(analysis, head, b"", 1)


def test_false_tables():
    analysis = analysed(crates(1), "sequential")
    crate = numbers(analysis, "at c0 shed", "holds left c0", "holds right c0", "at c0 yard")

    def verdict(*tables, variable=(crate, 1), pattern=(0,), bound=2):
        head = bare(analysis, variables=[[*variable]], sums=[[[*pattern]] * len(tables)])
        return fault(analysis, head, b"".join(map(bytes, tables)), bound)

    assert verdict([0, 1, 1, 2]) is None
    assert verdict([0, 1, 1, 2], bound=4) == PLAN
    assert "more than it costs" in verdict([0, 1, 1, 3])
    assert "more than it costs" in verdict([0, 1, 1, 2], [0, 1, 1, 1])
    assert "not 0 at a goal" in verdict([1, 2, 2, 3])
    assert "dead ends" in verdict([0, 1, 1, 255])
    assert "too soon" in verdict([0, 1, 1])
    assert "go on" in verdict([0, 1, 1, 2, 0])
    assert "not one" in verdict([0, 1, 1, 2], pattern=[1])
    assert "not one" in verdict([0] * 16, pattern=[0, 0])
    assert "may empty" in verdict([0, 255], variable=([crate[0], crate[3]], 1))
    assert "twice" in verdict([0] * 5, variable=([*crate, crate[0]], 1))
    assert "none reads" in verdict([0, 0], variable=([999], 0))
    together = [crate[0], *numbers(analysis, "in shed")]
    assert "together" in verdict([0] * 3, variable=(together, 0))


def test_tables_may_not_overlook_a_conditional_effect():
    domain = "(:predicates (p) (g)) (:action p :effect (p)) (:action g :effect (when (p) (g)))"
    analysis = analysed(task(domain, "", "", "(g)"), "sequential")
    head = bare(analysis, variables=[[numbers(analysis, "g"), 0]], sums=[[[0]]])
    assert "conditional effect" in fault(analysis, head, bytes([255, 0]), None)


def test_what_counts_actions_does_not_count_parallel_steps():
    analysis = analysed(lamps(2))
    variables = [[[atom], 0] for atom in numbers(analysis, "on l0", "on l1")]
    both = [[action.name, 0] for action in analysis.task.actions]

    def verdict(lanes, bound=2):
        head = bare(analysis, variables=variables, sums=[[[0], [1]]], lanes=lanes)
        return fault(analysis, head, bytes([1, 0, 1, 0]), bound)

    assert verdict([both[:1], both[1:]], bound=1) is None
    assert verdict([both[:1], both[1:]]) == PLAN
    assert "can share a step" in verdict([both])
    assert "more than it costs" in verdict([both[:1]])
    assert "no lanes" in verdict([])
    assert "parallel" in fault(analysis, bare(analysis, landmarks=1), b"", 2)


def test_false_traps():
    domain = """(:predicates (at ?x) (road ?x ?y) (seen))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
         :effect (and (at ?y) (seen) (not (at ?x))))"""
    roads = "(at a) (road a b) (road b c) (road a pit) (road pit pit)"
    analysis = analysed(task(domain, "a b c pit", roads, "(at c) (seen)"))

    def verdict(atom, *trap):
        bits = sum(1 << 2 * x for x in numbers(analysis, *trap))
        head = bare(analysis, traps=[[*numbers(analysis, atom), f"{bits:x}"]])
        return fault(analysis, head, b"", 3)

    assert verdict("at pit", "at a", "at b", "at c") == PLAN
    assert "may not be empty" in verdict("at b", "at a", "at b", "at c")
    assert "leads into" in verdict("at b", "at a", "at c")
    assert "no goal" in verdict("at b", "at a")


@pytest.mark.parametrize("kind", KINDS)
def test_leaving_out_atoms_hides_no_plan(kind):
    for seed in range(20):
        analysis, best = known_task(kind, seed, SEMANTICS[seed % 3])
        atoms = random.Random(seed).sample(analysis.task.atoms, len(analysis.task.atoms) * 3 // 4)
        head = bare(analysis, atoms=atoms, mutexes=["0"] * (2 * len(atoms)))
        assert best is None or fault(analysis, head, b"", best + 1), seed


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_no_change_of_numbers_proves_too_much(semantics, tmp_path, monkeypatch):
    use_all_means(monkeypatch)
    rng, searched = random.Random(semantics), 0
    for seed in range(8):
        use_machine_code(monkeypatch, seed % 2)
        analysis, best = known_task(KINDS[seed % 2], seed, semantics)
        if seed < 2:
            analysis, best = analysed(crates(3), semantics), 9 if semantics == "sequential" else 7
        if not best:
            continue
        true, tables = proof_of(analysis, tmp_path / str(seed))
        for _ in range(25):
            head, data = copy.deepcopy(true), bytearray(tables)
            lists = [head[name] for name in ("traps", "symmetries", "lanes", "variables", "sums")]
            for each in lists:
                lists += [x for x in each if isinstance(x, list)]
            own = data if data and rng.random() < 0.5 else rng.choice(lists)
            place = rng.randrange(len(own) or 1)
            if own and isinstance(own[place], int):
                own[place] = rng.choice([0, 255, (own[place] + 1) % 256, rng.randrange(12)])
            else:
                del own[place : place + 1]
            reason = fault(analysis, head, bytes(data), best + 1)
            assert reason, seed
            searched += reason == PLAN
    assert searched > 10


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_mutants_of_a_certificate(semantics, tmp_path, monkeypatch):
    use_all_means(monkeypatch, landmarks=True)
    analysis = analysed(crates(2), semantics)
    _, folder = certify_events(run(analysis, tmp_path), tmp_path, semantics)
    assert mutants_are_true(random.Random(semantics), folder, analysis.model, 100) > 50
