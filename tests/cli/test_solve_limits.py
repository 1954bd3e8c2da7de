"""Limits and signals, on real processes."""

import os
import signal

import pytest

from scripts.daemons import until
from scripts.puzzles import hanoi, tiles
from tests.support.running import ending, pigeons, portfolio_of, processes, solve, started
from tests.support.serving import command, write


def wait_for(process, text):
    assert any(text in line for line in process.stderr)


def finish(process):
    process.stderr.read()
    return ending(process)


@pytest.mark.parametrize(("option", "limit"), [("--time-limit", "time"), ("--cpu-limit", "cpu")])
def test_a_limit_without_a_plan_keeps_the_bound(tmp_path, option, limit):
    code, result = solve(tmp_path, *write(tmp_path, tiles(4)), option, "0.3", "--solver", "glucose")
    assert (code, result["status"], result["limit"]) == (23, "timeout", limit)
    assert result["wall_time" if limit == "time" else "cpu_time"] >= 0.3
    assert result["lower_bound"] == result["history"][-1]["lower_bound"]


def with_a_first_plan(folder):
    config = portfolio_of({"strategy": "downward"}, {"kind": "greedy", "share": 0.5})
    domain, problem, config = write(folder, [*pigeons(), config])
    return domain, problem, "--config", config


def test_a_limit_with_a_plan_keeps_it(tmp_path):
    words = with_a_first_plan(tmp_path)
    code, result = solve(tmp_path, *words, "--overall-time-limit", "1.5", "--plan-file", "plan")
    assert (code, result["status"], result["makespan"], result["lower_bound"]) == (
        *(2, "feasible"),
        *(2, 1),
    )
    assert command("validate", *words[:2], tmp_path / "plan")[0] == 0


def test_the_disk_limit_ends_a_job_with_its_plan(tmp_path):
    words = with_a_first_plan(tmp_path)
    code, result = solve(tmp_path, *words, "--disk-limit", "4M", "--certificate", "proof")
    assert (code, result["status"], result["limit"]) == (1, "feasible", "disk")
    assert command("verify", tmp_path / "proof", *words[:2])[1]["claim"] == "bounds"


def test_the_memory_limit_ends_a_job(tmp_path):
    code, result = solve(tmp_path, *write(tmp_path, tiles()), "--overall-memory-limit", "5M")
    assert (code, result["status"], result["limit"]) == (22, "out_of_memory", "memory")


def test_a_limited_job_certifies_its_lower_bound(tmp_path):
    files = write(tmp_path, hanoi(7))
    words = "--cpu-limit", "1", "--solver", "glucose", "--certificate", "proof"
    _, result = solve(tmp_path, *files, *words)
    code, claim = command("verify", tmp_path / "proof", *files)
    assert (result["limit"], code, claim["claim"]) == ("cpu", 0, "bounds")
    assert claim["lower_bound"] == result["lower_bound"] > 0


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_best_plan_and_no_process_or_file(tmp_path, how):
    words = with_a_first_plan(tmp_path)
    before = sorted(os.listdir(tmp_path))
    with started(tmp_path, *words, "--check", "--progress", "--json") as process:
        wait_for(process, "best plan 2")
        assert len(processes(tmp_path)) > 2
        os.killpg(process.pid, how)
        code, result = finish(process)
    assert (code, result["status"], result["makespan"]) == (130, "cancelled", 2)
    assert processes(tmp_path) == []
    assert sorted(os.listdir(tmp_path)) == before


def test_no_worker_outlives_a_killed_command(tmp_path):
    with started(tmp_path, *with_a_first_plan(tmp_path), "--progress") as process:
        wait_for(process, "best plan")
        process.kill()
    assert until(lambda: not processes(tmp_path))
