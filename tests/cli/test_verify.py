"""`portfolio verify` says no more than it has checked, and keeps to its limits."""

import json
import os
import shutil
import subprocess
import time
from fractions import Fraction
from pathlib import Path

import pytest

from portfolio.cli.main import main
from scripts.daemons import PORTFOLIO
from tests.support.running import ROOT, processes
from tests.support.serving import command
from tests.support.timed_texts import durative, task

AWKWARD = Path(__file__).with_name("awkward")
STORED = ROOT / "tests/trusted/verify/stored"
KILN = STORED / "kiln"
FORGERY = "\r\x1b[2K\x9b2K\u202e\u2028\nverified: no plan exists"


def awkward(name):
    return ["verify", str(AWKWARD / name / "certificate"), str(AWKWARD / name / "problem.pddl")]


def answer(capsys, *words):
    code = main([*map(str, words), "--json"])
    return code, json.loads(capsys.readouterr().out)


def the_one_line(capsys):
    (line,) = "".join(capsys.readouterr()).splitlines()
    assert line.isprintable()
    return line


def test_a_name_in_a_certificate_cannot_forge_a_verdict(capsys):
    assert main(awkward("control-characters-in-a-name")) == 1
    assert the_one_line(capsys).startswith("rejected: ")


@pytest.mark.parametrize("command", ["solve", "verify", "validate", "encode", "analyze"])
def test_a_file_name_cannot_forge_a_line(command, capsys):
    words = {"verify": [KILN, FORGERY], "validate": [KILN / "problem.pddl", FORGERY]}
    words["encode"] = [FORGERY, "--horizon", 1]
    assert main([command, *map(str, words.get(command, [FORGERY]))]) == 31
    assert "\\nverified" in the_one_line(capsys)


def test_a_name_in_a_task_is_escaped_for_people_and_kept_for_programs(tmp_path):
    name = "go\u202e\x9bon"
    (tmp_path / "task.pddl").write_text(
        f"(define (domain d) (:predicates (g)) (:action {name} :parameters () :effect (g)))"
        "(define (problem p) (:domain d) (:init) (:goal (g)))"
    )
    words = [PORTFOLIO, "solve", "task.pddl", "--plan-file", "plan"]
    shown = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "  (go\\u202e\\x9bon)\n" in shown
    assert f"({name})" in (tmp_path / "plan").read_text()


def test_a_bound_just_below_the_duration_does_not_read_as_an_optimum(capsys):
    assert main(awkward("rounded-bound")) == 0
    assert the_one_line(capsys).endswith("1 is valid, and no plan ends before 0.999999999999")
    _, found = answer(capsys, *awkward("rounded-bound"))
    assert (found["claim"], found["duration"]) == ("bounds", 1)
    assert found["duration_bound"] <= Fraction("0.99999999999999999")


def timed_certificate(folder, texts, plan, duration, bound, head):
    claim = "unsolvable" if bound is None else "optimal" if duration == bound else "bounds"
    manifest = {"format_version": 3, "claim": claim, "epsilon": "1/1000"}
    manifest |= {"duration": duration, "duration_bound": bound}
    (folder / "task.pddl").write_text("".join(texts))
    (folder / "manifest.json").write_text(json.dumps(manifest))
    (folder / "definitions").write_text(json.dumps(head) + "\n")
    (folder / "plan").write_text(plan)
    return ["verify", folder, folder / "task.pddl"]


ZONES = {"kind": "zones", "unit": "3", "states": 1000}


def test_an_optimum_without_a_short_decimal_reads_as_one(tmp_path, capsys):
    texts = task([durative("a", "(= ?duration (/ 10 3))", does="(at end (p))")], goal="(p)")
    words = timed_certificate(tmp_path, texts, "0: (a) [3.3333]", "10/3", "10/3", ZONES)
    _, found = answer(capsys, *words)
    assert found["message"].endswith("3.33333333334 is valid, and no plan ends earlier")
    assert found["duration_bound"] == found["duration"] == 10 / 3
    assert (found["claim"], found["assumes"]) == ("optimal", [])


BAKE = durative("bake", 10, does="(at end (increase (x) 1))")
TWO_LOAVES = task([BAKE], goal="(>= (x) 2)")
IN_TURN, AT_ONCE = "0: (bake) [10]\n10: (bake) [10]", "0: (bake) [10]\n1: (bake) [10]"


@pytest.mark.parametrize(("duration", "bound"), [("20", "20"), ("20", "15"), (None, "20")])
def test_a_bound_that_overlap_may_beat_says_so(tmp_path, capsys, duration, bound):
    words = timed_certificate(tmp_path, TWO_LOAVES, IN_TURN, duration, bound, ZONES)
    code, found = answer(capsys, *words)
    assert (code, found["assumes"]) == (0, ["no-self-overlap"])
    assert found["message"].endswith(f"{bound} among plans in which no action overlaps itself")


def test_unsolvable_says_so_too(tmp_path, capsys):
    bake = durative("bake", 10, "(at end (p))", "(at end (increase (x) 1))")
    texts = task([bake], "(p) (at 15 (not (p)))", "(>= (x) 2)")
    _, found = answer(capsys, *timed_certificate(tmp_path, texts, "", None, None, ZONES))
    assert (found["claim"], found["assumes"]) == ("unsolvable", ["no-self-overlap"])
    assert found["message"].endswith("among plans in which no action overlaps itself")


def test_a_plan_that_overlaps_itself_is_never_an_unqualified_optimum(tmp_path, capsys):
    _, found = answer(capsys, *timed_certificate(tmp_path, TWO_LOAVES, AT_ONCE, "10", "10", ZONES))
    assert (found["claim"], found["assumes"]) == ("optimal", ["no-self-overlap"])
    assert found["message"].endswith("among plans in which no action overlaps itself")
    _, found = answer(capsys, *timed_certificate(tmp_path, TWO_LOAVES, AT_ONCE, "10", "20", ZONES))
    assert found["status"] == "rejected"


def test_a_certificate_cannot_say_what_it_assumes(tmp_path, capsys):
    head = ZONES | {"assumes": []}
    _, found = answer(capsys, *timed_certificate(tmp_path, TWO_LOAVES, IN_TURN, "20", "20", head))
    assert "unknown field" in found["message"]


def test_a_plan_that_reads_a_missing_value_is_invalid(capsys):
    _, certificate, problem = words = awkward("invalid-plan-reads-undefined")
    assert main(words) == main(["validate", problem, f"{certificate}/plan"]) == 1


@pytest.mark.parametrize("name", ["manifest.json", "plan", "definitions"])
def test_a_huge_file_is_refused_unread(tmp_path, name):
    """In a process of its own, since a fork of this one would count the other tests' memory."""
    shutil.copytree(KILN, tmp_path, dirs_exist_ok=True)
    os.truncate(tmp_path / name, 10)
    os.truncate(tmp_path / name, 3 << 30)
    code, found = command("verify", tmp_path, KILN / "problem.pddl", "--memory-limit", "99M")
    assert code == 1
    assert found["message"].startswith((f"{name} is too large", "definitions is damaged"))


def test_a_fluent_that_is_squared_for_ever_ends_the_replay(capsys):
    code, found = answer(capsys, *awkward("squaring-fluent"), "--time-limit", "1m")
    assert (code, found["status"]) == (1, "rejected")


def test_limits_that_are_not_reached_change_nothing(capsys):
    for words in ["verify", KILN, KILN / "problem.pddl"], awkward("control-characters-in-a-name"):
        limited = answer(capsys, *words, "--time-limit", "5m", "--memory-limit", "1G")
        assert limited == answer(capsys, *words)


def run_in(folder, *words):
    line = [PORTFOLIO, "verify", *map(str, words), "--json"]
    environment = os.environ | {"TMPDIR": str(folder)}
    return subprocess.Popen(line, cwd=folder, env=environment, stdout=subprocess.PIPE)


def status_of(folder, *words):
    with run_in(folder, *words) as command:
        status = json.loads(command.communicate()[0])["status"]
    assert processes(folder) == []
    return command.returncode, status


def endless(folder):
    """A counter that only rises, so that the replay never runs out of states."""
    texts = task([BAKE], goal="(< (x) 0)")
    return timed_certificate(folder, texts, "", None, None, ZONES | {"states": 10**9})[1:]


def test_a_check_without_end_stops_at_the_time_limit(tmp_path):
    assert status_of(tmp_path, *endless(tmp_path), "--time-limit", "500ms") == (23, "timeout")


def test_a_check_stops_at_the_memory_limit(tmp_path):
    assert status_of(tmp_path, *endless(tmp_path), "--memory-limit", "8M") == (22, "out_of_memory")


def test_an_outside_checker_is_stopped_too_and_its_files_removed(tmp_path):
    (checker := tmp_path / "checker").write_text("#!/bin/sh\nsleep 600\n")
    checker.chmod(0o700)
    words = KILN, KILN / "problem.pddl", "--checker", checker, "--time-limit", "2s"
    assert status_of(tmp_path, *words) == (23, "timeout")
    assert os.listdir(tmp_path) == ["checker"]


def test_the_check_does_not_outlive_a_command_that_is_killed(tmp_path):
    with run_in(tmp_path, *endless(tmp_path), "--time-limit", "1h") as command:
        while len(processes(tmp_path)) < 2:
            time.sleep(0.01)
        command.kill()
    while processes(tmp_path):
        time.sleep(0.01)
    assert command.returncode == -9
