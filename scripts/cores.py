"""Time whole jobs on several numbers of cores, and give the speed-up over the first.

More cores than this machine has are *emulated*: the real job runs with `--cores N`, the CPU time of
all its processes is sampled, and each interval counts for what its busiest process used of it. An
interval lasts until some process has had `--interval` seconds, since the kernel serves processes in
turns. That leaves out memory bandwidth, shared caches and the time in which all processes wait. The
job's own clock runs too fast for the work done, so members with an `after` start too early.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import suites
from timing import geometric_mean


def cpu_times(root: int) -> dict[int, float]:
    """Of a process and its descendants, to the nanosecond."""
    times, todo = {}, [root]
    for pid in todo:
        with suppress(OSError, IndexError):
            times[pid] = int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9
            todo += map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
    return times


def run(command: list[str], emulated: bool, interval: float) -> dict[str, Any]:
    """The job's result, with its `seconds` and the CPU time of its `coordinator`."""
    with tempfile.TemporaryFile() as output:
        start, seconds = time.perf_counter(), 0.0
        environment = {name: x for name, x in os.environ.items() if name != "PYTHONPATH"}
        process = subprocess.Popen(command, stdout=output, env=environment)
        latest: dict[int, float] = {}
        before: dict[int, float] = {}
        while emulated:
            ended = process.poll() is not None
            latest |= cpu_times(process.pid)
            busiest = max((x - before.get(pid, 0.0) for pid, x in latest.items()), default=0.0)
            if busiest >= interval or ended:
                seconds, before = seconds + busiest, dict(latest)
            if ended:
                break
            time.sleep(0.01)
        process.wait()
        seconds = seconds if emulated else time.perf_counter() - start
        output.seek(0)
        result: dict[str, Any] = json.load(output)
    return result | {"seconds": seconds, "coordinator": latest.get(process.pid, 0.0)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="a checkout of aibasel/downward-benchmarks")
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2, 8, 32])
    parser.add_argument("--only", nargs="+", metavar="DOMAIN/PROBLEM", help="default: the suite")
    parser.add_argument("--repeats", type=int, default=3, help="runs of which the median counts")
    parser.add_argument("--interval", type=float, default=0.03, help="CPU seconds")
    parser.add_argument("--certificate", action="store_true")
    parser.add_argument("--program", default=Path(sys.executable).with_name("portfolio"))
    parser.add_argument("--extra", nargs=argparse.REMAINDER, default=[], help="options for solve")
    options = parser.parse_args()
    tasks = [suites.instance(options.tasks, *name.split("/")) for name in options.only or ()]
    real, times = len(os.sched_getaffinity(0)), {cores: list[float]() for cores in options.cores}
    for task in tasks or suites.suite(options.tasks, "cores"):
        print(f"{task.name:44}", end="")
        for cores in options.cores:
            command = [options.program, "solve", task.domain, task.problem, "--json"]
            command += ["--semantics", "forall", "--cores", cores, *options.extra]
            results = []
            for _ in range(options.repeats):
                with tempfile.TemporaryDirectory() as folder:
                    words = [*command, *["--certificate", folder] * options.certificate]
                    results.append(run(list(map(str, words)), cores > real, options.interval))
            times[cores].append(statistics.median(result["seconds"] for result in results))
            is_open = any(result["status"] != "optimal" for result in results)
            load = max(result["coordinator"] / result["seconds"] for result in results)
            notes = " open" * is_open + f" (coordinator {load:.2f})" * (cores > real)
            print(f" {times[cores][-1]:7.2f} s{notes}", end="", flush=True)
        print()
    for cores, seconds in times.items():
        mean, first = geometric_mean(seconds), geometric_mean(times[options.cores[0]])
        print(f"{cores}{' emulated' * (cores > real)}: {mean:.2f} s, speed-up {first / mean:.2f}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
