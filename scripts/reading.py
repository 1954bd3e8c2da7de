"""Measure the reader: its growth at ten times the size, and its time beside the translator's.

Usage: python scripts/reading.py TASKS, where TASKS is the folder of competition tasks.
"""

import argparse
import compileall
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from suites import TASKS_HELP, suite
from timing import geometric_mean, timed

import portfolio
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model

Files = tuple[Source | None, Source]

# Timed inside a fresh process. Each side pays for importing its own code, and neither for starting
# Python or for the standard modules that any command has loaded by then.
CLOCK = """import argparse, sys, time, typing
start = time.perf_counter()
{}
print(time.perf_counter() - start)"""
READ = """from portfolio.trusted.read.files import load_task
from portfolio.trusted.read.reader import read_model
read_model(*load_task(*sys.argv[1:]))"""
TRANSLATE = "import runpy; runpy.run_module('fast_downward.translate', run_name='__main__')"


def many_facts(size: int) -> Files:
    domain = """(define (domain d) (:predicates (at ?a) (road ?a ?b))
      (:action go :parameters (?a ?b) :precondition (and (at ?a) (road ?a ?b))
        :effect (and (not (at ?a)) (at ?b))))"""
    objects = " ".join(f"o{i}" for i in range(size))
    roads = "\n".join(f"(road o{i} o{(i + k) % size})" for i in range(size) for k in range(1, 6))
    problem = f"(define (problem p) (:objects {objects}) (:init (at o0) {roads}) (:goal (at o1)))"
    return Source("domain", domain.encode()), Source("problem", problem.encode())


def many_actions(size: int) -> Files:
    predicates = " ".join(f"(p{i})" for i in range(size + 1))
    actions = "\n".join(
        f"(:action a{i} :parameters () :precondition (p{i}) :effect (and (p{i + 1}) (not (p{i}))))"
        for i in range(size)
    )
    domain = f"(define (domain d) (:predicates {predicates}) {actions})"
    problem = "(define (problem p) (:init (p0)) (:goal (p1)))"
    return Source("domain", domain.encode()), Source("problem", problem.encode())


def many_operators(size: int) -> Files:
    parts = [f"begin_version,3,end_version,begin_metric,0,end_metric,{size}"]
    parts += [f"begin_variable,v{i},-1,2,Atom p{i}(),Atom q{i}(),end_variable" for i in range(size)]
    parts += ["0,begin_state", *["0"] * size, f"end_state,begin_goal,1,0 1,end_goal,{size}"]
    parts += [f"begin_operator,a{i},0,1,0 {i} 0 1,1,end_operator" for i in range(size)]
    return None, Source("task", ",".join([*parts, "0"]).replace(",", "\n").encode())


def cost(files: Files) -> tuple[float, int]:
    """The best of three times, and the peak of allocated bytes."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        read_model(*files)
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    read_model(*files)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def growth(make: Callable[[int], Files], size: int) -> None:
    rows = []
    for files in make(size), make(10 * size):
        length = sum(len(source.data) for source in files if source)
        rows.append((length / 1e6, *cost(files)))
    (small, fast, light), (large, slow, heavy) = rows
    print(
        f"{make.__name__}: {small:.2f} -> {large:.2f} MB of input (x{large / small:.1f}), "
        f"{fast:.3f} -> {slow:.3f} s (x{slow / fast:.1f}), "
        f"{light / 1e6:.0f} -> {heavy / 1e6:.0f} MB of memory (x{heavy / light:.1f})",
        flush=True,
    )


def seconds(code: str, *arguments: object) -> float:
    run = timed([sys.executable, "-c", CLOCK.format(code), *arguments], cutoff=300)
    if run.exit_code:
        sys.exit(f"a run on {arguments[1]} ended with code {run.exit_code}")
    return float(run.output.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=TASKS_HELP)
    parser.add_argument("--size", type=int, default=5000, help="of the smaller generated tasks")
    parser.add_argument("--every", type=int, default=1, help="take every n-th task of the suite")
    args = parser.parse_args()
    for make in many_facts, many_actions, many_operators:
        growth(make, args.size)
    compileall.compile_dir(portfolio.__path__[0], quiet=1)  # as an install does
    pairs = []
    with tempfile.TemporaryDirectory() as folder:
        for task in suite(args.tasks, "speed")[:: args.every]:
            ours = seconds(READ, task.domain, task.problem)
            theirs = seconds(TRANSLATE, task.domain, task.problem, "--sas-file", f"{folder}/sas")
            pairs.append((ours, theirs))
            print(f"{task.name}\t{ours:.3f}\t{theirs:.3f}\t{ours / theirs:.1%}", flush=True)
    shares = [ours / theirs for ours, theirs in pairs]
    total = sum(ours for ours, _ in pairs) / sum(theirs for _, theirs in pairs)
    print(
        f"reading as a share of the translator's time: geometric mean {geometric_mean(shares):.1%},"
        f" worst {max(shares):.1%}, of the total {total:.1%}"
    )


if __name__ == "__main__":
    main()
