import json
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import portfolio
from portfolio.cli.main import main
from portfolio.encodings.core.base import Block
from portfolio.encodings.tuned import encoding as tuned
from portfolio.encodings.tuned import halves
from portfolio.members import plans
from portfolio.protocol import Found
from portfolio.solvers import SOLVERS
from portfolio.trusted.read.files import load_task
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import Means, Rejected, verify
from tests.support.certifying import certify, climb
from tests.support.couriers import courier_task
from tests.support.formulas import solved
from tests.support.running import portfolio_of
from tests.support.searches import KINDS, analysed, lamps, random_task, sliding_tiles

TESTS = Path(__file__).parents[2]
PROBLEM = TESTS.parent / "examples/kiln/problem.pddl"
PROVERS = [name for name, traits in SOLVERS.items() if traits.proof]


@pytest.fixture(scope="module")
def kiln():
    return analysed(load_task(None, str(PROBLEM)))


@pytest.fixture
def good(kiln, tmp_path):
    return certify(kiln, tmp_path)[1]


def rejection(folder, capsys, problem=PROBLEM):
    assert main(["verify", str(folder), str(problem), "--json"]) == 1
    return json.loads(capsys.readouterr().out)["message"]


def add_clause(patch, make):
    """Make the tuned encoding put one more clause in every step."""
    build = tuned.Tuned.__init__

    def init(self, *arguments):
        build(self, *arguments)
        self.step.append(Block("extra", [make(self)]))

    patch.setattr(tuned.Tuned, "__init__", init)


@pytest.mark.parametrize("incremental", [True, False])
@pytest.mark.parametrize("solver", PROVERS)
def test_each_proving_solver_gives_a_certificate(kiln, tmp_path, solver, incremental):
    folder = certify(kiln, tmp_path, solver=solver, incremental=incremental)[1]
    assert verify(str(folder), kiln.model).lower_bound == 6


@pytest.mark.parametrize("solver", PROVERS)
@pytest.mark.parametrize("most", [0, 3, 20])
def test_an_outside_checker_accepts_the_proof(kiln, tmp_path, drat_trim, solver, most):
    folder = certify(kiln, tmp_path, most, solver=solver)[1]
    assert verify(str(folder), kiln.model, Means(str(drat_trim))).lower_bound == min(6, most + 1)


@pytest.fixture
def unpacked(monkeypatch):
    """Packing a plan would expose some wrong refutations before `verify` had the chance."""

    def found(context, steps, query):
        names = tuple(tuple(context.analysis.task.actions[a].name for a in s) for s in steps)
        return Found(1, query, names, ())

    monkeypatch.setattr(plans, "found", found)


def test_an_extra_mutex_is_rejected(tmp_path, monkeypatch, unpacked):
    analysis = analysed(lamps(2))
    add_clause(monkeypatch, lambda e: (-e.state_size - 1, -e.state_size - 2))
    bounds, folder = certify(analysis, tmp_path)
    assert bounds.bound == 2  # wrong: one step will do
    with pytest.raises(Rejected, match="may rule out a valid plan"):
        verify(str(folder), analysis.model)


def test_a_false_invariant_is_rejected(kiln, tmp_path, unpacked):
    busy = [2 * n for n, name in enumerate(kiln.task.atoms) if name.startswith("(on-")]
    mutexes = list(kiln.mutexes)
    for literal in busy:
        mutexes[literal] |= sum(1 << x for x in busy if x != literal)
    bounds, folder = certify(kiln._replace(mutexes=mutexes), tmp_path)
    assert bounds.bound > 6
    with pytest.raises(Rejected, match="breaks one of its mutexes"):
        verify(str(folder), kiln.model)


def test_a_dropped_action_is_rejected(kiln, tmp_path):
    actions = tuple(a for a in kiln.task.actions if "left" not in a.name)
    bounds, folder = certify(kiln._replace(task=kiln.task._replace(actions=actions)), tmp_path)
    assert bounds.bound > 6
    with pytest.raises(Rejected, match="may rule out a valid plan"):
        verify(str(folder), kiln.model)


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_random_extra_clause_gets_a_wrong_bound_accepted(kind, semantics, tmp_path):
    wrong = 0
    for seed in range(100):
        analysis, known = random_task(kind, seed % 12, semantics)
        if not known:
            continue

        def clause(encoding, seed=seed):
            rng = random.Random(seed)
            variables = range(1, encoding.stride + encoding.state_size + 1)
            return [
                v * rng.choice((-1, -1, 1)) for v in rng.choices(variables, k=rng.randint(1, 2))
            ]

        with pytest.MonkeyPatch.context() as patch:
            add_clause(patch, clause)
            if climb(analysis, known).bounds.plan:
                continue
            folder = certify(analysis, tmp_path / str(seed), known)[1]
        wrong += 1
        with pytest.raises(Rejected):
            verify(str(folder), analysis.model)
    assert wrong > 2


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_no_extra_clause_over_halves_of_actions_gets_a_wrong_bound_accepted(
    semantics, tmp_path, monkeypatch
):
    monkeypatch.setattr(halves, "GAIN", 0.1)
    wrong = 0
    for seed in range(150):
        analysis, known = solved(courier_task(seed % 15), semantics)
        if not known:
            continue

        def clause(encoding, seed=seed):
            rng = random.Random(seed)
            parts = [v for v, d in enumerate(encoding.definitions(), 1) if d[0] == "actions"]
            return [-v for v in rng.choices(parts, k=rng.randint(1, 2))] if parts else [1, -1]

        with pytest.MonkeyPatch.context() as patch:
            add_clause(patch, clause)
            if climb(analysis, known).bounds.plan:
                continue
            folder = certify(analysis, tmp_path / str(seed), known)[1]
        wrong += 1
        with pytest.raises(Rejected, match="may rule out a valid plan"):
            verify(str(folder), analysis.model)
    assert wrong > 2


@pytest.mark.parametrize("solver", ["glucose42", "cadical195"])
@pytest.mark.parametrize("kept", [0, 0.1, 0.3])
def test_a_cut_proof_is_rejected(kiln, tmp_path, capsys, solver, kept):
    folder = certify(kiln, tmp_path, solver=solver)[1]
    proof = (folder / "proof.drat").read_bytes()
    (folder / "proof.drat").write_bytes(proof[: int(len(proof) * kept)])
    assert "proof" in rejection(folder, capsys)


def test_a_changed_plan_is_rejected(good, capsys):
    plan = (good / "plan").read_text()
    (good / "plan").write_text(plan.replace("(fire ", "(load ", 1))
    assert "the plan is not valid" in rejection(good, capsys)
    (good / "plan").write_text(plan + "; step 7\n")
    assert "not the stated 6" in rejection(good, capsys)


def test_a_replaced_formula_is_rejected(good, capsys):
    (good / "formula.cnf").write_text("p cnf 1 2\n1 0\n-1 0\n")
    assert "may rule out a valid plan" in rejection(good, capsys)


def test_a_raised_bound_is_rejected(good, capsys):
    manifest = json.loads((good / "manifest.json").read_text())
    manifest |= {"claim": "bounds", "makespan": None, "lower_bound": 7}
    (good / "manifest.json").write_text(json.dumps(manifest))
    assert "may rule out a valid plan" in rejection(good, capsys)


def test_a_certificate_for_an_easier_task_is_rejected(good, tmp_path, capsys):
    shutil.copy(PROBLEM.with_name("domain.pddl"), tmp_path)
    text = PROBLEM.read_text().replace("right - wheel", "right third - wheel")
    text = text.replace("bottom - shelf", "bottom middle - shelf")
    (tmp_path / "easier.pddl").write_text(
        text.replace("(:init", "(:init (idle third) (empty middle)")
    )
    assert "third" in rejection(good, capsys, tmp_path / "easier.pddl")
    other = TESTS / "cases/step-shared-add/problem.pddl"
    assert "not valid for this task" in rejection(good, capsys, other)


@pytest.mark.parametrize("name", ["manifest.json", "definitions", "formula.cnf", "proof.drat"])
def test_damage_never_gives_a_traceback_or_a_stronger_claim(kiln, good, name):
    data, rng, rejected = (good / name).read_bytes(), random.Random(name), 0
    for _ in range(60):
        place = rng.randrange(len(data))
        junk = rng.choice([b"", b"-", b"0", b"9" * 30, b"\0", b'"', b"[", b" ", b"d", b"\xff"])
        (good / name).write_bytes(data[:place] + junk + data[place + rng.choice([0, 1, 5]) :])
        try:
            assert verify(str(good), kiln.model).lower_bound == 6
        except Rejected:
            rejected += 1
    assert rejected > 10
    (good / name).unlink()
    with pytest.raises(Rejected, match=name):
        verify(str(good), kiln.model)


@pytest.mark.parametrize("case", ["unsolvable-static-goal", "unsolvable-three-coats-two-hooks"])
def test_unsolvable_cases_have_certificates(case, tmp_path):
    problem = TESTS / "cases" / case / "problem.pddl"
    result = portfolio.solve(None, problem, portfolio.Options(check=True), certificate=tmp_path)
    assert (result.status, result.verified) == ("unsolvable", True)
    assert main(["verify", str(tmp_path), str(problem)]) == 0


def test_a_set_of_states_must_be_closed_and_free_of_goals(tmp_path):
    sources = sliding_tiles(2, [0, 2, 1, 3, 4, 5])
    options = portfolio.Options(config=portfolio_of({}, {"kind": "exhaustive", "share": 1}))
    assert portfolio.solve(*sources, options, certificate=tmp_path).proved_by == "exhaustive"
    model = analysed(sources).model
    assert verify(str(tmp_path), model).claim == "unsolvable"
    with pytest.raises(Rejected, match="initial"):
        verify(str(tmp_path), analysed(sliding_tiles(2, [1, 0, 2, 3, 4, 5])).model)
    lines = (tmp_path / "definitions").read_text().splitlines()
    (tmp_path / "definitions").write_text("\n".join(lines[:-1]))
    with pytest.raises(Rejected, match="leads out|initial"):
        verify(str(tmp_path), model)


def test_mutexes_that_allow_the_goal_do_not_show_a_task_unsolvable(good, capsys):
    manifest = json.loads((good / "manifest.json").read_text())
    manifest |= {"claim": "unsolvable", "makespan": None, "lower_bound": None}
    (good / "manifest.json").write_text(json.dumps(manifest))
    assert "cannot show that no plan exists" in rejection(good, capsys)
    head = json.loads((good / "definitions").read_text())
    head |= {"kind": "mutexes", "variables": [v for v in head["variables"] if v[0] == "atom"]}
    (good / "definitions").write_text(json.dumps(head))
    assert "allow the goal" in rejection(good, capsys)


@pytest.mark.parametrize(
    "folder", sorted(TESTS.glob("trusted/verify/stored/*")), ids=lambda p: p.name
)
def test_certificates_that_releases_wrote_still_verify(folder):
    assert main(["verify", str(folder), str(folder / "problem.pddl")]) == 0


def test_verify_imports_no_encoding_and_no_analysis(good):
    program = (
        "import sys; from portfolio.cli.main import main; assert main(sys.argv[1:]) == 0;"
        "print(*sys.modules)"
    )
    words = [sys.executable, "-c", program, "verify", good, PROBLEM]
    loaded = subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
    untrusted = ("encodings", "analysis", "members", "solvers", "coordinator", "search")
    assert not [
        name for name in loaded if name.startswith(tuple(f"portfolio.{x}" for x in untrusted))
    ]
