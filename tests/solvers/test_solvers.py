"""Each solver is tried in a process of its own, since a fault in one is a crash."""

import os
import random
import subprocess
import sys
import threading
from itertools import combinations, product
from pathlib import Path

import pytest

from portfolio import solvers
from portfolio.analysis.analysis import analyse
from portfolio.errors import UsageError
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.reader import read_model
from tests.support.certifying import climb
from tests.support.oracle import makespan
from tests.support.random_tasks import adl_task, strips_task

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 12)))


def agrees_with_the_oracle(name):
    for seed, make in product(SEEDS, (strips_task, adl_task)):
        model = read_model(*make(seed))
        best = makespan(model, "graphplan")
        analysis = analyse(model, ground(model, "graphplan"))
        if analysis.unsolvable:
            continue
        for incremental in {False, solvers.SOLVERS[name].incremental}:
            bounds = climb(analysis, best or 3, solver=name, incremental=incremental).bounds
            assert bounds.closed and bounds.value == best, (seed, make, incremental)


def agrees_with_truth_tables(name):
    """Clauses come between calls, and the assumptions change, as they do from step to step."""
    for seed in range(5 * len(SEEDS)):
        rng = random.Random(seed)

        def literals(count, rng=rng):
            return [v * rng.choice((1, -1)) for v in rng.sample(range(1, 9), count)]

        rows = [set(row) for row in product(*((v, -v) for v in range(1, 9)))]
        solver, clauses = solvers.create(name, seed=seed % 2), []
        for _ in range(6 if solvers.SOLVERS[name].incremental else 1):
            new = [literals(rng.choice((1, 2, 3, 3, 3, 3))) for _ in range(5)]
            new.append(literals(8))
            solver.add(new)
            clauses += new
            assumed = literals(rng.randrange(4))
            wanted = clauses + [[literal] for literal in assumed]
            answer = solver.solve(assumed)
            assert answer == any(all(row & set(c) for c in wanted) for row in rows), seed
            if answer:
                assert all(set(solver.model()) & set(c) for c in wanted), seed
        solver.close()


def can_be_interrupted_and_used_again(name):
    if solvers.SOLVERS[name].stops == "never":
        return
    holes, hard = 14, 1
    pigeons = [range(2 + p * holes, 2 + (p + 1) * holes) for p in range(holes + 1)]
    solver = solvers.create(name)
    solver.add([-hard, *pigeon] for pigeon in pigeons)
    solver.add([-a, -b] for hole in zip(*pigeons) for a, b in combinations(hole, 2))
    stop, order = os.pipe()
    for delay in 0, 0.05:
        threading.Timer(delay, os.write, (order, b"!")).start()
        assert solver.solve([hard], stop) is None
        os.read(stop, 1)
        assert solver.solve([-hard], stop) is True
        assert solver.solve([pigeons[0][0], pigeons[1][0]], stop) is False
    solver.close()


@pytest.mark.parametrize("name", solvers.SOLVERS)
def test_solver(name):
    if name == "cryptominisat5":
        pytest.importorskip("pycryptosat")
    line = [sys.executable, "-X", "faulthandler", "-m", "tests.solvers.test_solvers", name]
    root = Path(__file__).parents[2]
    done = subprocess.run(line, cwd=root, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("given", "name"), [("Kissat", "kissat404"), ("g4", "glucose4"), ("m22", "minisat22")]
)
def test_short_names(given, name):
    assert solvers.canonical(given) == name


def test_an_unknown_name_is_answered_with_the_known_ones():
    with pytest.raises(UsageError, match="'chaff'.*minisat22"):
        solvers.canonical("chaff")


if __name__ == "__main__":
    agrees_with_the_oracle(sys.argv[1])
    agrees_with_truth_tables(sys.argv[1])
    can_be_interrupted_and_used_again(sys.argv[1])
