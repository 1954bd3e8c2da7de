import os

import grpc
import pytest

from portfolio import Options, Source, Status
from portfolio.v1 import planner_pb2 as pb
from scripts.daemons import Daemon, until
from scripts.puzzles import hanoi, tiles
from tests.support.running import pigeons, portfolio_of
from tests.support.serving import command, ending, refused, stub, write

SETTINGS = """
queue = { jobs = 3, size = "100K", running = 1 }
request = { size = "200K", calls = 4 }
job = { time_limit = "10m", disk_limit = "1G" }
"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), "--cores", 2, settings=SETTINGS) as daemon:
        yield daemon


@pytest.fixture
def client(daemon):
    with daemon.client() as client:
        yield client
        for job in client.jobs(unfinished=True):
            client.cancel(job.id)


def test_a_full_queue_refuses_new_jobs_but_not_a_retry(client):
    jobs = [client.submit(*tiles(), request_key=str(number)) for number in range(3)]
    with refused("RESOURCE_EXHAUSTED", "3 jobs"):
        client.submit(*hanoi(1))
    assert client.submit(*tiles(), request_key="0") == jobs[0]
    assert client.cancel(jobs[2]).status is Status.CANCELLED
    assert client.solve(*hanoi(1)).makespan == 1


@pytest.mark.parametrize(("size", "cause"), [(150_000, "queue is full"), (250_000, "larger than")])
def test_large_requests_are_refused(client, size, cause):
    with refused("RESOURCE_EXHAUSTED", cause):
        client.submit(None, Source("large", b" " * size))


def test_a_job_may_ask_for_less_than_the_limits_but_not_for_more(client):
    for options in (Options(time_limit=601), Options(disk_limit=2 << 30)):
        with refused("OUT_OF_RANGE", "highest"):
            client.submit(*hanoi(1), options)
    assert client.solve(*tiles(), Options(time_limit=0.2, cores=1000)).limit == "time"


def test_open_calls_are_limited(daemon, client):
    job = client.submit(*tiles())
    with stub(daemon) as planner:
        streams = [planner.Watch(pb.WatchRequest(id=job)) for _ in range(5)]
        with pytest.raises(grpc.RpcError, match="RESOURCE_EXHAUSTED"):
            for stream in streams:
                next(stream)

    def answers():
        with stub(daemon) as planner:
            return planner.Get.future(pb.GetRequest(id=job)).code() is grpc.StatusCode.OK

    until(answers)


def test_a_long_job_gives_way_to_a_more_urgent_one_and_comes_back(client):
    humble = client.submit(*tiles(), priority=1)
    bound = until(lambda: client.get(humble).lower_bound)
    urgent = client.submit(*tiles(), priority=50)
    until(lambda: client.get(humble).state == "queued")
    assert client.solve(*hanoi(2), priority=1).makespan == 3
    client.cancel(urgent)
    until(lambda: client.get(humble).state == "running")
    assert client.cancel(humble).lower_bound >= bound


def test_the_daemons_time_limit_holds_and_old_results_go(tmp_path):
    settings = "job.time_limit = '1.5s'\nretention.age = '1s'"
    with Daemon(tmp_path, settings=settings) as daemon, daemon.client() as client:
        long, job = client.submit(*tiles()), client.submit(*hanoi(1))
        ending(client, job)
        assert ending(client, long).limit == "time"
        until(lambda: not list(client.jobs()))
        with refused("NOT_FOUND"):
            client.get(job)
    assert list(daemon.state.glob("certificates/*")) == []


@pytest.mark.parametrize(("key", "accepted"), [("free = '1000T'", 0), ("size = '0.1K'", 1)])
def test_no_job_is_taken_without_room_for_its_result(tmp_path, key, accepted):
    with Daemon(tmp_path, settings=f"retention.{key}") as daemon, daemon.client() as client:
        for _ in range(accepted):
            client.solve(*hanoi(1))
        with refused("RESOURCE_EXHAUSTED"):
            client.solve(*hanoi(1))


@pytest.mark.parametrize("unix", [False, True])
def test_another_clients_job_does_not_wait_behind_a_full_queue(tmp_path, unix):
    listen = f"unix:{tmp_path}/socket" if unix else "127.0.0.1:0"
    with Daemon(tmp_path, "--cores", 1, listen=listen) as daemon:
        with daemon.client() as busy, daemon.client() as other:
            for _ in range(16):
                busy.submit(*tiles())
            assert other.solve(*hanoi(2)).makespan == 3
        assert sum(line["event"] == "started" for line in daemon.log()) < 16


def test_the_jobs_that_one_shell_submits_are_one_clients(daemon, client, tmp_path):
    files = write(tmp_path, hanoi(1))
    for name in "submit", "submit", "solve":
        assert command(name, *files, "--server", daemon.address)[0] == 0
    accepted = [line for line in daemon.log() if line["event"] == "accepted"][-3:]
    assert {line["origin"] for line in accepted} == {"ipv4:127.0.0.1"}
    assert {line["session"] for line in accepted} == {f"session-{os.getsid(0)}"}
    assert accepted[0]["client"] == accepted[1]["client"] != accepted[2]["client"]


def test_a_job_that_needs_nearly_all_the_memory_gets_its_turn(tmp_path):
    """The linear program sets 96 MB aside, and no other member could close this task."""
    counting = Options(config=portfolio_of({"kind": "counting"}))
    with Daemon(tmp_path, "--memory-limit", "100M") as daemon, daemon.client() as client:
        neighbour = client.submit(*tiles())
        until(lambda: client.get(neighbour).lower_bound)
        until(lambda: client.get(neighbour).progress.memory > 8 << 20)
        assert client.solve(*pigeons(), counting, priority=20).status is Status.OPTIMAL
        assert "suspended" in [line["event"] for line in daemon.log()]
        until(lambda: client.get(neighbour).state == "running")
