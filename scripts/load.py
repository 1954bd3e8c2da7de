"""Run many small jobs from many clients beside one hard job, killing processes along the way.

Half of the clients use gRPC and half use HTTP, where they also send bad requests. The first round
kills workers and the daemon. The second kills only workers, so that one daemon lives through all
its jobs and its memory and open files can be compared. The exit code is 1 if a job is lost or
wrong, anything is left over, or the daemon's memory grows by over 10%.
"""

import argparse
import http.client
import json
import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import psutil
from daemons import Answer, Daemon, job_request, until
from puzzles import hanoi, tiles

from portfolio import Result, Status


def call(daemon: Daemon, path: str, body: object = None) -> Answer:
    """Try again while the daemon restarts, as the gRPC client does by itself."""

    def attempt() -> Answer | None:
        try:
            return daemon.call(path, body)
        except (ConnectionError, http.client.IncompleteRead):
            return None

    return until(attempt, 300)


def solve_over_http(daemon: Daemon, number: int, discs: int, blocking: bool) -> Result:
    request = job_request(hanoi(discs), request_key=f"job {number}")
    if number % 5 == 0:
        assert call(daemon, "/v1/jobs", request | {"options": {"cores": "all"}}).status == 400
        assert call(daemon, "/page/queue").status == 200
    if blocking:
        job = call(daemon, "/v1/solve", request).json()
    else:
        job = call(daemon, "/v1/jobs", request).json()
        job = json.loads(call(daemon, f"/v1/jobs/{job['id']}/watch").body.splitlines()[-1])
    return Result.from_json(job["result"])


def run_client(daemon: Daemon, numbers: range, done: list[int], faults: list[str]) -> None:
    """Half of the jobs are blocking calls, and half are submitted and watched."""
    with daemon.client() as client:
        for number in numbers:
            discs, blocking = 1 + number % 3, random.Random(number).random() < 0.5
            if numbers.start % 2:
                result = solve_over_http(daemon, number, discs, blocking)
            elif blocking:
                result = client.solve(*hanoi(discs))
            else:
                *_, last = client.watch(client.submit(*hanoi(discs)))
                assert isinstance(last, Result)
                result = last
            if (result.status, result.makespan) != (Status.OPTIMAL, 2**discs - 1):
                faults.append(f"job {number}: {result.status} {result.makespan} {result.message}")
            done.append(number)


def run_round(folder: Path, jobs: int, restarts: int, options: argparse.Namespace) -> list[str]:
    chance = random.Random(options.seed)
    restart_at = sorted(chance.sample(range(jobs), restarts))
    kill_at = sorted(chance.sample(range(jobs), jobs // 25))
    done: list[int] = []
    faults: list[str] = []
    early = kills = 0
    with Daemon(folder, "--http", "127.0.0.1:0") as daemon, daemon.client() as client:
        hard = client.submit(*tiles())
        idle_files = psutil.Process(daemon.process.pid).num_fds()
        start = time.perf_counter()
        with ThreadPoolExecutor(options.clients) as pool:
            shares = [range(first, jobs, options.clients) for first in range(options.clients)]
            clients = [pool.submit(run_client, daemon, share, done, faults) for share in shares]
            while wait(clients, timeout=0.05).not_done:
                if not early and len(done) >= jobs // 10:
                    early = psutil.Process(daemon.process.pid).memory_info().rss
                if restart_at and len(done) >= restart_at[0]:
                    restart_at.pop(0)
                    daemon.restart()
                elif kill_at and len(done) >= kill_at[0]:
                    kill_at.pop(0)
                    with suppress(psutil.NoSuchProcess, IndexError):
                        # Seldom the hard job's workers: it would rightly give up on them.
                        victims = daemon.helpers() if kills % 30 == 5 else newcomers(daemon)
                        chance.choice(victims).kill()
                        kills += 1
            for each in clients:
                each.result()
        seconds = time.perf_counter() - start
        late = psutil.Process(daemon.process.pid).memory_info().rss
        ending = client.cancel(hard)
        if ending.status is not Status.CANCELLED:
            faults.append(f"the hard job ended early: {ending.status} {ending.message}")
        stored = list(client.jobs())
        if len(stored) != jobs + 1 or not all(job.status for job in stored):
            faults.append(f"{len(stored)} jobs are stored, not {jobs + 1} finished ones")
        try:
            until(lambda: psutil.Process(daemon.process.pid).num_fds() <= idle_files, 10)
        except TimeoutError:
            faults.append("the daemon has more open files than at the start")
    faults += [f"logged: {line}" for line in daemon.log() if line["event"] == "call_failed"]
    until(lambda: not daemon.survivors(), 10)
    faults += [f"left over: {path}" for path in daemon.state.glob("work/*")]
    print(
        f"{jobs} jobs from {options.clients} clients in {seconds:.1f} s; killed {kills} processes "
        f"and {restarts - len(restart_at)} daemons; the hard job reached bound {ending.lower_bound}"
    )
    if not restarts and early:
        growth = late / early - 1
        print(
            f"daemon memory: {early / 2**20:.1f} MiB after {jobs // 10} jobs, "
            f"{late / 2**20:.1f} MiB after the last ({growth:+.1%})"
        )
        if growth > 0.1:
            faults.append(f"memory grew by {growth:.1%}")
    return faults


def newcomers(daemon: Daemon) -> list[psutil.Process]:
    """The processes of all jobs but the oldest."""
    servers = psutil.Process(daemon.process.pid).children()
    hosts = [host for server in servers for host in server.children()]
    hosts.sort(key=lambda host: (host.create_time(), host.pid))
    return [process for host in hosts[1:] for process in (host, *host.children())]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2000, help="in each round")
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--restarts", type=int, default=5, help="in the first round")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        faults = run_round(Path(folder, "first"), options.jobs, options.restarts, options)
        faults += run_round(Path(folder, "second"), options.jobs, 0, options)
    print("\n".join(faults) or "none lost, none wrong, nothing left over")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
