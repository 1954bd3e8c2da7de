import json
import sys
from collections import Counter

import pytest
from pysat.formula import CNF
from pysat.solvers import Solver

from portfolio.cli.main import main
from portfolio.encodings import ENCODINGS
from portfolio.study import formula
from tests.support.formulas import ground_task, worked_example
from tests.support.random_tasks import strips_task


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, *words, task=None):
        for name, source in zip(("domain.pddl", "problem.pddl"), task or worked_example()):
            (tmp_path / name).write_bytes(source.data)
        code = main([command, "problem.pddl", *map(str, words)])
        captured = capsys.readouterr()
        return code, captured.out + captured.err

    return run


@pytest.mark.parametrize("name", ENCODINGS)
@pytest.mark.parametrize("horizon", [0, 1, 2])
def test_dimacs_is_satisfiable_from_the_makespan_on(run, tmp_path, name, horizon):
    code, text = run("encode", "--encoding", name, "--horizon", horizon, "--map", "map")
    clauses = CNF(from_string=text).clauses
    rows = [line.split("\t") for line in (tmp_path / "map").read_text().splitlines()[1:]]
    assert code == 0 and text.startswith(f"p cnf {len(rows)} {len(clauses)}\n")
    assert max(abs(x) for clause in clauses for x in clause) <= len(rows)
    with Solver(bootstrap_with=clauses) as solver:
        assert solver.solve() == (horizon == 2)


def test_the_map_names_the_plan(run):
    data = json.loads(run("encode", "--encoding", "sase-plain", "--horizon", 2, "--json")[1])
    with Solver(bootstrap_with=data["clauses"]) as solver:
        assert solver.solve()
        true = [data["variables"][x - 1] for x in solver.get_model() if x > 0]
    plan = [(v["time"], v["name"]) for v in true if v["kind"] == "action"]
    assert plan == [(1, "(a1)"), (2, "(a3)")]


def test_settings_turn_one_encoding_into_another(run):
    off = ["subsumed=false", "unary_transitions=false", "unary_differences=false", "amo=pairwise"]
    changes = [word for text in off for word in ("--set", text)]
    plain, full, changed = (
        run("encode", "--horizon", 3, "--encoding", *words)
        for words in (["sase-plain"], ["sase"], ["sase", *changes])
    )
    assert plain == changed != full


@pytest.mark.parametrize("name", ENCODINGS)
def test_analyze_describes_the_formula_that_encode_writes(run, name):
    words, task = ("--encoding", name, "--horizon", 4, "--json"), strips_task(2)
    data, written = (json.loads(run(c, *words, task=task)[1]) for c in ("analyze", "encode"))
    kinds = [variable["kind"] for variable in written["variables"]]
    uses = Counter(kinds[abs(x) - 1] for clause in written["clauses"] for x in clause)
    assert data["variables"] == Counter(kinds)
    assert sum(data["clauses"].values()) == len(written["clauses"])
    for kind, count in data["variables"].items():
        assert data["h"][kind]["mean"] == pytest.approx(uses[kind] / count)
    assert "Top set" in run("analyze", "--encoding", name, task=task)[1]


def test_cliques_and_reductions(run):
    actions = {
        "a": ("p x", "-p q -x y"),
        "b": ("p y", "-p q -y x"),
        "c": ("q y", "-q r -y x"),
        "turn": ("x", "-x y"),
    }
    data = json.loads(run("analyze", "--json", task=ground_task(actions, "p x", "r"))[1])
    # The cliques are {a, b}, {c}, {a, turn} and {b, c}. Only c has a transition to itself.
    assert data["action_cliques"] == {
        "before": {"count": 4, "mean_size": 1.75},
        "after": {"count": 3, "mean_size": 2},
    }
    reducible = {"unary_transitions": 1, "unary_differences": 2, "unsafe_differences": 0}
    assert data["reducible_actions"] == reducible | {"percent": 75}


def test_branching(run, tmp_path):
    pytest.importorskip("matplotlib")
    words = "--branching", "plot.svg", "--horizon", 12, "--json"
    code, text = run("analyze", *words, task=strips_task(2))
    branching = json.loads(text)["branching"]
    assert code == 0 and "branching frequency" in (tmp_path / "plot.svg").read_text()
    assert branching["outcome"] == "satisfiable" and sum(branching["decisions"].values()) > 0
    assert json.loads(run("analyze", "--branching", "plot.png", "--json")[1])["horizon"] == 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("encode", "--horizon"),
        ("encode --horizon -1", "whole number"),
        ("encode --horizon 2000000000", "DIMACS"),
        ("encode --horizon 1 --encoding nothing", "sase-plain"),
        ("encode --horizon 1 --encoding pe --set subsumed=true", "no setting"),
        ("encode --horizon 1 --encoding pe --set amo=ladder", "pairwise"),
        ("encode --horizon 1 --map missing/map", "cannot be written"),
        ("analyze --branching plot.txt", ".svg"),
        ("analyze --branching missing/plot.svg", "cannot be written"),
    ],
)
def test_a_wrong_command_line(run, words, cause):
    code, text = run(*words.split())
    assert code == 36 and cause in text


def test_conditional_effects_need_the_tuned_encoding(run):
    domain, problem = ground_task({"a": ("", "q"), "b": ("", "p")}, "", "q")
    task = domain._replace(data=domain.data.replace(b"(and (q))", b"(when (p) (q))")), problem
    code, text = run("analyze", task=task)
    assert code == 34 and "--encoding tuned" in text
    assert run("analyze", "--encoding", "tuned", task=task)[0] == 0


def test_a_formula_too_large_for_memory_is_not_built(run, monkeypatch):
    monkeypatch.setattr(formula, "capacity", lambda: (1, 100))
    code, text = run("encode", "--horizon", 1, "--encoding", "pe")
    assert code == 22 and "clauses a step" in text


def test_says_what_to_install_for_plots(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    code, text = run("analyze", "--branching", "plot.svg")
    assert code == 34 and "pip install matplotlib" in text
