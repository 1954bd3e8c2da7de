import base64
import io
import json
import signal
import socket
import subprocess
import sys
import tarfile
from contextlib import closing, contextmanager
from http.client import HTTPConnection, IncompleteRead

import pytest

from portfolio import Options, Result, Status
from portfolio.rpc.address import parse_address
from portfolio.rpc.jobs import Submission
from portfolio.rpc.messages import request_message
from portfolio.v1 import planner_pb2 as pb
from portfolio.web import reading
from scripts.daemons import Daemon, job_request, until
from scripts.puzzles import hanoi, tiles
from tests.support.serving import command, write

SETTINGS = 'request.size = "2M"\njob.time_limit = "1h"'
SMALL = job_request(hanoi(1))


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    with Daemon(
        folder, "--cores", 1, settings=f'http.listen = "127.0.0.1:0"\n{SETTINGS}'
    ) as daemon:
        yield daemon
    assert [line for line in daemon.log() if line["level"] == "error"] == []


@contextmanager
def started(daemon, method, path, body=None):
    """A request whose answer has not been read."""
    with closing(HTTPConnection(daemon.http, timeout=60)) as connection:
        connection.request(method, path, body, {"Content-Type": "application/json"})
        yield connection


def test_a_job_is_the_same_over_http_and_grpc(daemon, tmp_path):
    files = hanoi(2)
    request = job_request(files, priority=7, options={"explain": True}, request_key="same")
    job = daemon.call("/v1/solve", request).json()
    assert (job["state"], job["status"], job["priority"]) == ("finished", "optimal", 7)
    assert job["result"]["makespan"] == 3 and job["result"]["explanation"]
    assert daemon.call("/v1/jobs", request).json()["id"] == job["id"]
    assert daemon.call("/v1/jobs", request | {"priority": 8}).status == 409
    with daemon.client() as client:
        assert client.get(job["id"]).result == Result.from_json(job["result"])
    assert daemon.call(f"/v1/jobs/{job['id']}").json() == job
    assert daemon.call("/v1/jobs?page_size=1").json()["jobs"][0]["id"] == job["id"]
    assert b"<h2>Plan</h2>" in daemon.call(f"/v1/jobs/{job['id']}/report").body

    archive = daemon.call(f"/v1/jobs/{job['id']}/certificate").body
    with tarfile.open(fileobj=io.BytesIO(archive)) as opened:
        opened.extractall(tmp_path, filter="data")
    proof = tmp_path / f"certificate-{job['id']}"
    assert command("verify", proof, *write(tmp_path, files))[0] == 0


def test_a_file_has_three_spellings_wherever_it_stands():
    (_, problem), (_, plan) = hanoi(1), hanoi(2)
    problem, plan = problem._replace(name="p"), plan._replace(name="")
    options = Options(start_from=plan, time_limit=2)
    expected = request_message(Submission(domain=None, problem=problem, options=options))
    for spelt in {"text": problem.data.decode()}, {"data": base64.b64encode(problem.data).decode()}:
        fields = {"problem": {"name": "p", **spelt}, "options": {"startFrom": plan.data.decode()}}
        read = reading.message(fields, pb.JobRequest())
        assert read.problem == expected.problem
        assert read.options.start_from == expected.options.start_from


def test_advancing_and_staying_near(daemon):
    task = job_request(hanoi(2))
    steps = daemon.call("/v1/solve", task).json()["result"]["steps"]
    plan = "".join(f"{action}\n" for (action,) in steps)
    now = daemon.call("/v1/advance", task | {"plan": plan, "until": 1}).json()
    request = task | {"problem": now["problem"], "options": {"stay_near": now["rest"]}}
    result = daemon.call("/v1/solve", request).json()["result"]
    assert (result["steps"], result["dropped"], result["added"]) == (steps[1:], 0, 0)


def test_watching_and_cancelling(daemon):
    job = daemon.call("/v1/jobs", job_request(tiles())).json()["id"]
    with started(daemon, "GET", f"/v1/jobs/{job}/watch") as connection:
        updates = map(json.loads, connection.getresponse())
        assert any(update["lower_bound"] and update["progress"]["running"] for update in updates)
        assert [job["id"] for job in daemon.call("/v1/jobs?unfinished").json()["jobs"]] == [job]
        for early in "report", "certificate":
            assert daemon.call(f"/v1/jobs/{job}/{early}").status == 409
        assert daemon.call(f"/v1/jobs/{job}/cancel", b"").json()["status"] == "cancelled"
        assert list(updates)[-1]["result"]["status"] == "cancelled"


def test_hanging_up_cancels_a_job_that_is_waited_for(daemon):
    with daemon.client() as client:
        with started(daemon, "POST", "/v1/solve", json.dumps(job_request(tiles()))):
            (job,) = until(lambda: list(client.jobs(unfinished=True)))
        assert until(lambda: client.get(job.id).status) is Status.CANCELLED


def test_both_ways_in_share_one_origin(daemon):
    with daemon.client(name="robot") as client:
        jobs = [client.submit(*hanoi(1))]
    for headers in {"portfolio-client": "robot"}, {}, {}:
        jobs.append(daemon.call("/v1/solve", SMALL, headers).json()["id"])
    accepted = [line for line in daemon.log() if line["event"] == "accepted"][-4:]
    assert [line["job"] for line in accepted] == jobs
    grpc, named, first, second = [(x["origin"], x["session"], x["client"]) for x in accepted]
    assert grpc == named != first == second and first[0] == grpc[0]


BAD = [
    ("/v1/jobs", b"", 400, "not JSON"),
    ("/v1/jobs", b'{"problem": "\xff"}', 400, "not JSON"),
    ("/v1/jobs", b"[" * 100_000, 400, "not JSON"),
    ("/v1/jobs", b"[" + b"[]," * 300_000 + b"0]", 400, "commas"),
    ("/v1/jobs", [], 400, "JSON object"),
    ("/v1/jobs", {}, 400, "no problem"),
    ("/v1/jobs", {"problem": 3}, 400, "a file is"),
    ("/v1/jobs", {"problem": {"data": "(define)"}}, 400, "base64"),
    ("/v1/jobs", {"problem": {"path": "problem.pddl"}}, 400, "a file is"),
    ("/v1/jobs", {"problem": "\ud800"}, 400, "surrogate"),
    ("/v1/jobs", SMALL | {"\ud800": 1}, 400, ""),
    ("/v1/jobs", SMALL | {"options": "fast"}, 400, "Options must be"),
    ("/v1/jobs", SMALL | {"options": {"timelimit": 1}}, 400, "timelimit"),
    ("/v1/jobs", SMALL | {"options": {"time_limit": "NaN"}}, 400, "time_limit"),
    ("/v1/jobs", SMALL | {"options": {"time_limit": 10**400}}, 400, "too large"),
    ("/v1/jobs", SMALL | {"options": {"time_limit": 3601}}, 400, "highest time limit"),
    ("/v1/jobs", SMALL | {"options": {"cores": -1}}, 400, "cores"),
    ("/v1/jobs", SMALL | {"options": {"config_name": "./mine.toml"}}, 400, "no portfolio"),
    ("/v1/jobs", SMALL | {"priority": 0}, 400, "priority"),
    ("/v1/solve?time_limit=1", SMALL, 400, "in the body"),
    ("/v1/jobs", {"problem": " " * (2 << 20)}, 413, "at most 2097152 bytes"),
    ("/v1/advance", SMALL | {"plan": "(fly)", "until": 1}, 400, "fly"),
    ("/v1/jobs?page_size=many", None, 400, "page_size"),
    ("/v1/jobs?page_token=x", None, 400, "page token"),
    ("/v1/jobs/none", None, 404, "no job"),
    ("/v1/jobs/%ff%00/watch", None, 404, "no job"),
    ("/v1/jobs/none/certificate", None, 404, "no job"),
    ("/v1/jobs/none/cancel", None, 405, "POST"),
    ("/v2", None, 404, "nothing at"),
]


def test_bad_requests_are_explained_and_leave_a_running_job_alone(daemon):
    with daemon.client() as client:
        job = client.submit(*tiles())
        for path, body, status, cause in BAD:
            answer = daemon.call(path, body)
            assert answer.status == status and cause in answer.json()["message"], answer.body
        assert daemon.call("/v1/jobs", SMALL, {"Content-Encoding": "gzip"}).status == 415
        with started(daemon, "POST", "/v1/jobs", iter([b" " * 2**20] * 3)) as without_a_length:
            assert without_a_length.getresponse().status == 413
        head = b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        for broken in b"hello\r\n\r\n", head + b"Content-Length: 9\r\n\r\n{":
            with socket.create_connection(parse_address(daemon.http)) as connection:
                connection.sendall(broken)
        assert [info.id for info in client.jobs(unfinished=True)] == [job]
        assert not client.cancel(job).notes


def test_stopping_tells_those_who_wait_and_keeps_their_jobs(tmp_path):
    with Daemon(tmp_path, "--cores", 1, "--http", "127.0.0.1:0") as daemon:
        request = job_request(tiles(), request_key="mine")
        with started(daemon, "POST", "/v1/solve", json.dumps(request)) as waiting:
            (job,) = until(lambda: daemon.call("/v1/jobs").json()["jobs"])
            with started(daemon, "GET", f"/v1/jobs/{job['id']}/watch") as watching:
                updates = watching.getresponse()
                assert daemon.stop(signal.SIGTERM) == 0
                with pytest.raises(IncompleteRead):
                    updates.read()
            assert waiting.getresponse().status == 503
        daemon.start()
        again = daemon.call("/v1/jobs", request).json()
        assert (again["id"], again["status"]) == (job["id"], None)
        place = "--listen", "127.0.0.1:0", "--state-dir", tmp_path / "second"
        code, answer = command("serve", *place, "--http", daemon.http)
        assert code == 36 and "in use" in answer["message"]
    assert [line for line in daemon.log() if line["level"] == "error"] == []


def test_without_the_extra_the_error_names_it(tmp_path):
    program = "import sys, portfolio.cli.main as m; sys.modules['aiohttp'] = None; m.run()"
    line = "serve", "--http", "127.0.0.1:0", "--listen", "127.0.0.1:0", "--state-dir", tmp_path
    done = subprocess.run([sys.executable, "-c", program, *line], capture_output=True, timeout=60)
    assert done.returncode == 34 and b".[http]" in done.stderr
