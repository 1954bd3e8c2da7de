"""The cooperative solver against CaDiCaL, alone and in teams. Its proofs must pass the checker."""

import os
import random
from array import array
from functools import partial

import pytest

from portfolio import solvers
from portfolio.coordinator.certificate import _write_refutation
from portfolio.members import team_proof
from portfolio.protocol import Piece, Refutation
from portfolio.solvers.cdcl import search
from portfolio.solvers.cdcl import solver as cdcl
from portfolio.trusted.verify.drat import reading, refutation
from portfolio.trusted.verify.means import Means

SEEDS = int(os.environ.get("PORTFOLIO_SEEDS", 0))


@pytest.fixture
def interpreted(monkeypatch):
    """Indices are checked, and upkeep comes often."""
    monkeypatch.setattr(cdcl, "bound", partial)
    monkeypatch.setattr(search, "STAY", 6)
    monkeypatch.setattr(search, "STAY_GROWTH", 2)
    monkeypatch.setattr(cdcl, "STYLES", [x._replace(restart_unit=3) for x in cdcl.STYLES])
    monkeypatch.setattr(search, "VIVIFYING", 1)


def random_formula(rng, variables):
    """Near the threshold, with repeated literals and with chains of binary clauses."""
    sizes = [3] * int(variables * 3.5) + [2] * (variables // 4) + [1, 4, 6, 9]
    return [[rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(n)] for n in sizes]


def loaded(formula, variables, seed, proving=False, spent=None):
    solver = cdcl.Cdcl(variables, 0, proving, spent)
    solver.adopt(cdcl.STYLES[seed % len(cdcl.STYLES)])
    solver.steer(seed)
    for width in sorted({len(clause) for clause in formula}):
        solver.add(
            array("i", [x for clause in formula if len(clause) == width for x in clause]), width
        )
    return solver


def truth(formula, assumptions=()):
    judge = solvers.create("cadical195")
    judge.add(formula)
    try:
        return judge.solve(list(assumptions))
    finally:
        judge.close()


def agrees_under_assumptions(seed, variables):
    rng = random.Random(seed)
    formula = random_formula(rng, variables)
    solver = loaded(formula, variables, seed % 3)
    for count in (4, 2, 3, 0):
        cube = [v * rng.choice((1, -1)) for v in rng.sample(range(1, variables + 1), count)]
        solver.assume(cube)
        while (answer := solver.solve(rng.choice((100, 100_000)))) is None:
            solver.best_split()
            if rng.random() < 0.1:
                solver.steer(rng.randrange(1, 99))
        assert answer == truth(formula, cube), seed
        if answer:
            model = set(solver.model())
            assert model >= set(cube) and all(model & set(clause) for clause in formula), seed
        else:
            assert set(solver.core()) <= set(cube) and not truth(formula, solver.core()), seed


def team_refutes(seed, variables, folder, ticks):
    """Workers run, pause and join at random. Returns whether there was a proof to check."""
    rng = random.Random(seed)
    formula = random_formula(rng, variables)
    team = [loaded(formula, variables, number, True) for number in range(rng.randint(1, 4))]
    files = [team_proof.Lemmas(str(folder), f"{n}.segments", s) for n, s in enumerate(team)]
    rounds, seen, answer = [], [0] * len(team), None
    while answer is None:
        number = min(rng.randrange(len(team)), rng.randrange(len(team)))
        solver, lemmas = team[number], files[number]
        lemmas.advance(len(rounds))
        solver.take_in(b"".join(rounds[seen[number] :]))
        seen[number] = len(rounds)
        solver.allow_exports(rng.choice((3, 12)), 1000)
        before = solver.conflicts
        while answer is None and solver.conflicts < before + 3:
            answer = solver.solve(ticks)
        rounds.append(solver.take_exports())
        lemmas.exported(rounds[-1])
    pieces = tuple(lemmas.piece() for lemmas in files)
    for lemmas in files:
        lemmas.close()
    assert answer == truth(formula), seed
    if not answer:
        size = (folder / "f").write_text("".join(" ".join(map(str, c)) + " 0\n" for c in formula))
        written = Refutation(Piece("f", size), pieces, variables, len(formula), ())
        _write_refutation(str(folder), str(folder), written)
        parsed = reading.parse_formula((folder / "formula.cnf").read_bytes(), str(folder))
        with refutation.refuting(parsed, str(folder), Means()):
            pass
    return not answer


def test_answers_models_and_cores_are_right_with_indices_checked(interpreted):
    for seed in range(40):
        agrees_under_assumptions(seed, 10 + seed)


def test_answers_models_and_cores_are_right():
    for seed in range(SEEDS or 150):
        agrees_under_assumptions(seed, 20 + seed % 160)


def test_a_teams_lemmas_make_one_proof_with_indices_checked(interpreted, tmp_path, monkeypatch):
    monkeypatch.setattr(team_proof, "EPOCH", 2)
    assert sum(team_refutes(seed, 40 + seed, tmp_path, 60) for seed in range(30)) > 5


def test_a_teams_lemmas_make_one_proof(tmp_path, monkeypatch):
    monkeypatch.setattr(team_proof, "EPOCH", 3)
    seeds = range(SEEDS or 40)
    assert sum(team_refutes(seed, 150 + seed * 3 % 120, tmp_path, 3000) for seed in seeds) > 5


def test_a_solver_in_anothers_memory_does_just_what_one_in_new_memory_does():
    rng, used, answers = random.Random(0), None, set()
    for seed in range(60):
        variables, proving = rng.choice((8, 40, 120, 190)) + seed, rng.random() < 0.7
        formula = random_formula(rng, variables)
        new, used = (loaded(formula, variables, seed, proving, spent) for spent in (None, used))
        ticks = rng.choice((300, 10**6))  # Some are left in the middle of a search.
        records = [(s.solve(ticks), s.ticks, s.model(), s.take_proof()) for s in (new, used)]
        assert records[0] == records[1], seed
        answers.add(records[0][0])
    assert answers == {True, False, None}


def test_a_solver_that_is_full_says_so(interpreted, monkeypatch):
    monkeypatch.setattr(cdcl, "_LEAST_ROOM", 1500)
    places = [[1 + 6 * pigeon + hole for hole in range(6)] for pigeon in range(7)]
    formula = places + [[-a, -b] for each in zip(*places) for a in each for b in each if a < b]
    monkeypatch.setattr(search, "STAY", 10**6)
    with pytest.raises(MemoryError):
        loaded(formula, 42, 0).solve(10**7)
