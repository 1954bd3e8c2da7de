"""The calls and the commands, against one daemon that all these tests share."""

import json
import signal
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import portfolio
from portfolio import Options, PortfolioError, Progress, Source, Status, UsageError
from portfolio.v1 import planner_pb2 as pb
from scripts.daemons import PORTFOLIO, Daemon, until
from scripts.puzzles import hanoi, tiles
from tests.support.serving import command, ending, refused, request, stub, write

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    with Daemon(folder, "--cores", 2, "--metrics", "127.0.0.1:0") as daemon:
        yield daemon
    assert daemon.process.returncode == 0
    assert daemon.survivors() == []
    assert list(daemon.state.glob("work/*")) == []
    assert [line for line in daemon.log() if line["level"] == "error"] == []


@pytest.fixture
def client(daemon):
    with daemon.client() as client:
        yield client
        for job in client.jobs(unfinished=True):
            client.cancel(job.id)


def newest(client):
    return next(client.jobs())


def test_the_command_the_client_and_the_library_agree(daemon, client, tmp_path):
    paths = write(tmp_path, hanoi(3))
    code, printed = command("solve", *paths, "--server", daemon.address)
    results = [portfolio.solve(*paths), client.solve(None, paths[1])]
    results.append(portfolio.Result.from_json(printed))
    (answer,) = {(r.status, r.makespan, r.lower_bound, r.steps, r.order) for r in results}
    assert (code, *answer[:3]) == (0, Status.OPTIMAL, 7, 7)


def test_submit_watch_and_a_certificate_that_verifies(daemon, tmp_path):
    paths, server = write(tmp_path, hanoi(3)), ("--server", daemon.address)
    _, answer = command("submit", *paths, *server, "--priority", 7)
    outputs = ["--certificate", tmp_path / "proof", "--plan-file", tmp_path / "plan"]
    code, result = command("watch", answer["id"], *server, *outputs, "--report", tmp_path / "page")
    assert (code, result["makespan"]) == (0, 7)
    assert command("verify", tmp_path / "proof", *paths)[0] == 0
    assert command("validate", *paths, tmp_path / "plan")[0] == 0
    assert "<html" in (tmp_path / "page").read_text()
    (listed,) = command("jobs", *server, "--limit", 1)[1]["jobs"]
    assert (listed["id"], listed["status"], listed["priority"]) == (answer["id"], "optimal", 7)
    assert command("cancel", answer["id"], *server)[1]["status"] == "optimal"
    assert command("watch", "nothing", *server)[0] == 36


def test_progress_ends_with_the_last_bounds_whatever_updates_were_skipped(daemon, client, tmp_path):
    paths, job = write(tmp_path, hanoi(3)), client.submit(*hanoi(3))
    *_, result = client.watch(job)
    for words in ("solve", *paths), ("watch", job):
        line = [PORTFOLIO, *words, "--server", daemon.address, "--progress"]
        errors = subprocess.run(line, capture_output=True, text=True, check=True).stderr
        assert errors.endswith(f"ended  lower bound 7, best plan {result.makespan}\n")


def test_a_job_can_be_checked_or_go_without_a_certificate(client, tmp_path):
    assert client.solve(*hanoi(2), Options(check=True)).verified
    job = client.submit(*hanoi(2), keep_certificate=False)
    assert not ending(client, job).certified
    with refused("FAILED_PRECONDITION", "no certificate"):
        client.fetch_certificate(job, tmp_path)


def test_a_bad_task_is_a_job_that_ends_with_its_cause(client):
    result = client.solve(hanoi(1)[0], Source("broken.pddl", b"(define (problem"))
    assert result.status is Status.INPUT_ERROR
    assert "broken.pddl:1" in result.message


def test_bounds_stream_and_cancel_keeps_them(client, tmp_path):
    job = client.submit(*tiles())
    seen = next(update for update in client.watch(job) if update.lower_bound > 0)
    assert isinstance(seen, Progress)
    until(lambda: len(client.get(job).progress.running) == 2)
    assert [(j.id, j.state) for j in client.jobs(unfinished=True)] == [(job, "running")]
    with refused("FAILED_PRECONDITION", "not ended"):
        client.fetch_certificate(job, tmp_path)
    result = client.cancel(job)
    assert result.status is Status.CANCELLED
    assert result.lower_bound >= seen.lower_bound
    assert client.get(job).result == result == client.cancel(job)


def test_a_small_job_ends_beside_more_long_ones_than_cores(client):
    long = [client.submit(*tiles(), priority=100) for _ in range(3)]
    until(lambda: all(client.get(job).state == "running" for job in long))
    assert client.solve(*hanoi(2), priority=1).makespan == 3
    assert [client.get(job).state for job in long] == ["running"] * 3


def test_a_request_key_makes_submit_safe_to_repeat(client):
    key = "k'); DROP TABLE jobs; --"
    job = client.submit(*hanoi(2), request_key=key)
    assert client.submit(*hanoi(2), request_key=key) == job
    ending(client, job)
    assert client.submit(*hanoi(2), request_key=key) == job
    with refused("ALREADY_EXISTS"):
        client.submit(*hanoi(3), request_key=key)


def test_a_deadline_cancels_a_blocking_solve_but_not_a_submitted_job(daemon, client):
    with stub(daemon) as planner:
        submitted = planner.Submit(request(tiles())).id
        with pytest.raises(grpc.RpcError, match="DEADLINE_EXCEEDED"):
            list(planner.Watch(pb.WatchRequest(id=submitted), timeout=0.1))
        with pytest.raises(grpc.RpcError, match="DEADLINE_EXCEEDED"):
            planner.Solve(request(tiles()), timeout=0.5)
    assert until(lambda: newest(client).status) is Status.CANCELLED
    assert client.get(submitted).status is None


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_caller_that_leaves_cancels_its_solve(daemon, client, tmp_path, how):
    line = [PORTFOLIO, "solve", *write(tmp_path, tiles()), "--server", daemon.address, "--json"]
    with subprocess.Popen(line, stdout=subprocess.PIPE) as caller:
        until(lambda: any(job.lower_bound for job in client.jobs(unfinished=True)))
        caller.send_signal(how)
        output = caller.communicate(timeout=60)[0]
    assert until(lambda: newest(client).status) is Status.CANCELLED
    if how == signal.SIGINT:
        assert caller.returncode == 130
        assert json.loads(output)["lower_bound"] > 0


def test_interrupting_the_python_client_cancels_its_solve(daemon, client, tmp_path):
    program = """if True:
        import sys, portfolio
        client = portfolio.Client(sys.argv[1])
        try:
            client.solve(*sys.argv[2:])
        except KeyboardInterrupt:
            sys.stdin.read()
    """
    line = [sys.executable, "-c", program, daemon.address, *write(tmp_path, tiles())]
    with subprocess.Popen(line, stdin=subprocess.PIPE) as caller:
        until(lambda: list(client.jobs(unfinished=True)))
        caller.send_signal(signal.SIGINT)
        assert until(lambda: newest(client).status) is Status.CANCELLED


def test_a_reader_that_stalls_holds_up_no_one(daemon, client):
    job = client.submit(*tiles())
    program = """if True:
        import os, signal, sys, portfolio
        updates = portfolio.Client(sys.argv[1]).watch(sys.argv[2])
        next(updates)
        os.kill(os.getpid(), signal.SIGSTOP)
        print(list(updates)[-1].status)
    """
    line = [sys.executable, "-c", program, daemon.address, job]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as watcher:
        try:
            until(lambda: psutil.Process(watcher.pid).status() == psutil.STATUS_STOPPED)
            assert client.solve(*hanoi(2)).makespan == 3
            assert client.cancel(job).status is Status.CANCELLED
        finally:
            watcher.send_signal(signal.SIGCONT)
        assert watcher.communicate(timeout=60)[0] == "cancelled\n"


def test_pages_cover_every_job_once(daemon, client):
    for _ in range(5):
        client.solve(*hanoi(1))
    ids, token = [], ""
    with stub(daemon) as planner:
        while token or not ids:
            page = planner.List(pb.ListRequest(page_size=2, page_token=token))
            assert 1 <= len(page.jobs) <= 2
            ids += [job.id for job in page.jobs]
            token = page.next_page_token
        with pytest.raises(grpc.RpcError, match="INVALID_ARGUMENT"):
            planner.List(pb.ListRequest(page_token="1 OR 1"))
    assert ids == [job.id for job in client.jobs()]


@pytest.mark.parametrize(
    "fields",
    [
        {"options": {"semantics": "x" * 100_000}},
        {"options": {"time_limit": float("nan")}},
        {"options": {"cores": 0}},
        {"options": {"encoding": "os.path"}},
        {"options": {"solver": "nothing"}},
        {"options": {"config_name": str(ROOT / "configs" / "default.toml")}},
        {"options": {"config_name": "daemon/daemon"}},
        {"options": {"config_file": {"data": b"\xff["}}},
        {"priority": 0},
        {"priority": 101},
        {"request_key": "k" * 201},
    ],
)
def test_a_senseless_request_is_an_invalid_argument(daemon, fields):
    with stub(daemon) as planner, pytest.raises(grpc.RpcError) as caught:
        planner.Submit(request(hanoi(1), **fields))
    assert caught.value.code() is grpc.StatusCode.INVALID_ARGUMENT


def test_the_client_raises_what_the_library_raises(client):
    for options in (Options(solver="nothing"), Options(config=Source("mine.toml", b"["))):
        with pytest.raises(PortfolioError) as here:
            portfolio.solve(*hanoi(1), options)
        with pytest.raises(type(here.value)) as there:
            client.solve(*hanoi(1), options)
        assert str(there.value) == str(here.value)
    with pytest.raises(UsageError, match="priority"):
        client.submit(*hanoi(1), priority=0)


def test_a_portfolio_file_is_sent_as_bytes(client):
    assert client.solve(*hanoi(2), Options(config=ROOT / "configs" / "default.toml")).makespan == 3


def test_unknown_jobs_are_not_found(client, tmp_path):
    for call in (client.get, client.cancel, lambda job: client.fetch_certificate(job, tmp_path)):
        with refused("NOT_FOUND"):
            call("../work")


def test_a_certificate_arrives_whole_or_not_at_all(daemon, client, tmp_path):
    domain, problem = hanoi(2)
    job = client.submit(domain, problem)
    ending(client, job)
    client.fetch_certificate(job, tmp_path / "whole")
    kept = daemon.state / "certificates" / job
    assert {p.name: p.read_bytes() for p in (tmp_path / "whole").iterdir()} == {
        p.name: p.read_bytes() for p in kept.iterdir()
    }
    (kept / "plan").write_bytes(b"")
    with refused("DATA_LOSS"):
        client.fetch_certificate(job, tmp_path / "damaged")
    assert list(tmp_path.glob("damaged/*")) == []


def test_a_file_of_many_chunks_arrives_whole(daemon, client, tmp_path):
    job = client.submit(*tiles())

    def large():
        return any(p.stat().st_size > 3 << 20 for p in daemon.state.glob("work/*/proofs/*"))

    until(lambda: client.get(job).lower_bound and large())
    client.cancel(job)
    client.fetch_certificate(job, tmp_path)
    formula = (daemon.state / "certificates" / job / "formula.cnf").read_bytes()
    assert len(formula) > 1 << 20
    assert (tmp_path / "formula.cnf").read_bytes() == formula


def test_client_text_stays_text_in_the_log(daemon, client):
    domain, problem = hanoi(1)
    job = client.submit(domain, Source('%s"}\n{"event": "forged', problem.data))
    assert ending(client, job).makespan == 1
    names = [line["name"] for line in daemon.log() if line.get("job") == job and "name" in line]
    assert names == ['%s"}?{"event": "forged']


def test_health_reflection_and_metrics(daemon, client):
    with grpc.insecure_channel(daemon.address) as channel:
        for service in ("", "portfolio.v1.Planner"):
            question = health_pb2.HealthCheckRequest(service=service)
            answer = health_pb2_grpc.HealthStub(channel).Check(question)
            assert answer.status == answer.SERVING
        database = ProtoReflectionDescriptorDatabase(channel)
        assert database.FindFileContainingSymbol("portfolio.v1.Planner").package == "portfolio.v1"

    def optimal():
        connection = HTTPConnection(daemon.metrics)
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
        values = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return float(values['portfolio_jobs_finished_total{status="optimal"}'])

    before = optimal()
    client.solve(*hanoi(1))
    assert optimal() == before + 1


def test_a_second_daemon_is_refused(daemon, client, tmp_path):
    code, answer = command("serve", "--state-dir", daemon.state, "--listen", "127.0.0.1:0")
    assert code == 36 and "another daemon" in answer["message"]
    code, answer = command("serve", "--state-dir", tmp_path, "--listen", daemon.address)
    assert code == 36 and "cannot listen" in answer["message"]
    assert client.solve(*hanoi(1)).makespan == 1


def test_the_state_folder_is_private(daemon, client):
    client.solve(*hanoi(2))
    assert [p for p in (daemon.state, *daemon.state.rglob("*")) if p.stat().st_mode & 0o077] == []


def test_jobs_leave_no_descriptor_or_process_behind(daemon, client):
    def held():
        return psutil.Process(daemon.process.pid).num_fds(), len(daemon.helpers())

    client.solve(*hanoi(1))
    before = held()
    for _ in range(10):
        client.solve(*hanoi(2))
        client.cancel(client.submit(*tiles()))
    until(lambda: held()[0] <= before[0] and held()[1] <= before[1] + 1, 10)
    assert daemon.workers() == []
