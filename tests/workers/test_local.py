import os
import random
import signal
import subprocess
import sys
import threading

import psutil
import pytest

from portfolio.protocol import (
    Attempt,
    Check,
    Checked,
    Exited,
    Failed,
    Found,
    Phase,
    Query,
    Ready,
    Refuted,
    Retired,
    Signal,
    Unsolvable,
)
from portfolio.workers.forkserver import ForkServer
from portfolio.workers.local import LocalBackend
from tests.support import puppets
from tests.support.puppets import MB, Listener, dead, eventually, load, start, state

ENDS = (Retired, Failed, Exited)
ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))


@pytest.fixture(scope="module")
def server():
    server = ForkServer(puppets.PRELOAD)
    yield server
    server.close()


@pytest.fixture(params=["direct", "server"])
def backend(request, server, monkeypatch):
    puppets.install(monkeypatch)
    descriptors = psutil.Process().num_fds()
    backend = LocalBackend(server if request.param == "server" else None)
    yield backend
    backend.close()
    assert psutil.Process().num_fds() <= descriptors


@pytest.fixture
def job(backend):
    return Listener(backend)


def test_orders_wait_for_a_large_task_to_be_prepared(backend, job):
    backend.open(None)
    for order in (load(" " * 3 * MB), start(1, "echo"), Attempt(1, Query(7))):
        backend.send(order)
    ready = job.next(Ready)
    assert (ready.actions, ready.notes[1]) == (3 * MB, "False")
    assert job.next(Refuted) == Refuted(1, Query(7))


@pytest.mark.parametrize(
    "kind, end",
    [
        ("quiet", Retired(1)),
        ("retire", Retired(1, "done")),
        ("memory", Retired(1, "ran out of memory", "memory")),
        ("disk", Retired(1, "cannot write to disk: No space left on device", "disk")),
        ("unsupported", Failed(1, "unsupported", "no durative actions")),
        ("bug", Exited(1, "ValueError: two lines")),
        ("exit", Exited(1, "exited with code 0")),
        ("killed", Exited(1, "killed by SIGKILL")),
    ],
)
def test_a_worker_ends_with_one_event_and_no_output(backend, job, kind, end, capfd):
    host = job.prepared()
    backend.send(start(1, kind))
    event = job.next(ENDS)
    assert (type(event), event) == (type(end), end)
    eventually(lambda: not psutil.Process(host).children())
    job.started(2, "echo")
    assert job.backlog == []
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "text, end",
    [
        ("unsolvable", Unsolvable(0)),
        ("memory", Failed(0, "out_of_memory", "ran out of memory while grounding")),
        ("unsupported", Failed(0, "unsupported", "no durative actions")),
        ("bug", Exited(0, "ValueError: two lines (while grounding)")),
        ("killed", Exited(0, "killed by SIGKILL")),
    ],
)
def test_preparing_can_end_the_job(backend, job, text, end):
    backend.open(None)
    backend.send(load(text))
    backend.send(start(1, "echo"))
    assert job.next(type(end)) == end
    assert [*job.backlog, *backend.receive(0.02)] == [Phase("grounding")]


def test_check(backend, job, tmp_path):
    job.prepared()
    backend.send(Check(1, str(tmp_path), None, 1))
    assert job.next(ENDS) == Failed(1, "input_error", "no manifest")
    (tmp_path / "manifest.json").touch()
    backend.send(Check(2, str(tmp_path), None, 1))
    assert job.next(Checked).worker == 2
    assert not backend.receive(0.02)


def test_a_paused_worker_skips_to_its_latest_query(backend, job):
    job.prepared()
    [pid] = job.started(1, "echo")
    backend.send(Signal(1, "pause"))
    eventually(lambda: state(pid) == "stopped")
    for horizon in range(9000):  # more than a pipe holds
        backend.send(Attempt(1, Query(horizon)))
    backend.send(Signal(1, "resume"))
    taken = iter(lambda: job.next(Refuted).query.horizon, 8999)
    assert len(list(taken)) < 1000


def test_signals_reach_a_workers_children(backend, job):
    job.prepared()
    pids = job.started(1, "parent")
    for what, expected in ("pause", "stopped"), ("resume", "sleeping"), ("pause", "stopped"):
        backend.send(Signal(1, what))
        eventually(lambda expected=expected: {state(pid) for pid in pids} == {expected})
    backend.send(Signal(1, "kill"))
    eventually(lambda: dead(*pids))
    job.started(2, "echo")
    assert job.backlog == []


def test_a_crashed_worker_takes_its_children_along(job):
    job.prepared()
    worker, child = job.started(1, "parent")
    os.kill(worker, signal.SIGTERM)
    assert job.next(Exited) == Exited(1, "killed by SIGTERM")
    eventually(lambda: dead(child))


def test_the_host_can_be_paused_while_it_prepares(backend, job):
    backend.open(None)
    backend.send(load("slow"))
    job.next(Phase)
    backend.send(Signal(0, "pause"))
    backend.usage()
    assert not backend.receive(0.4)
    backend.send(Signal(0, "resume"))
    job.next(Ready)


def test_a_host_stopped_from_outside_is_continued(backend, job):
    host = job.prepared()
    os.kill(host, signal.SIGSTOP)
    eventually(lambda: state(host) == "stopped")
    backend.usage()
    assert job.started(1, "echo")


def test_half_a_message_holds_up_no_one(backend, job):
    rng = random.Random(1)
    job.prepared()
    job.started(1, "echo")
    for worker in range(2, 12):
        [pid] = job.started(worker, "chatter")
        what = rng.choice([signal.SIGSTOP, signal.SIGKILL])
        os.kill(pid, what)
        backend.send(Attempt(1, Query(worker)))
        assert job.next(Refuted) == Refuted(1, Query(worker))
        if what == signal.SIGKILL:
            job.next(Exited, worker)
    assert all(event.steps == (("x" * 300_000,),) for event in job.backlog)


def test_a_killed_worker_is_heard_no_more_and_its_files_go(backend, job, tmp_path):
    job.prepared(folder=tmp_path)
    for worker in (1, 11):
        job.started(worker, "prover", size=100)
    backend.send(Attempt(1, Query(1)))
    backend.send(Attempt(11, Query(1)))
    eventually(lambda: backend.usage().disk == 200)
    backend.send(Signal(1, "kill"))
    backend.discard(["worker-1.*"])
    job.started(2, "echo")
    job.next(Refuted, 11)
    assert job.backlog == []
    assert os.listdir(tmp_path) == ["worker-11.lemmas"]


def test_close_reaps_everything_and_open_starts_afresh(backend, job):
    for _ in range(2):
        pids = [job.prepared(), *job.started(1, "echo"), *job.started(2, "chatter")]
        worker, child = job.started(3, "parent")
        backend.send(Signal(1, "pause"))
        backend.close()
        assert {state(pid) for pid in [*pids, worker]} == {"gone"}
        eventually(lambda child=child: dead(child))
        job.backlog.clear()


def test_close_while_preparing(backend, job):
    backend.open(None)
    backend.send(load("stuck"))
    job.next(Phase)
    assert backend.usage().workers.keys() == {0}
    backend.close()
    assert backend.usage().workers == {}


def test_workers_die_with_their_host(backend, job):
    host = job.prepared()
    pids = job.started(1, "parent")
    os.kill(host, signal.SIGKILL)
    assert job.next(Exited) == Exited(0, "killed by SIGKILL")
    eventually(lambda: dead(*pids))


def test_children_ignore_ctrl_c_and_inherit_nothing(backend, job):
    foreign = [os.dup(0) for _ in range(20)]
    host = job.prepared()
    for pid in (host, *job.started(1, "echo")):
        os.kill(pid, signal.SIGINT)
    backend.send(Attempt(1, Query(3)))
    assert job.next((Refuted, Exited)) == Refuted(1, Query(3))
    backend.send(start(2, "introspect"))
    # The standard three, its inbox, its events, its lifeline, and the listing itself.
    assert job.next(Found).steps[0][0] == "7"
    for fd in foreign:
        os.close(fd)


def test_usage_counts_shared_pages_once_and_remembers_the_dead(backend, job):
    job.prepared("large")
    job.started(1, "spend", seconds=0.2, megabytes=50)
    job.started(2, "spend")
    job.started(3, "spend")
    usage = backend.usage()
    assert usage.workers.keys() == {0, 1, 2, 3}
    assert 150 * MB <= usage.memory <= 150 * MB + psutil.Process().memory_info().rss + 40 * MB
    assert usage.workers[1][1] - usage.workers[2][1] == pytest.approx(50 * MB, abs=10 * MB)
    assert usage.workers[1][0] >= 0.17
    backend.send(Attempt(1, Query(0)))
    job.next(Retired, 1)
    job.started(4, "spend", seconds=0.2)
    eventually(lambda: backend.usage().cpu >= 0.35)
    backend.close()
    assert backend.usage().cpu >= 0.4


def test_wake(backend):
    backend.wake()
    backend.open(None)
    assert not backend.receive(float("inf"))
    waker = threading.Timer(0.02, backend.wake)
    waker.start()
    assert not backend.receive(float("inf"))
    waker.join()
    backend.close()
    backend.wake()


COORDINATOR = """
import sys, threading, psutil
from portfolio.workers.forkserver import ForkServer
from portfolio.workers.local import LocalBackend
from portfolio.protocol import Phase, Signal
from tests.support import puppets, puppets_installed

def begin():
    global job, other
    server = ForkServer(puppets.PRELOAD) if sys.argv[1] == "server" else None
    job, other = (puppets.Listener(LocalBackend(server)) for _ in range(2))
    job.prepared()

thread = threading.Thread(target=begin)  # Its end must kill nothing.
thread.start()
thread.join()
other.backend.open(None)
other.backend.send(puppets.load("stuck"))
other.next(Phase)
job.started(1, "parent")
job.backend.send(Signal(1, "pause"))
job.backend.send(puppets.start(2, "stuck"))
job.backend.send(Signal(2, "pause"))
job.started(3, "parent")
print(*(child.pid for child in psutil.Process().children(recursive=True)), flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("mode", ["direct", "server"])
def test_nothing_outlives_a_killed_coordinator(mode):
    command = [sys.executable, "-c", COORDINATOR, mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as run:
        pids = [int(word) for word in run.stdout.readline().split()]
        run.kill()
    assert len(pids) >= 7
    eventually(lambda: dead(*pids))


SUSPENDED = """
from portfolio.workers.local import LocalBackend
from portfolio.protocol import Signal
from tests.support import puppets, puppets_installed
job = puppets.Listener(LocalBackend())
job.prepared()
[paused] = job.started(1, "echo")
job.backend.send(Signal(1, "pause"))
print(paused, *job.started(2, "parent"), flush=True)
while True:
    job.backend.receive(60)
"""


def test_ctrl_z_stops_the_workers_too():
    command = [sys.executable, "-c", SUSPENDED]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT, process_group=0) as run:
        try:
            paused, *running = map(int, run.stdout.readline().split())
            for _ in range(2):
                run.send_signal(signal.SIGTSTP)
                eventually(lambda: {state(pid) for pid in (run.pid, *running)} == {"stopped"})
                run.send_signal(signal.SIGCONT)
                eventually(lambda: {state(pid) for pid in running} == {"sleeping"})
                assert state(paused) == "stopped"
        finally:
            run.kill()
