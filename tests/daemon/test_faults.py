"""Kills, restarts and a full disk."""

import random
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from portfolio import Options, Status
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.verify.certificate import verify
from scripts.daemons import Daemon, until
from scripts.puzzles import hanoi, tiles
from tests.support.serving import ending, refused, request, stub


@pytest.mark.parametrize("seed", range(2))
def test_every_acknowledged_job_ends_right_whatever_is_killed(tmp_path, seed):
    chance = random.Random(seed)
    sat_only = Options(encoding="tuned")
    with Daemon(tmp_path, "--cores", 2) as daemon, daemon.client() as client:
        jobs = {}
        for victim in chance.sample(["daemon", "worker", "helper"] * 2, 6):
            for discs in (chance.randint(1, 3), 4):
                jobs[client.submit(*hanoi(discs), chance.choice([None, sat_only]))] = discs
            time.sleep(chance.uniform(0, 0.15))
            if victim == "daemon":
                daemon.stop(signal.SIGKILL)
                until(lambda: not daemon.survivors(), 10)
                daemon.start()
                continue
            with suppress(psutil.NoSuchProcess):
                if processes := daemon.workers() if victim == "worker" else daemon.helpers():
                    chance.choice(processes).kill()
        for job, discs in jobs.items():
            result = ending(client, job)
            assert (result.status, result.makespan) == (Status.OPTIMAL, 2**discs - 1), result
            client.fetch_certificate(job, tmp_path / job)
            verify(str(tmp_path / job), read_model(*hanoi(discs)))
        assert {job.id for job in client.jobs()} == set(jobs)
    assert daemon.survivors() == []
    assert list(daemon.state.glob("work/*")) == []
    assert {path.name for path in daemon.state.glob("certificates/*")} == set(jobs)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_job_resumes_from_its_bounds_and_its_caller_waits(tmp_path, how):
    updates = []
    with Daemon(tmp_path) as daemon, daemon.client() as client, ThreadPoolExecutor() as pool:
        solving = pool.submit(client.solve, *tiles(), on_progress=updates.append)
        until(lambda: updates and updates[-1].lower_bound > 0 and updates[-1].time > 0.7)
        (job,) = client.jobs()
        assert daemon.stop(how) == (0 if how == signal.SIGTERM else -how)
        until(lambda: not daemon.survivors(), 10)
        seen = len(updates)
        daemon.start()
        until(lambda: len(updates) > seen + 1)
        result = client.cancel(job.id)
        assert solving.result() == result
        assert [other.id for other in client.jobs()] == [job.id]
    assert result.status is Status.CANCELLED
    assert min(update.lower_bound for update in updates[seen:]) > 0
    assert result.lower_bound >= job.lower_bound
    assert "resumed" in [line["event"] for line in daemon.log()]


def test_paused_workers_do_not_outlive_a_killed_daemon(tmp_path):
    def paused():
        with suppress(psutil.NoSuchProcess):
            return any(worker.status() == psutil.STATUS_STOPPED for worker in daemon.workers())

    with Daemon(tmp_path, "--cores", 1) as daemon, daemon.client() as client:
        for _ in range(2):
            client.submit(*tiles(4))
        until(paused)
        daemon.stop(signal.SIGKILL)
        until(lambda: not daemon.survivors(), 10)


def test_a_solve_whose_caller_does_not_come_back_is_cancelled(tmp_path):
    with Daemon(tmp_path, settings="queue.reconnect = '0.1s'") as daemon:
        with stub(daemon) as planner:
            stream = planner.SolveAndWatch(request(tiles()))
            job = next(stream).id
            daemon.restart()
        with daemon.client() as client:
            assert ending(client, job).status is Status.CANCELLED


def test_a_daemon_that_stays_away_is_reported(tmp_path):
    listen = f"unix:{tmp_path}/socket"
    with Daemon(tmp_path, listen=listen) as daemon, daemon.client(reconnect=0.1) as client:
        assert list(client.jobs()) == []
        daemon.stop()
        with refused("UNAVAILABLE", "cannot reach"):
            client.get("1")
    with daemon.client(reconnect=3600) as newcomer, refused("UNAVAILABLE", "cannot reach"):
        newcomer.get("1")


def small_disk(folder, size):
    """A command prefix that mounts a tmpfs on `folder`, for that command alone."""
    folder.mkdir()
    script = f'mount -t tmpfs -o size={size} tmpfs "$0" && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(folder)]
    try:
        subprocess.run([*prefix, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs a private mount namespace")
    return prefix


def test_a_full_disk_fails_the_job_that_met_it_and_no_other(tmp_path):
    prefix = small_disk(tmp_path / "state", "3m")
    with (
        Daemon(tmp_path, "--cores", 2, settings="retention.free = '1K'", prefix=prefix) as daemon,
        daemon.client() as client,
    ):
        earlier = client.submit(*hanoi(2))
        ending(client, earlier)
        bystander = client.submit(*tiles(), keep_certificate=False)
        result = client.solve(*tiles(), Options(encoding="tuned"))
        assert result.limit == "disk" and "disk" in result.message
        assert client.cancel(bystander).status is Status.CANCELLED
        client.fetch_certificate(earlier, tmp_path / "proof")
        assert client.solve(*hanoi(3)).certified


def test_a_stopped_fork_server_holds_up_no_job(tmp_path):
    with Daemon(tmp_path) as daemon, daemon.client() as client:
        assert client.solve(*hanoi(1)).makespan == 1
        server = daemon.helpers()[0]
        for _ in range(3):  # more than the one spare host
            server.suspend()
            assert client.solve(*hanoi(12), Options(time_limit=0.2)).limit == "time"
        assert daemon.helpers()[0] == server
        assert client.solve(*hanoi(2)).makespan == 3
