import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from portfolio.study.branching import watch
from portfolio.study.formula import Formula
from portfolio.study.frequencies import top_set
from tests.support.formulas import encode, solved, worked_example
from tests.support.random_tasks import strips_task

SCRIPTS = Path(__file__).parents[2] / "scripts"


def test_top_sets_keep_ties_and_rank_no_auxiliary_variable():
    values = {"transition": [9, 5, 1, 1], "action": [5, *[2] * 15], "auxiliary": [99]}
    top = top_set(values, 10)
    assert top["percentile"] == 5
    assert top["variables"] == {"transition": 2, "action": 1}
    assert top["mean_h"] == {"transition": 7, "action": 5}
    assert top["transition_index"] == pytest.approx((2 / 3) / (4 / 20))


def test_the_watcher_stops_at_its_limit():
    formula = Formula(encode(solved(strips_task(2), "graphplan")[0], "sase-cliques"), 60)
    whole, part = watch(formula, 10**6), watch(formula, 20)
    assert (whole.outcome, part.outcome) == ("satisfiable", "stopped")
    assert part.decisions == whole.decisions[: len(part.decisions)]
    assert len(part.decisions) == pytest.approx(20, abs=1)
    for epoch in zip(
        *[[x * whole.variables[k] for x in v] for k, v in whole.frequencies(9).items()]
    ):
        assert sum(epoch) == pytest.approx(1)


def test_spearman(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    from study_report import spearman

    assert spearman([1, 2, 30], [5, 60, 70]) == pytest.approx(1)
    assert spearman([1, 2, 2, 4], [4, 3, 2, 1]) == pytest.approx(-3 / 10**0.5)
    assert spearman([1, 1], [1, 2]) is None


def test_the_study_resumes_and_reports_a_wrong_makespan(tmp_path):
    folder, results = tmp_path / "example", tmp_path / "results"
    folder.mkdir()
    scripts = shutil.copytree(SCRIPTS, tmp_path / "scripts")
    for name, source in zip(("domain.pddl", "p01.pddl"), worked_example()):
        (folder / name).write_bytes(source.data)

    def study(known):
        table = f"domain\tproblem\tgraphplan\tsource\nexample\tp01.pddl\t{known}\tpaper\n"
        (scripts / "task_lists" / "makespans.tsv").write_text(table)
        command = [sys.executable, scripts / "study.py", tmp_path, results, "--domains", "example"]
        command += ["--systems", "SP06", "SASE"]
        return subprocess.run(list(map(os.fspath, command)), capture_output=True, text=True)

    first = study(2)
    assert first.returncode == 0 and "| example | 1 | 1 |" in first.stdout
    lines = results.read_text().splitlines()
    assert [json.loads(line)["system"] for line in lines] == ["SP06", "SASE", "transition index"]
    results.write_text(f"{lines[0]}\n{lines[2]}\n{lines[1][:20]}")  # as if stopped while writing
    second = study(3)
    assert second.returncode == 1 and "but it is 3" in second.stdout
    assert [line.split()[0] for line in second.stderr.splitlines() if "p01" in line] == ["SASE"]
