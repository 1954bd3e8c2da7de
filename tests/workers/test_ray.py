"""Real Ray nodes on loopback, with members that misbehave on request."""

import importlib.util
import ipaddress
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from portfolio import Options, Source, solve
from portfolio.call import sources
from portfolio.coordinator.job import Job, Request
from portfolio.errors import Unsupported, UsageError
from portfolio.protocol import (
    Attempt,
    Check,
    Checked,
    Exited,
    Failed,
    Found,
    Learnt,
    Phase,
    Query,
    Ready,
    Refuted,
    Retired,
    Signal,
    Unsolvable,
)
from portfolio.workers import interpreter
from portfolio.workers.ray import Cluster, driver_handle, loopback
from portfolio.workers.ray.node_job import CHUNK
from scripts.ray_nodes import Nodes
from tests.support import puppets
from tests.support.puppets import MB, Listener, dead, eventually, load, start, state
from tests.support.running import pigeons

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("ray"), reason="needs the ray extra")
MEMORY = 300 * MB
KILN = Path(__file__).parents[2] / "examples" / "kiln" / "problem.pddl"


@pytest.fixture(scope="module")
def nodes():
    nodes = Nodes()
    try:
        for _ in range(2):
            nodes.add(1, MEMORY)
        with pytest.MonkeyPatch.context() as patch:
            for name, value in nodes.credentials.items():
                patch.setenv(name, value)
            yield nodes
    finally:
        nodes.close()


@pytest.fixture(scope="module")
def cluster(nodes):
    cluster = Cluster(nodes.address, puppets.PRELOAD)
    yield cluster
    cluster.close()


@pytest.fixture
def backend(cluster):
    backend = cluster.backend()
    yield backend
    backend.close()
    assert not cluster.owners and not cluster.jobs


@pytest.fixture
def job(backend):
    return Listener(backend)


def node_of(nodes, pid):
    """The node's index, or None for a process that is on none."""
    ancestors = {parent.pid for parent in psutil.Process(pid).parents()}
    return next((i for i, node in enumerate(nodes.processes) if node.pid in ancestors), None)


def test_workers_spread_obey_signals_and_die_on_close(nodes, backend, job):
    assert backend.capacity() == (2, 2 * MEMORY)
    job.prepared()
    first, second = job.started(1, "parent"), job.started(2, "parent")
    assert {node_of(nodes, first[0]), node_of(nodes, second[0])} == {0, 1}
    eventually(lambda: all(memory for _, memory in backend.usage().workers.values()))
    assert backend.usage().workers.keys() == {0, 1, 2}
    backend.send(Signal(2, "pause"))
    eventually(lambda: {state(pid) for pid in second} == {"stopped"})
    third = job.started(3, "parent")
    assert node_of(nodes, third[0]) == node_of(nodes, second[0])
    backend.send(Signal(1, "kill"))
    eventually(lambda: dead(*first))
    backend.close()
    assert dead(*second, *third)
    assert job.backlog == []


def test_a_proof_arrives_before_its_event_and_can_be_discarded(backend, job, tmp_path):
    size = 10 * CHUNK + 5
    job.prepared(folder=tmp_path)
    for worker in (1, 2):
        job.started(worker, "prover", size=size)
        for horizon in (1, 2):
            backend.send(Attempt(worker, Query(horizon)))
            piece = job.next(Refuted).proof.definitions
            assert (tmp_path / piece.file).read_bytes() == (b"\1" * size + b"\2" * size)[
                : piece.size
            ]
    backend.send(Attempt(1, Query(3)))
    backend.send(Signal(1, "kill"))
    backend.discard(["worker-1.*"])
    eventually(lambda: backend.usage().disk == 2 * size)
    assert os.listdir(tmp_path) == ["worker-2.lemmas"]
    assert not backend.receive(0)


def test_a_proof_that_cannot_be_stored_retires_its_worker(backend, job, tmp_path):
    job.prepared(folder=tmp_path)
    (tmp_path / "worker-1.lemmas").symlink_to("/dev/full")
    [pid] = job.started(1, "prover", size=100)
    backend.send(Attempt(1, Query(1)))
    assert job.next((Refuted, Retired)).limit == "disk"
    eventually(lambda: dead(pid))


def test_the_hosts_own_news(backend, job, tmp_path):
    for text, kind in ("unsolvable", Unsolvable), ("unsupported", Failed), ("killed", Exited):
        backend.open(tmp_path)
        backend.send(load(text, certify=True))
        assert job.next(kind).worker == 0
    assert (tmp_path / "worker-0.lemmas").read_bytes() == b"invariant"


def test_the_certificate_is_checked_here(backend, job, tmp_path):
    (tmp_path / "manifest.json").touch()
    job.prepared()
    before = set(psutil.Process().children())
    backend.send(Check(1, str(tmp_path), None, 1))
    assert job.next((Checked, Failed, Exited)) == Checked(1)
    assert len(set(psutil.Process().children()) - before) == 1


def test_a_nodes_memory_limit_stops_only_its_largest_worker(backend, job):
    job.prepared()
    job.started(1, "echo")
    job.started(2, "echo")
    backend.send(start(3, "spend", megabytes=MEMORY // MB + 20))
    assert job.next((Retired, Exited)) == Retired(3, "its node ran out of memory", "memory")
    for worker in (1, 2):
        backend.send(Attempt(worker, Query(5)))
        assert job.next((Refuted, Retired, Exited)) == Refuted(worker, Query(5))


def our_driver():
    [driver] = [p for p in psutil.Process().children() if "ray.driver" in " ".join(p.cmdline())]
    return driver


def test_a_stopped_driver_is_resumed(backend, job):
    job.prepared()
    job.started(1, "echo")
    our_driver().suspend()
    backend.send(Attempt(1, 3))
    assert job.next((Refuted, Exited)) == Refuted(1, 3)


def test_a_hung_driver_holds_up_no_job_and_is_replaced(cluster, backend, job, monkeypatch):
    driver, send_signal = our_driver(), subprocess.Popen.send_signal
    with monkeypatch.context() as patch:
        patch.setattr(
            subprocess.Popen,
            "send_signal",
            lambda self, number: number == signal.SIGCONT or send_signal(self, number),
        )
        patch.setattr(driver_handle, "_SILENCE", 3600)
        driver.suspend()
        more_than_a_pipe_holds = Source("task", b" " * MB)
        request = Request(None, more_than_a_pipe_holds, Options(time_limit=0.1), False)
        assert Job(request, backend).run().status == "timeout"
        patch.setattr(driver_handle, "_SILENCE", 0)
        eventually(lambda: dead(driver.pid))
    job.prepared()
    eventually(lambda: backend.capacity()[0] == 2)


def test_a_killed_actor_leaves_no_proofs(nodes, backend, job, tmp_path):
    job.prepared(folder=tmp_path)
    job.started(1, "prover", size=100)
    backend.send(Attempt(1, Query(1)))
    job.next(Refuted)
    [proof] = Path(nodes.folder).glob("portfolio-*/worker-1.lemmas")
    our_driver().kill()  # Ray then ends its actors by force, as `ray.kill` does.
    assert job.next(Exited, 0)
    eventually(lambda: not proof.parent.exists())
    job.prepared()
    eventually(lambda: backend.capacity()[0] == 2)


def test_a_mismatch_of_versions_is_named(nodes, monkeypatch):
    def as_another_version(*arguments, command=interpreter.command):
        *start, program = command(*arguments)
        return [*start, f"import ray; ray.__version__ = '0.0.7'; {program}"]

    monkeypatch.setattr(interpreter, "command", as_another_version)
    with pytest.raises(UsageError, match=r"Version mismatch.*Ray: 2\..*Ray: 0\.0\.7"):
        Cluster(nodes.address)


def test_neither_uv_nor_the_working_folder_changes_what_actors_import(nodes, tmp_path):
    (tmp_path / "portfolio.py").write_text("raise ImportError('from the working folder')")
    program = (
        "from portfolio.workers.ray import Cluster\n"
        f"cluster = Cluster({nodes.address!r}, ())\n"
        "print(cluster.capacity()[0])\n"
        "cluster.close()\n"
    )
    (tmp_path / "run").write_text('"$PYTHON" -P -c "$PROGRAM"; exit $?')
    path = os.pathsep.join(interpreter.search_path())
    environment = {**os.environ, "PYTHON": sys.executable, "PROGRAM": program, "PYTHONPATH": path}
    # Ray knows uv only by an ancestor's command line.
    said = subprocess.check_output(["uv", "run"], executable="sh", cwd=tmp_path, env=environment)
    assert said.split() == [b"2"]


DISCOVERY = """
from ray._private import services
from portfolio.errors import PortfolioError
from portfolio.workers.ray.discovery import running_cluster
services.find_bootstrap_address = lambda _: "127.0.0.1:1"
for ports in (), (2,), (2, 1), (2, 3):
    services.find_gcs_addresses = lambda: {f"127.0.0.1:{port}" for port in ports}
    try:
        print(running_cluster())
    except PortfolioError as error:
        print(error)
"""


def test_auto_believes_the_cluster_file_only_about_a_running_cluster():
    line = [sys.executable, "-c", DISCOVERY]
    assert subprocess.check_output(line, env=loopback.environment(), text=True).splitlines() == [
        "no Ray node is running on this machine",
        "127.0.0.1:2",
        "127.0.0.1:1",
        "several clusters run here, so name one: 127.0.0.1:2, 127.0.0.1:3",
    ]


def test_a_killed_driver_is_replaced(nodes, cluster, backend, job):
    job.prepared()
    pids = job.started(1, "parent")
    our_driver().kill()
    assert job.next(Exited, 0)
    job.prepared()
    eventually(lambda: dead(*pids) and backend.capacity()[0] == 2)


def test_a_real_job_survives_the_loss_of_a_node(nodes, cluster, tmp_path):
    doomed = nodes.add(2, 4 * MEMORY)
    real = Cluster(nodes.address)
    request = Request(*sources(None, KILN), Options(check=True, cores=1), certify=True)
    backend, lost = real.backend(), []
    receive = backend.receive

    def receive_and_cut_the_power(timeout):
        events = receive(timeout)
        if not lost and any(isinstance(event, Refuted | Found) for event in events):
            lost.append(doomed)
            nodes.kill(doomed)
        return events

    backend.receive = receive_and_cut_the_power
    try:
        assert real.capacity()[0] > 2
        result = Job(request, backend, folder=tmp_path).run()
        eventually(lambda: real.capacity()[0] == cluster.capacity()[0] == 2)
    finally:
        real.close()
    assert lost
    assert (result.status, result.verified) == ("optimal", True)
    assert result.makespan == solve(None, KILN).makespan
    assert any("its node was lost" in note for note in result.notes)


def test_a_timed_job_brings_its_proof_home(nodes, tmp_path):
    real = Cluster(nodes.address)
    config = Source("grid", b"member = [{kind = 'grid'}]")
    problem = KILN.parents[1] / "joinery/problem.pddl"
    request = Request(*sources(None, problem), Options(check=True, config=config), certify=True)
    try:
        result = Job(request, real.backend(), folder=tmp_path).run()
    finally:
        real.close()
    assert (result.status, result.duration, result.verified) == ("optimal", 13.5, True)


def test_a_team_shares_clauses_and_cubes_across_nodes(nodes, cluster, tmp_path):
    added = nodes.add(2, 4 * MEMORY)
    real = Cluster(nodes.address)
    # No other member takes a core, and the first look at a horizon offers to split it.
    team = b"{kind = 'cooperative', settings = {split_after = 0}}"
    config = Source("team", b"member = [%s, {kind = 'exhaustive', after = 1000}]" % team)
    request = Request(*pigeons(9), Options(check=True, config=config, cores=4), certify=True)
    backend, senders = real.backend(), set()
    hear = backend.hear

    def listen(part, report):
        senders.update([part] * isinstance(report, Learnt))
        hear(part, report)

    backend.hear = listen
    try:
        eventually(lambda: real.capacity()[0] == 4)
        result = Job(request, backend, folder=tmp_path).run()
    finally:
        real.close()
        nodes.kill(added)
    eventually(lambda: cluster.capacity()[0] == 2)
    assert (result.status, result.makespan, result.verified) == ("optimal", 2, True)
    assert len(senders) > 1 and max(work.cubes_done for work in result.work) > 1


def test_a_lost_host_or_node_loses_only_its_own_work(nodes, cluster, backend, job):
    job.prepared()
    homes = {node_of(nodes, pid := job.started(w, "echo")[0]): (w, pid) for w in (1, 2)}
    (survivor, _), (victim, pid) = homes[0], homes[1]
    psutil.Process(pid).parent().kill()
    assert job.next(Exited).worker == victim
    assert node_of(nodes, job.started(3, "echo")[0]) == 1

    # Another job is still being prepared on the node, and must move unnoticed.
    backend.send(Signal(3, "pause"))
    other = Listener(cluster.backend())
    other.backend.open(None)
    other.backend.send(load("slow"))
    other.backend.send(Signal(0, "pause"))
    nodes.kill(psutil.Process(nodes.processes[1].pid))
    assert job.next(Exited) == Exited(3, "its node was lost", lost=True)
    assert backend.capacity() == (1, MEMORY)
    other.backend.send(Signal(0, "resume"))
    assert node_of(nodes, int(other.next((Ready, Exited)).notes[0])) == 0
    assert set(other.backlog) == {Phase("grounding")}
    other.backend.close()

    backend.send(Attempt(survivor, Query(9)))
    assert job.next((Refuted, Exited)) == Refuted(survivor, Query(9))
    assert node_of(nodes, job.started(4, "echo")[0]) == 0


OWN_RAY = """
import sys
from portfolio.workers.ray import Cluster
from tests.support import puppets
job = puppets.Listener(Cluster("local", puppets.PRELOAD).backend())
job.prepared()
print(*job.started(1, "parent"), flush=True)
sys.stdin.read()
"""


def test_our_own_ray_stays_on_loopback_says_nothing_and_dies_with_us(tmp_path):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", OWN_RAY], env=environment, **pipes) as run:
        assert run.stdout.readline()
        tree = psutil.Process(run.pid).children(recursive=True)
        words = [word for process in tree for word in process.cmdline()]
        sockets = [each for process in tree for each in process.net_connections()]
        run.kill()
        assert run.stderr.read() == b""
    addresses = {end.ip for each in sockets for end in (each.laddr, each.raddr) if end}
    assert addresses
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in addresses)
    assert not any(word.endswith(("dashboard.py", "monitor.py")) for word in words)
    [folder] = {word.partition("=")[2] for word in words if word.startswith("--temp_dir=")}
    eventually(lambda: dead(*(process.pid for process in tree)))
    assert not os.path.exists(folder)


def test_a_bad_address_is_named():
    with pytest.raises(UsageError, match="HOST:PORT"):
        Cluster("ray://127.0.0.1:10001")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(UsageError, match=f"{address}.*refused"):
            Cluster(address)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(Unsupported, match="pip install .ray"):
        Cluster("local")
