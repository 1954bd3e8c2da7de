import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from portfolio import Options
from portfolio.call import sources
from portfolio.coordinator.job import Job, Request
from portfolio.protocol import Attempt, Exited, Found, Query, Refuted
from portfolio.workers import forkserver
from portfolio.workers.forkserver import ForkServer
from portfolio.workers.local import LocalBackend
from tests.support import puppets
from tests.support.puppets import Listener, dead, eventually, start, state
from tests.support.running import KILN


@pytest.fixture
def server():
    me = psutil.Process()
    before = me.num_fds(), set(me.children(recursive=True))
    server = ForkServer((*puppets.PRELOAD, "no.such.module"))
    yield server
    server.close()
    assert me.num_fds() <= before[0]
    assert set(me.children(recursive=True)) <= before[1]


def run_a_job(server, horizon=1):
    """Returns the server's process."""
    job = Listener(LocalBackend(server))
    parent = psutil.Process(job.prepared()).parent()
    job.started(1, "echo")
    job.backend.send(Attempt(1, Query(horizon)))
    assert job.next(Refuted).query.horizon == horizon
    job.backend.close()
    return parent


def test_many_threads_leave_only_the_spare(server):
    process = run_a_job(server)
    descriptors = process.num_fds()
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda n: run_a_job(server, n), range(60))) == {process}
    eventually(lambda: len(process.children(recursive=True)) == 1)
    eventually(lambda: process.num_fds() <= descriptors)


def test_an_idle_server_never_wakes(server):
    process = run_a_job(server)
    backend = LocalBackend(server)

    def quiet():
        tree = [process, *process.children()]
        before = [each.num_ctx_switches() for each in tree]
        backend.receive(0.2)
        return before == [each.num_ctx_switches() for each in tree]

    eventually(quiet)


def test_a_killed_server_is_replaced_and_its_jobs_go_on(server):
    job = Listener(LocalBackend(server))
    host = job.prepared()
    process = psutil.Process(host).parent()
    [worker] = job.started(1, "echo")
    process.kill()
    eventually(lambda: dead(process.pid))
    assert run_a_job(server) != process
    job.backend.send(Attempt(1, Query(4)))
    assert job.next((Refuted, Exited)) == Refuted(1, Query(4))
    job.backend.close()
    eventually(lambda: dead(host, worker))


def test_a_killed_spare_is_replaced(server):
    process = run_a_job(server)
    eventually(process.children)
    [spare] = process.children()
    eventually(lambda: state(process.pid) == "sleeping")
    spare.kill()
    eventually(lambda: dead(spare.pid))
    run_a_job(server)


def test_closing_ends_running_jobs_and_refuses_new_ones(server):
    job = Listener(LocalBackend(server))
    pids = [job.prepared(), *job.started(1, "parent")]
    server.close()
    assert {state(pid) for pid in pids} == {"gone"}
    assert job.next(Exited).worker == 0
    job.backend.open(None)
    assert "closed" in job.next(Exited).reason
    job.backend.close()


def test_the_real_preload_leaves_out_grpc():
    from portfolio.workers.forkserver import PRELOAD

    server = ForkServer((*PRELOAD, *puppets.PRELOAD))
    job = Listener(LocalBackend(server))
    try:
        process = psutil.Process(job.prepared()).parent()
        job.backend.send(start(1, "introspect"))
        assert job.next(Found).steps[0][1] == "False"
        assert process.num_threads() == 1
    finally:
        job.backend.close()
        server.close()


def test_the_shared_server_needs_no_main_guard_and_ends_at_exit(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import psutil\n"
        "from portfolio.workers import forkserver, local\n"
        "assert forkserver.shared() is forkserver.shared()\n"
        "local.LocalBackend(forkserver.shared()).open(None)\n"
        "print(*(child.pid for child in psutil.Process().children(recursive=True)))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert run.stderr == ""
    assert {state(int(pid)) for pid in run.stdout.split()} == {"gone"}


def test_a_stopped_server_and_spare_are_resumed(server):
    process = run_a_job(server)
    eventually(lambda: len(process.children()) == 1 and state(process.pid) == "sleeping")
    [spare] = process.children()
    spare.suspend()
    process.suspend()
    eventually(lambda: state(process.pid) == state(spare.pid) == "stopped")
    first, second = LocalBackend(server), Listener(LocalBackend(server))
    first.open(None)
    first.usage()
    assert state(spare.pid) != "stopped"
    host = second.prepared()
    assert psutil.Process(host).parent() == process
    process.suspend()
    first.close()
    second.backend.close()
    assert state(host) == "gone"


@pytest.fixture
def hung(tmp_path, monkeypatch):
    """A server whose first run never gets ready."""
    (tmp_path / "hangs.py").write_text(
        "import os, signal\n"
        "if not os.path.exists(__file__ + '.ran'):\n"
        "    os.mkdir(__file__ + '.ran')\n"
        "    signal.pause()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(forkserver, "_PATIENCE", 3600)
    monkeypatch.setattr(forkserver, "_GRACE", 0.1)
    server = ForkServer(("hangs", *puppets.PRELOAD))
    eventually((tmp_path / "hangs.py.ran").exists)
    yield server
    server.close()


def test_a_hung_server_holds_up_neither_the_time_limit_nor_cancelling(hung):
    def job(options, **settings):
        return Job(Request(*sources(None, KILN), options, False), LocalBackend(hung), **settings)

    assert job(Options(time_limit=0.1)).run().status == "timeout"
    endless = job(Options(), on_progress=lambda _: endless.cancel())
    assert endless.run().status == "cancelled"


def test_a_hung_server_is_replaced(hung, monkeypatch):
    job = Listener(LocalBackend(hung))
    job.backend.open(None)
    with monkeypatch.context() as patch:
        patch.setattr(forkserver, "_PATIENCE", -1)
        patch.setattr(forkserver, "_TRIES", 1)
        assert "keeps failing" in job.next(Exited).reason
    job.backend.close()
    run_a_job(hung)
