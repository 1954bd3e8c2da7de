"""Compare the default portfolio on two cores with its best member on one.

Each member that can close a job runs alone, for no longer than the portfolio took. A task on which
none is faster counts as 1, so the figure is an upper bound.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import suites
from suites import Instance
from timing import geometric_mean, timed

from portfolio import Options, config
from portfolio.members import kind_of


def seconds(task: Instance, cutoff: float, *extra: object) -> float:
    """The wall time of a solve, or `cutoff` if it does not end optimal."""
    command = [Path(sys.executable).with_name("portfolio"), "solve", task.domain, task.problem]
    command += ["--json", "--semantics", "forall", "--time-limit", f"{cutoff:.3f}s"]
    run = timed([*command, "--memory-limit", "4G", *extra], cutoff + 5)
    optimal = json.loads(run.output or "{}").get("status") == "optimal"
    return min(run.seconds, cutoff) if optimal else cutoff


def over_best_member(task: Instance, cutoff: float) -> float:
    best = whole = seconds(task, cutoff, "--cores", 2)
    for member in config.resolve(Options()):
        if kind_of(member).refutes and not kind_of(member).timed:
            with tempfile.NamedTemporaryFile("w") as file:
                file.write(f'[[member]]\nkind = "{member.kind}"\nsolver = "{member.solver}"\n')
                file.write("share = 1\n")
                file.flush()
                best = seconds(task, best, "--cores", 1, "--config", file.name)
    return whole / best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("names", nargs="*", help="DOMAIN/PROBLEM; default: the speed suite")
    parser.add_argument("--cutoff", type=float, default=30)
    options = parser.parse_args()
    tasks = [suites.instance(options.tasks, *name.split("/")) for name in options.names]
    ratios = []
    for task in tasks or suites.suite(options.tasks, "speed"):
        ratios.append(over_best_member(task, options.cutoff))
        print(f"{task.name:48} {ratios[-1]:.2f}", flush=True)
    print(f"geometric mean of {len(ratios)}: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
