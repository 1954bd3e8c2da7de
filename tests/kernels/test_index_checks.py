"""Machine code checks no index, so every kernel is also run by the interpreter, which does.

A new kernel needs a use here that reaches it.
"""

from functools import partial
from random import Random

from portfolio.analysis.bulk.reach import reach
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.kernels.library import kernels
from portfolio.members import exhaustive, symbolic, team_proof
from portfolio.members.sat_settings import COOPERATIVE
from portfolio.protocol import Found, Piece
from portfolio.search.greedy.kernels import Form, Kernels
from portfolio.search.states import States
from portfolio.trusted import gradual, linking
from portfolio.trusted.verify.drat import clauses, reading
from portfolio.trusted.verify.search import layers
from tests.members import test_astar, test_zones
from tests.scheduling import test_justification, test_optimiser
from tests.search.greedy.test_kernels import shortcut
from tests.solvers import test_cdcl
from tests.support import proofs_by_search
from tests.support.oracle import makespan
from tests.support.schedule_oracle import job_shop
from tests.support.searches import analysed, events, towers
from tests.timed import test_forward
from tests.trusted.verify import test_drat


def use_searches(folder, patch):
    analysis = analysed(towers(5))
    task = analysis.task
    assert reach(task)[1] == analysis.mutexes
    plan = Kernels(task, 1 << 28, Random(0)).search(States(task).init, task.goal, Form(), 10**6)
    assert len(shortcut(task, plan.actions, 10**5)) <= len(plan.actions)
    assert isinstance(events(exhaustive, analysis)[-1], Found)
    assert isinstance(proofs_by_search.run(analysis, folder, member=symbolic)[-1], Found)


def use_astar(folder, patch):
    proofs_by_search.use_machine_code(patch, True)
    patch.setattr(layers, "CROWD", 0)
    test_astar.agrees(analysed(towers(6), "sequential"), 20, folder / "towers")
    for seed in range(8):
        analysis = analysed(proofs_by_search.corridors(seed))
        test_astar.agrees(analysis, makespan(analysis.model, "graphplan"), folder / str(seed))
    proofs_by_search.use_all_means(patch, landmarks=True)
    test_astar.agrees(analysed(proofs_by_search.crates(3), "sequential"), 9, folder / "crates")


def use_solver(folder, patch):
    patch.setattr(reading, "SMALL", 0)
    patch.setattr(clauses, "SPARE", 0)
    test_drat.test_deleted_clauses_take_no_memory()
    patch.setattr(team_proof, "EPOCH", 2)
    for seed in range(6):
        test_cdcl.agrees_under_assumptions(seed, 40)
    assert sum(test_cdcl.team_refutes(seed, 50, folder, 60) for seed in range(6))
    encoding = Tuned(analysed(towers(3)), COOPERATIVE)
    proof = team_proof.FormulaFile(str(folder), 1, encoding).proof(2, Piece("lemmas", 0))
    assert (folder / "worker-1.cnf").read_text().count(" 0\n") == proof.refutation.clauses


def use_timed(folder, patch):
    model = test_forward.shop([3, 4, 2], 2)
    duration = test_forward.plans(model, attempts=10)[-1].duration
    test_zones.is_exactly(model, duration, folder)
    test_optimiser.solve(job_shop(0, 5, 4))
    assert test_justification.anneal(test_justification.project(1), 2)


def test_every_listed_kernel_runs_with_its_indices_checked(tmp_path, monkeypatch):
    called = set()

    def interpret(kernel, first):
        def run(*rest):
            called.add(kernel)
            return kernel(*first, *rest)

        return run

    monkeypatch.setattr(linking, "load", lambda kernel: partial(interpret, kernel))
    monkeypatch.setattr(gradual, "LOADING", 0)
    for use in use_searches, use_astar, use_solver, use_timed:
        folder = tmp_path / use.__name__
        folder.mkdir()
        with monkeypatch.context() as patch:
            use(folder, patch)
    missed = [f"{x.__module__}.{x.__name__}" for x in kernels() if x not in called]
    assert not missed, f"never interpreted: {', '.join(missed)}"
