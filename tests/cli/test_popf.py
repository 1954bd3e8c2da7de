"""`portfolio-popf`, called and read as PlanSys2 and ROSPlan call and read POPF."""

import os
import re
import shlex
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from portfolio import Progress, Result, Status, UsageError
from portfolio.cli import popf
from portfolio.cli.main import main
from portfolio.cli.punctual import answer_by, with_fallback
from scripts.daemons import PORTFOLIO, Daemon, until
from tests.support.running import pigeons
from tests.support.serving import write

POPF = f"{PORTFOLIO}-popf"
DOMAIN = """(define (domain ward) (:requirements :typing :durative-actions) (:types room)
  (:predicates (in ?r - room) (door ?a ?b - room) (awake))
  (:durative-action wake :parameters () :duration (= ?duration 0.5)
    :condition (and) :effect (at end (awake)))
  (:durative-action roll :parameters (?a ?b - room) :duration (= ?duration 4)
    :condition (and (at start (awake)) (at start (in ?a)) (over all (door ?a ?b)))
    :effect (and (at start (not (in ?a))) (at end (in ?b)))))"""
PROBLEM = """( define ( problem problem_1 ) ( :domain ward ) ( :objects hall lab yard - room )
  ( :init ( in hall ) ( door hall lab ) ) ( :goal ( and ( in {} ) ) ) )"""
SOLVABLE = PROBLEM.format("lab")
PLAN = [(0, "(wake)", 0.5), (0.501, "(roll hall lab)", 4)]
VOID = "(define (problem void) (:domain plansys2))"


@pytest.fixture(autouse=True)
def environment(monkeypatch, tmp_path):
    for name in "PORTFOLIO_SERVER", "PORTFOLIO_TOKEN", "ROS_DISTRO":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("POPF_UNDER_TEST", str(tmp_path))


@pytest.fixture
def task(tmp_path):
    def files(problem=SOLVABLE, domain=DOMAIN):
        (tmp_path / "domain.pddl").write_text(domain)
        (tmp_path / "problem.pddl").write_text(problem)
        return [tmp_path / "domain.pddl", tmp_path / "problem.pddl"]

    return files


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("popf")) as running:
        yield running


@contextmanager
def started(*words):
    """As newer PlanSys2 starts it: in a process group of its own, printing to a pipe."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([POPF, *map(str, words)], process_group=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def call(*words):
    with started(*words) as process:
        output, errors = process.communicate(timeout=60)
    return process.returncode, output, errors


def through_shell(command, output):
    """Older PlanSys2 and ROSPlan have a shell send the output to a file, and ignore the exit."""
    subprocess.run(f"{command} > {shlex.quote(str(output))}", shell=True, timeout=90)
    return output.read_text()


def survivors(folder):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.pid != os.getpid() and process.environ().get("POPF_UNDER_TEST") == str(
                folder
            ):
                found.append(process)
    return found


def read_by_position(output):
    """PlanSys2 up to Jazzy. A blank or foreign line makes it throw, and no action is no plan."""
    _, _, rest = output.partition("Solution Found")
    items = []
    for line in rest.splitlines()[1:]:
        if line[0] != ";":
            colon, end = line.index(":"), line.index(")") + 1
            duration = line[line.index("[") + 1 : -1]
            items.append((float(line[:colon]), line[colon + 2 : end], float(duration)))
    return items or None


def read_by_pattern(code, output):
    """Newer PlanSys2. It needs exit code 0, and numbers without a sign or an exponent."""
    _, found, rest = output.partition("Solution Found")
    if code != 0 or not found:
        return None
    lines = re.findall(r"^([0-9]+\.?[0-9]*): *(\(.*\)) *\[([0-9]+\.?[0-9]*)\]$", rest, re.M)
    return [(float(start), action, float(duration)) for start, action, duration in lines]


def read_as_rosplan(output):
    """Its plan follows the last `; Time`. An argument ends at the next space or `)`, and the
    search for both must succeed."""
    if ";;;; Solution Found" not in output and "; Plan found" not in output:
        return None
    items = []
    for line in output.rpartition("; Time")[2].splitlines()[1:]:
        if len(line) < 2:
            break
        start, action, duration = re.fullmatch(r"(.*?):.*?(\(.*?\)) .*?\[(.*?)\]", line).groups()
        assert "" not in action[1:-1].split(" ")
        items.append((float(start), action, float(duration)))
    return items


def is_valid(files, output):
    (plan := files[0].with_name("plan")).write_text(output)
    return main(["validate", *map(str, files), str(plan)]) == 0


def test_older_plansys2_gets_its_plan(task, tmp_path):
    files = task()
    output = through_shell(shlex.join([POPF, "-e", *map(str, files)]), tmp_path / "out")
    assert read_by_position(output) == PLAN and is_valid(files, output)


def test_newer_plansys2_gets_its_plan(task, tmp_path):
    code, output, errors = call(*task())
    assert read_by_pattern(code, output) == PLAN and not errors
    until(lambda: not survivors(tmp_path))


def test_a_goal_that_holds_has_the_empty_plan(task):
    code, output, _ = call(*task(PROBLEM.format("hall")))
    assert read_by_pattern(code, output) == read_as_rosplan(output) == []


@pytest.mark.parametrize(
    ("problem", "expected", "printed", "cause"),
    [
        (PROBLEM.format("yard"), 11, ";; Problem unsolvable!", "(in yard)"),
        (SOLVABLE[:-1], 31, "", "problem.pddl:1:1"),
    ],
)
def test_no_reader_sees_a_plan_where_there_is_none(task, problem, expected, printed, cause):
    code, output, errors = call(*task(problem))
    assert (code, output.partition("\n")[0]) == (expected, printed) and cause in errors
    assert read_by_position(output) is read_by_pattern(0, output) is read_as_rosplan(output) is None


@pytest.mark.parametrize("release", ["humble", "rolling"])
def test_the_start_up_check_needs_a_solution(task, monkeypatch, release):
    monkeypatch.setenv("ROS_DISTRO", release)
    monkeypatch.setenv("PORTFOLIO_SERVER", "not an address")  # The check asks no daemon.
    code, output, errors = call(*task(VOID))
    assert read_by_pattern(code, output) == [] and not errors
    code, output, errors = call(*task(VOID, DOMAIN.replace("(in ?b)", "(inn ?b)")))
    assert (code, output) == (31, "") and "inn" in errors


@pytest.mark.parametrize("release", ["foxy", "galactic"])
def test_the_oldest_start_up_check_needs_silence(task, monkeypatch, release):
    monkeypatch.setenv("ROS_DISTRO", release)
    assert call(*task(VOID)) == (0, "", "")
    assert "unbalanced parentheses" in call(*task(VOID, DOMAIN[:-1]))[1]


def test_rosplan_gets_its_plan(task, tmp_path):
    command = f"timeout 60 {shlex.quote(POPF)} -n -b {shlex.join(map(str, task()))}"
    assert read_as_rosplan(through_shell(command, tmp_path / "plan.pddl")) == PLAN


def test_an_unproved_plan_is_printed_at_the_limit(tmp_path):
    files = write(tmp_path, pigeons())
    for seconds in 1.5, 6, 30:  # A busy machine may need longer for the first plan.
        code, output, errors = call(f"-x{seconds}", *files)
        if code != 23:
            break
    assert len(read_by_pattern(code, output)) == 16 and is_valid(files, output)
    assert "feasible" in errors
    until(lambda: not survivors(tmp_path))


def test_the_first_plan_can_be_asked_for(tmp_path):
    code, output, _ = call("-N", "-x600", *write(tmp_path, pigeons()))
    assert len(read_by_pattern(code, output)) == 16


def test_plansys2s_kill_leaves_no_process(tmp_path):
    with started("-x600", *write(tmp_path, pigeons())) as process:
        until(lambda: len(survivors(tmp_path)) > 3)
        os.killpg(process.pid, signal.SIGKILL)
        assert process.communicate(timeout=60)[0] == ""
    until(lambda: not survivors(tmp_path))


def test_rosplans_timeout_gets_the_best_plan_from_the_daemon(daemon, monkeypatch, tmp_path):
    monkeypatch.setenv("PORTFOLIO_SERVER", daemon.address)
    with daemon.client() as client, started("-x600", *write(tmp_path, pigeons())) as process:
        job = until(lambda: next((x for x in client.jobs(unfinished=True) if x.makespan), None))
        # Reports keep coming, so by a later one the command has had the plan too.
        known = client.get(job).progress.time
        until(lambda: client.get(job).progress.time > known + 0.5)
        os.killpg(process.pid, signal.SIGTERM)
        output, _ = process.communicate(timeout=60)
        assert process.returncode == 0 and len(read_as_rosplan(output)) == 16
        assert until(lambda: client.get(job).result).status is Status.CANCELLED


def test_a_daemon_that_hangs_does_not_hold_up_the_plan(daemon, task, monkeypatch):
    monkeypatch.setenv("PORTFOLIO_SERVER", daemon.address)
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        code, output, errors = call(*task())
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    assert read_by_pattern(code, output) == PLAN and "did no work" in errors


def test_a_daemon_that_is_gone_is_not_waited_for(task, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PORTFOLIO_SERVER", f"127.0.0.1:{closed.getsockname()[1]}")
        code, output, errors = call(*task())
    assert read_by_pattern(code, output) == PLAN and "planning on this machine" in errors


def test_a_file_that_never_comes_does_not_outlast_the_limit(task, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert call("--time-limit", "200ms", task()[0], tmp_path / "pipe")[:2] == (23, "")


def test_switches_become_options():
    words = ["-e", "-h", "-v2", "-TT", "-citation", "-n", "-x5", "-N", "d", "-", "--", "-r"]
    assert popf._translate(words) == ["--time-limit=5", "--gap=any", "d", "-", "--", "-r"]
    assert popf._parser().parse_args(["p"]).time_limit == 14


@pytest.mark.parametrize("switch", ["-r", "-2", "-n30", "-H", "-y"])
def test_switches_that_ask_for_something_else_are_refused(switch):
    with pytest.raises(UsageError, match=switch):
        popf._translate([switch, "d", "p"])


def plan_of(length):
    return Progress(phase="searching", makespan=length, steps=(("(go)",),) * length)


@pytest.fixture
def forever(monkeypatch):
    """Waits until the test is over. The test's signal handlers stay as they are."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    over = threading.Event()
    yield over.wait
    over.set()


@pytest.mark.parametrize("status", [None, Status.INTERNAL_ERROR, Status.TIMEOUT])
def test_the_shortest_plan_outlives_a_bad_end(forever, status):
    def solve(report):
        for progress in plan_of(3), plan_of(2), plan_of(4), Progress(phase="grounding"):
            report(progress)
        if status is None:
            raise OSError("no more memory")
        return Result(status=status)

    result = answer_by(float("inf"), solve)
    assert (result.status, result.makespan) == (Status.FEASIBLE, 2)


def test_a_job_that_never_ends_gives_its_plan_at_the_deadline(forever):
    def solve(report):
        report(plan_of(2))
        forever()

    def attempt():
        result = answer_by(time.monotonic() + 0.05, solve)
        return result.status is Status.FEASIBLE and result

    assert until(attempt).makespan == 2


def test_a_daemon_that_keeps_the_job_queued_gets_help(forever):
    def remote(report):
        while not forever(0.001):
            report(Progress(phase="queued"))

    here = Result(status=Status.UNSOLVABLE)
    assert with_fallback(remote, lambda _: here, 0.05, lambda _: None) is here


def test_a_late_daemon_is_still_heard_if_this_machine_fails():
    failed, there = threading.Event(), Result(status=Status.UNSOLVABLE)

    def local(_):
        failed.set()
        return Result(status=Status.OUT_OF_MEMORY)

    assert with_fallback(lambda _: failed.wait() and there, local, 0, lambda _: None) is there
