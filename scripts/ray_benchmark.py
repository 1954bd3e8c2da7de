"""Time the same jobs on Ray and on the local back end, cluster start-up aside.

Both get the same cores, and warm fork servers. The exit code is 1 if their answers differ.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import suites
from ray_nodes import Nodes
from timing import geometric_mean

from portfolio.call import sources
from portfolio.coordinator.job import Job, Request
from portfolio.options import Options
from portfolio.protocol import Backend
from portfolio.workers import resources
from portfolio.workers.forkserver import ForkServer
from portfolio.workers.local import LocalBackend
from portfolio.workers.ray import Cluster

#: The claim is about tasks that take longer than this many seconds.
LONG = 5.0


def run(request: Request, backend: Backend) -> tuple[float, str]:
    """The seconds and the answer."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = Job(request, backend, folder=Path(folder)).run()
        seconds = time.perf_counter() - start
    assert result is not None
    return seconds, f"{result.status} {result.makespan}"


def connect(options: argparse.Namespace, stack: ExitStack) -> Cluster:
    address = options.ray
    if options.nodes:
        cores, memory = resources.capacity()
        nodes = stack.enter_context(closing(Nodes()))
        for _ in range(options.nodes):
            nodes.add(max(1, cores // options.nodes), memory // options.nodes)
        os.environ.update(nodes.credentials)
        address = nodes.address
    return stack.enter_context(closing(Cluster(address)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("tasks", nargs="+", metavar="DOMAIN/FILE")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--ray", default="local", metavar="ADDRESS")
    where.add_argument("--nodes", type=int, help="split this machine into so many Ray nodes")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cutoff", type=float, default=60.0, metavar="SECONDS")
    parser.add_argument("--certify", action="store_true", help="also write and collect proofs")
    options = parser.parse_args()

    ratios, agreed = [], True
    with ExitStack() as stack:
        server = stack.enter_context(closing(ForkServer()))
        start = time.perf_counter()
        cluster = connect(options, stack)
        cores = min(cluster.capacity()[0], resources.capacity()[0])
        print(f"Ray was ready after {time.perf_counter() - start:.1f} s. Cores: {cores}.\n")
        print("| Task | Answer | Local (s) | Ray (s) | Ratio |\n| --- | --- | --- | --- | --- |")
        for name in options.tasks:
            task = suites.instance(options.root, *name.split("/"))
            limits = Options(cores=cores, time_limit=options.cutoff)
            request = Request(*sources(task.domain, task.problem), limits, options.certify)
            here, there = [], []
            for _ in range(options.repeats):
                here.append(run(request, LocalBackend(server)))
                there.append(run(request, cluster.backend()))
            answers = sorted({answer for _, answer in here + there})
            local, ray = (statistics.median(s for s, _ in runs) for runs in (here, there))
            print(
                f"| {name} | {', '.join(answers)} | {local:.2f} | {ray:.2f} | {ray / local:.2f} |"
            )
            agreed &= len(answers) == 1
            if LONG < local < options.cutoff:
                ratios.append(ray / local)
    if ratios:
        mean, worst = geometric_mean(ratios), max(ratios)
        print(f"\nOver {LONG:.0f} s: geometric mean {mean:.2f}, worst {worst:.2f}.")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
