"""Jobs run, and leave no process behind, without the calls and files that only Linux has."""

import os
import signal

import psutil
import pytest

from portfolio import Options
from scripts.daemons import Daemon, until
from scripts.puzzles import hanoi
from tests.support.running import (
    KILN,
    KILN_MAKESPAN,
    ending,
    pigeons,
    portfolio_of,
    processes,
    started,
)
from tests.support.serving import write

# psutil still reads /proc/PID here. On other systems it has other means.
HIDING = """
import ctypes, fcntl, mmap, os, sys
del os.sched_getaffinity, os.memfd_create, os.eventfd, os.pidfd_open
del fcntl.F_SETSIG, mmap.MADV_HUGEPAGE

def hide(event, arguments):
    if event in ("open", "os.listdir") and str(arguments[0]).startswith(HIDDEN):
        raise FileNotFoundError(arguments[0])
    if event == "ctypes.dlsym" and arguments[1] in ("prctl", "mallopt"):
        raise AttributeError(arguments[1])

HIDDEN = "/proc/self/", "/proc/sys/", "/sys/fs/"
sys.addaudithook(hide)
"""


@pytest.fixture(autouse=True)
def hidden(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(HIDING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)


@pytest.mark.parametrize(
    ("words", "makespan"),
    [(["--check"], KILN_MAKESPAN), (["--semantics", "sequential", "--config", "mine.toml"], None)],
)
def test_the_command_solves_a_task(tmp_path, words, makespan):
    write(tmp_path, [portfolio_of({"kind": "lmcut"})])
    with started(tmp_path, KILN, *words, "--json") as process:
        _, result = ending(process)
    assert (result["status"], result["makespan"]) == ("optimal", makespan or result["lower_bound"])
    until(lambda: not processes(tmp_path))


def test_a_worker_that_holds_the_gil_ends_with_its_killed_host(tmp_path):
    *task, config = write(tmp_path, [*pigeons(), portfolio_of({"solver": "cadical195"})])
    with started(tmp_path, *task, "--config", config) as command:
        (host,) = until(psutil.Process(command.pid).children)
        until(lambda: any(sum(worker.cpu_times()[:2]) > 0.5 for worker in host.children()))
        command.send_signal(signal.SIGSTOP)
        host.kill()
    until(lambda: not processes(tmp_path))


def test_the_daemon_serves_and_its_processes_end_with_it(tmp_path):
    with Daemon(tmp_path / "daemon") as daemon, daemon.client() as client:
        assert client.solve(*hanoi(3), Options(check=True)).makespan == 7
        client.submit(*pigeons())
        until(daemon.workers)
        daemon.stop(signal.SIGKILL)
        until(lambda: not daemon.survivors())
