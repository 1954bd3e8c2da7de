"""Time the daemon: warm against cold, beside a hard job, with many stored jobs, and idle.

With --madagascar and --tasks, also compare the warm daemon with Madagascar on easy tasks.
"""

import argparse
import random
import re
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

import psutil
import suites
from daemons import PORTFOLIO, Daemon, until
from puzzles import tiles
from timing import geometric_mean, timed

from portfolio import Options, Source, Status

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "kiln"
TINY = EXAMPLE / "domain.pddl", EXAMPLE / "problem.pddl"


def median_time(action: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        time.sleep(0.05)  # jobs arrive at a daemon that has come to rest
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(what: str, seconds: float, remark: str = "") -> None:
    print(f"{what:48}{seconds * 1000:9.1f} ms  {remark}", flush=True)


def latency(daemon: Daemon, runs: int) -> None:
    def cold_solve() -> None:
        assert timed([PORTFOLIO, "solve", *TINY], 60).exit_code == 0

    with daemon.client() as client:

        def warm_solve(keep: bool = True) -> None:
            assert client.solve(*TINY, keep_certificate=keep).status is Status.OPTIMAL

        warm_solve()
        cold = median_time(cold_solve, runs)
        report("cold `portfolio solve`", cold)
        warm = median_time(warm_solve, runs)
        report("warm daemon", warm, f"{warm / cold:.2f} of cold")
        bare = median_time(partial(warm_solve, False), runs)
        report("warm daemon, no certificate", bare, f"{bare / cold:.2f} of cold")
        durable = median_time(lambda: list(client.watch(client.submit(*TINY))), runs)
        report("warm daemon, submit and watch", durable, f"{durable / cold:.2f} of cold")
        hard = client.submit(*tiles())
        until(lambda: (progress := client.get(hard).progress) and progress.time > 3)
        beside = median_time(warm_solve, runs)
        report("warm daemon beside a hard job", beside, f"{beside / warm:.2f} times idle")
        assert client.cancel(hard).status is Status.CANCELLED


def idle(daemon: Daemon, seconds: float) -> None:
    def used() -> float:
        processes = [psutil.Process(daemon.process.pid), *daemon.helpers()]
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    time.sleep(1)
    before = used()
    time.sleep(seconds)
    print(f"idle for {seconds:g} s: {(used() - before) / seconds:.2%} of a core")


def crowded(daemon: Daemon, count: int, runs: int) -> None:
    """Fill the store with copies of the first job's rows."""
    daemon.stop()
    report("start-up with few jobs", median_time(daemon.start, 1))
    daemon.stop()
    with closing(sqlite3.connect(daemon.state / "jobs.sqlite3")) as db, db:
        columns = "digest, name, priority, attached, submitted, size, finished, status, makespan"
        db.executemany(
            f"INSERT INTO jobs (id, request_key, {columns})"
            f" SELECT ?1, ?1, {columns} FROM jobs WHERE number = 1",
            ([random.randbytes(8).hex()] for _ in range(count)),
        )
        db.execute(
            "INSERT OR IGNORE INTO results"
            " SELECT number, result, '{}' FROM jobs, results WHERE job = 1"
        )
    report(f"start-up with {count:,} jobs", median_time(daemon.start, 1))
    with daemon.client() as client:
        report("  the first page", median_time(lambda: list(islice(client.jobs(), 100)), runs))
        report("  unfinished jobs", median_time(lambda: list(client.jobs(unfinished=True)), runs))
        report("  all jobs", median_time(lambda: sum(1 for _ in client.jobs()), 1))
        report("  a tiny job", median_time(lambda: client.solve(*TINY), runs))


def against_madagascar(daemon: Daemon, options: argparse.Namespace) -> None:
    """Draw tasks with a known makespan at random, keeping those that the peer solves in 1 s."""
    known = suites.known_makespans("forall")
    names = sorted(name for name in known if name.split("/")[0] in suites.PAPER_COVERAGE)
    random.Random(0).shuffle(names)
    ratios: dict[bool, list[float]] = {False: [], True: []}
    settings = Options(semantics="forall", time_limit=30)
    with daemon.client() as client:
        for name in names:
            task = suites.instance(options.tasks, *name.split("/"))
            command = [options.madagascar, "-P", 1, "-S", 1, "-A", 1, task.domain, task.problem]
            peer = timed(command, 1)
            if not re.search(r"PLAN FOUND: \d+ steps", peer.output):
                continue
            domain, problem = (Source(p.name, p.read_bytes()) for p in (task.domain, task.problem))
            for keep, found in ratios.items():
                time.sleep(0.05)
                start = time.perf_counter()
                result = client.solve(domain, problem, settings, keep_certificate=keep)
                found.append((time.perf_counter() - start) / peer.seconds)
                assert result.makespan == known[name] or result.limit, (name, result)
            report(f"  {name[:44]}", ratios[False][-1] * peer.seconds, f"peer {peer.seconds:.3f} s")
            if len(ratios[False]) == options.sample:
                break
    for keep, found in ratios.items():
        print(
            f"our time {'with' if keep else 'without'} a certificate over Madagascar's, "
            f"geometric mean of {len(found)}: {geometric_mean(found):.2f}"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40, help="for each median")
    parser.add_argument("--stored", type=int, default=100_000, help="jobs in the crowded store")
    parser.add_argument("--idle", type=float, default=10, help="seconds")
    parser.add_argument("--madagascar", type=Path, help="the path of the peer's program M")
    parser.add_argument("--tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("--sample", type=int, default=40, help="tasks to compare on")
    options = parser.parse_args()
    if bool(options.madagascar) != bool(options.tasks):
        parser.error("--madagascar and --tasks go together")
    with tempfile.TemporaryDirectory() as folder, Daemon(Path(folder)) as daemon:
        latency(daemon, options.runs)
        idle(daemon, options.idle)
        if options.madagascar:
            against_madagascar(daemon, options)
        crowded(daemon, options.stored, options.runs)
    return 0


if __name__ == "__main__":
    sys.exit(main())
